"""JSON Lines, or one JSON document. It is read as payloads are, unless its rows need a table's guesses."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec
import polars as pl

from monitor.config import Rules
from monitor.errors import InputError
from monitor.ingest.dates import is_date
from monitor.ingest.files.document_rows import cells_of, rows_in
from monitor.ingest.files.messages import LIMITS, Messages
from monitor.ingest.files.table import Table, frame_of
from monitor.ingest.files.text import Text
from monitor.ingest.names import squash, time_rank
from monitor.ingest.payloads import Decoder
from monitor.ingest.payloads.outcome import Refusal
from monitor.ingest.payloads.rows import valid_text
from monitor.ingest.payloads.text import loose_json
from monitor.model.spelling import listed

_Lines = Callable[[], Iterator[tuple[int, bytes]]]

_START = re.compile(r"""\{\s*(?:"|\}|$)|\[\s*(?:[{\["0-9-]|$)""")
_REMARK = re.compile(rb"(?m)^[ \t]*(?:#|// |```).*")
_FRAME_CELLS = 250_000
_MOST_COLUMNS = 2000
_AXES = ("year", "month", "step", "elapsed")


def is_json(lines: Sequence[str]) -> bool:
    if not lines or not any(_START.match(line) for line in lines[:2]):
        return False
    return lines[0][0] != "[" or not re.match(r"\[[0-9][^\],]*\][\s,;]*\S", lines[0])  # [12:00:01] 21.5


def open_json(text: Text, head: Sequence[str], as_table: bool) -> Table | Messages:
    """`as_table` asks for one, if the rows are flat enough."""
    # The first line may be the tail of a record, as after `tail -c`.
    by_line = len(head) > 1 and _is_whole(head[head[0][0] not in "{["].encode())
    if len(head) > 1 and head[0].startswith('{"') and head[1][0] == "{":
        by_line |= _is_whole(head[-1].encode())
    items, is_pivoted = ([], False) if by_line else _items(text)

    def lines() -> Iterator[tuple[int, bytes]]:
        return text.lines() if by_line else enumerate(items, 1)

    leading = [line for _, line in islice(lines(), 20) if _is_whole(line)]
    rows = [cells_of(_parsed(line)) for line in leading]
    if None not in rows and (as_table or is_pivoted or _needs_table(leading, rows)):
        return _table(text.name, lines, "line" if by_line else "item")
    return Messages(text.name, "JSON", ((number, None, "", line) for number, line in lines()))


def _needs_table(lines: list[bytes], rows: list[Any]) -> bool:
    """Years, counts of steps, dates under any name and rows without names take a whole column to judge."""
    decoder = Decoder(Rules(), LIMITS)
    readings = [reading for line in lines for reading in decoder.decode("", line).readings]
    if readings and all(reading.time is not None for reading in readings):
        return False
    cells = (cell for row in rows for cell in row.items())
    return not lines or any(
        time_rank(key) is not None or squash(key) in _AXES or key == "column1" or is_date(str(cell))
        for key, cell in cells
    )


def _is_whole(line: bytes) -> bool:
    return _parsed(line) is not None


def _parsed(line: bytes) -> Any:
    try:
        return loose_json(line.decode()) if line[:1] in b"{[" else json.loads(line)
    except (Refusal, ValueError, RecursionError):
        return None


def _items(text: Text) -> tuple[list[bytes], bool]:
    """The document's rows, or else itself, and whether they were pivoted."""
    whole = _REMARK.sub(b"", b"".join(chunk for _, chunk in text.chunks()))
    try:
        document = json.loads(whole)
    except json.JSONDecodeError as error:
        if (document := _parsed(whole.strip())) is None:
            raise InputError(f"{text.name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{text.name}: not valid JSON: nested too deep, or a number is too long") from None
    if not (rows := rows_in(document, whole)):
        return [whole.strip()], False
    if rows.outside:
        text.note(f"{text.name}: left out {listed(rows.outside)}, outside the rows.")
    try:
        return [*map(msgspec.json.encode, rows.items)], rows.are_pivoted
    except UnicodeEncodeError:  # half a surrogate pair
        return [json.dumps(row).encode() for row in rows.items], rows.are_pivoted


def _table(source: str, lines: _Lines, row_word: str) -> Table:
    keys: dict[str, Any] = {}  # A key may first appear on the last line.
    for place, line in lines():
        keys.update(cells_of(_parsed(line), with_batch=True) or ())
        if len(keys) > _MOST_COLUMNS:
            raise InputError(f"{source}, row {place}: more than {_MOST_COLUMNS:,} different keys")
    if not keys:
        raise InputError(f"{source}: no rows of data")

    def frames() -> Iterator[pl.DataFrame]:
        rows = ((place, cells_of(_parsed(line), with_batch=True)) for place, line in lines())
        while batch := list(islice(rows, _FRAME_CELLS // len(keys))):
            cells = [
                [None if it is None else valid_text(str(it)) for it in map((row or {}).get, keys)]
                for _, row in batch
            ]
            faults = ["broken JSON" if row is None else None for _, row in batch]
            yield frame_of(cells, [place for place, _ in batch], faults)

    return Table(source, list(keys), frames, row_word=row_word)
