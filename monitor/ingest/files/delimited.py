"""CSV and its relations. Polars splits a chunk with one row on each line, and the csv module the rest."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from statistics import mode

import polars as pl

from monitor.errors import InputError
from monitor.ingest.files.dialect import SPACES, choose_separator, is_remark, rows_among, split
from monitor.ingest.files.header import HEAD_ROWS, find_header
from monitor.ingest.files.table import LINE, Choices, NoRows, Table, frame_of, without_blank_rows
from monitor.ingest.files.text import Text, count_lines, lines_of

_Record = tuple[int, list[str]]  # a row and the line it starts on

_REMARK_START = r"^\s*(?:[#%`~]|//|[-=+|: ]{3})"
_SLOW_ROWS = 50_000  # Python's strings take ten times the room of polars'.


def open_delimited(text: Text, head: list[str], choices: Choices) -> Table:
    rows = (at for at, line in enumerate(head) if line.strip() and not is_remark(line))
    head = head[: next(islice(rows, HEAD_ROWS - 1, None), len(head)) + 1]  # Comments above do not count.
    separator = choose_separator(text.name, head, choices.form)
    widths = [len(split(line, separator)) for line in rows_among(head)]
    width = mode(widths[len(widths) // 2 :] or [1])
    records = list(_Splitter(text.name, separator, width).records(head, 1))
    if not records:
        raise NoRows(f"{text.name}: no rows of data")
    header = find_header([row for _, row in records], choices.names())
    body = records[header.data :]
    if not body:
        raise NoRows(f"{text.name}: no rows of data below the header")
    if header.names is None:
        names = _commented_names(head[: body[0][0] - 1], separator, width)
    else:
        names = _fitted_names(text.name, records[header.names][1], body, head)
        if separator == SPACES:
            names = _spaced_names(text.name, names, body, width)
    units = (
        records[header.names + 1][1] if header.names is not None and header.data > header.names + 1 else ()
    )
    frames = partial(_Splitter(text.name, separator, len(names)).frames, text, body[0][0])
    low_header = records[header.names][0] if header.names else None
    preamble = "\n".join(head[: records[header.names or 0][0] - 1])
    return Table(text.name, names, frames, separator == ";", "line", low_header, units, preamble)


def _commented_names(above: Sequence[str], separator: str, width: int) -> list[str]:
    """Names from a comment such as `# year mean`, if one has a word for each column."""
    for line in [line for line in above if line.strip("# \t")][-2:]:
        names = split(line.lstrip("#% "), separator)
        if line[0] in "#%" and len(names) == width and (width > 1 or " " not in names[0]):
            return names
    return ["value"] if width == 1 else [""] * width


def _fitted_names(source: str, names: list[str], body: Sequence[_Record], head: Sequence[str]) -> list[str]:
    """The header's names, plus one in front where rows start with a number that it leaves out."""
    longer = [(line, row) for line, row in body if "".join(row[len(names) :]).strip()]
    if 2 * len(longer) <= len(body):
        return names
    line, row = longer[0]
    firsts = [row[0].strip() for _, row in body]
    # Years count up too, but they reach neither so low nor so high.
    counts = all(first.isdecimal() and len(first) < 10 for first in firsts)
    counts = counts and not all(1000 <= int(first) <= 2500 for first in firsts)
    is_index = len(set(firsts)) == len(firsts) and (counts or head[line - 1][0] == '"')
    if len(row) == len(names) + 1 and is_index:
        return ["row", *names]
    raise InputError(
        f"{source}, line {line}: {len(row)} cells under {len(names)} column names; "
        "put numbers with a decimal comma in quotes, or name the separator with --separator"
    )


def _spaced_names(source: str, names: list[str], body: Sequence[_Record], width: int) -> list[str]:
    """Between spaces a date and its time of day are one cell, so their two names become one."""
    if len(names) <= width:
        return names
    line, row = next((record for record in body if len(record[1]) == width), body[0])
    joined = [at for at, cell in enumerate(row) if " " in cell and ":" in cell]
    if len(names) == width + 1 and len(joined) == 1:
        return [*names[: joined[0] + 1], *names[joined[0] + 2 :]]
    raise InputError(
        f"{source}, line {line}: {len(row)} cells under {len(names)} column names; "
        "put names that hold spaces in quotes"
    )


@dataclass
class _Splitter:
    source: str
    separator: str
    width: int
    unfinished: int | None = None  # after `records`: the line of a row that ends inside quotes

    def frames(self, text: Text, start: int) -> Iterator[pl.DataFrame]:
        held, held_line = b"", 0
        for line, chunk in text.chunks():
            if line < start:
                line, chunk = start, b"".join(chunk.split(b"\n", start - line)[start - line :])
            if held:
                line, chunk, held = held_line, held + chunk, b""
            if not chunk:
                continue
            if (frame := self._quickly(chunk, line)) is not None:
                yield frame
                continue
            splitter = _Splitter(self.source, self.separator, self.width)
            yield from splitter.slowly(lines_of(chunk), line)
            if splitter.unfinished is not None:
                held_line = splitter.unfinished
                held = chunk.split(b"\n", held_line - line)[-1]
        if held:
            raise self._unclosed(held_line)

    def _quickly(self, chunk: bytes, line: int) -> pl.DataFrame | None:
        separator = self.separator
        if separator == SPACES:
            return None
        # Polars takes the width from the first line, so it gets one that has the right width.
        names = [str(column) for column in range(self.width)]
        try:
            frame = pl.read_csv(
                separator.join(f'"{name}"' for name in names).encode() + b"\n" + chunk,
                separator=separator,
                schema=dict.fromkeys(names, pl.String),
            )
        except pl.exceptions.PolarsError:
            return None
        if frame.height != count_lines(chunk) or frame["0"].str.contains(_REMARK_START).any():
            return None
        frame = frame.with_columns(pl.int_range(line, line + frame.height).alias(LINE))
        return without_blank_rows(frame, self.width)

    def slowly(self, lines: Sequence[str], first_line: int) -> Iterator[pl.DataFrame]:
        records = self.records(lines, first_line)
        while batch := list(islice(records, _SLOW_ROWS)):
            faults = [None if len(row) == self.width else self._fit(row) for _, row in batch]
            yield frame_of([row for _, row in batch], [line for line, _ in batch], faults)

    def _fit(self, row: list[str]) -> str | None:
        """Give the row the table's width, and say if its cells may stand in the wrong columns."""
        fault = None
        extra = "".join(row[self.width :]).strip()
        if extra and not (self.separator == SPACES and extra.isalpha()):  # A word there is a note.
            fault = "more cells than the header"
        elif len(row) < self.width and self.separator == SPACES:
            fault = "fewer cells than the header"
        row[:] = (row + [""] * self.width)[: self.width]
        return fault

    def records(self, lines: Sequence[str], first_line: int) -> Iterator[_Record]:
        """The rows that are neither blank nor remarks."""
        at = 0
        while at < len(lines):
            line, number = lines[at], first_line + at
            at += 1
            if not line[:1].isdigit() and is_remark(line, self.separator, self.width):
                continue
            if '"' in line and self.separator != SPACES:
                row, length = self._quoted_row(lines, at - 1, number)
                at += length - 1
                if at > len(lines):
                    self.unfinished = number
                    return
            else:
                row = split(line, self.separator)
            if "".join(row).strip():
                yield number, row

    def _quoted_row(self, lines: Sequence[str], start: int, number: int) -> tuple[list[str], int]:
        """A row and the count of its lines, which runs past the end if its quote is still open."""
        following = (lines[at] + "\n" if at < len(lines) else "" for at in range(start, len(lines) + 1))
        reader = csv.reader(following, delimiter=self.separator, skipinitialspace=True)
        try:
            row = next(reader)
        except csv.Error:
            raise self._unclosed(number) from None
        inner = lines[start + 1 : start + reader.line_num - 1]
        if inner and self.width > 1 and all(line.count(self.separator) == self.width - 1 for line in inner):
            raise self._unclosed(number)  # A stray quote has swallowed whole rows.
        return row, reader.line_num

    def _unclosed(self, line: int) -> InputError:
        return InputError(f"{self.source}, line {line}: a quote opens here and is not closed")
