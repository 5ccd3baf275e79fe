"""A column of text as numbers. Polars takes the plain cells, and `parse_value` all the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.ingest.files.kinds import Column, Content
from monitor.ingest.files.table import LINE, Choices, Table, cells
from monitor.ingest.values import NoValue, Value, parse_value
from monitor.model.spelling import quoted

_START = r"""^[\s"']*[-+−]?"""
_END = r"(?:$|[^0-9.,:])"
# Cells that only a writer of decimal commas would write, and the same for decimal points.
_SHOWS_MARK = {
    decimal_comma: (
        rf"{_START}(?:[0-9]*{mark}(?:[0-9]{{1,2}}|[0-9]{{4,}})|(?:0|[0-9]{{4,}})?{mark}[0-9]{{3}}"
        rf"|[0-9]{{1,3}}(?:[{other}'\s][0-9]{{3}})+{mark}[0-9]+|[0-9]{{1,3}}(?:{other}[0-9]{{3}}){{2,}}){_END}"
    )
    for decimal_comma, mark, other in ((True, ",", r"\."), (False, r"\.", ","))
}
_EITHER_WAY = rf"{_START}[1-9][0-9]{{0,2}}[.,][0-9]{{3}}{_END}"
_POINT_EITHER_WAY = _EITHER_WAY.replace("[.,]", r"\.")
_CODED = re.compile(r"[-+]?[0-9]{4,6},[1-9A-Z]")
_PLAIN_COMMA = r"^[-+]?[0-9]{1,100}(?:,[0-9]{1,100})?$"


@dataclass
class Numbers:
    values: NDArray[np.float64]  # NaN where the cell holds none
    race_times: NDArray[np.intp]  # rows that hold one
    unreadable: NDArray[np.intp]  # rows that hold text other than a mark for a gap
    units: pl.Series | None = None  # each row's, if any has one


def shown_mark(texts: Sequence[str] | pl.Series) -> bool | None:
    """Whether most of the cells that show their decimal mark have a comma. None if none shows it."""
    commas, points, doubtful = (
        _count(texts, it) for it in (_SHOWS_MARK[True], _SHOWS_MARK[False], _POINT_EITHER_WAY)
    )
    # One slip such as 20,5 must not turn a column of 20.125 into thousands.
    return None if commas == points else commas > points + doubtful / 5


def _count(texts: Sequence[str] | pl.Series, pattern: str) -> int:
    if len(texts) > 1000:  # For fewer, polars takes longer to compile the pattern than Python to match it.
        return int(pl.Series(texts).str.contains(pattern).sum())
    return sum(map(bool, map(re.compile(pattern).match, filter(None, texts))))


def _looks_like_thousands(examples: list[str]) -> bool:
    """As 963, 1.120, 874 do: with decimals the marked cells would be a thousand times too small."""
    texts = [text.strip(" -") for text in examples]
    whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,3}", text)]
    marked = [int(text[:-4]) for text in texts if re.fullmatch("[0-9]{1,3}[.,][0-9]{3}", text)]
    return bool(whole and marked) and median(whole) > 30 * median(marked)


def _is_coded(examples: list[str]) -> bool:
    """In +0050,1 a code of quality follows the number, as NOAA writes it. Decimals would vary more."""
    if len({len(it) for it in examples}) > 1 or not all(map(_CODED.fullmatch, examples)):
        return False
    return 2 * len({it[-1] for it in examples}) < min(len({it[:-2] for it in examples}), 10)


class NumberReader:
    """`nearby` is the decimal mark that the table's other columns show."""

    def __init__(self, table: Table, column: Column, choices: Choices, nearby: bool | None) -> None:
        self._table, self._column, self._nearby, self._note = table, column, nearby, choices.note
        given = choices.form.decimal_comma
        self._is_coded = given is None and not table.semicolons and _is_coded(column.examples)
        if self._is_coded:
            given = False
            self._say("holds a whole number before its comma, and a code after it")
        self.decimal_comma = shown_mark(column.examples) if given is None else given
        if self.decimal_comma is None and _count(column.sample, _EITHER_WAY):
            self._settle_if_doubtful()
        self._assumes_point = given is None and not self.decimal_comma
        # Among plain numbers a lone 12:30 is a slip, not 750 seconds.
        clocks, numbers = column.kinds.count(Content.CLOCK), column.kinds.count(Content.NUMBER)
        self.takes_race_times = clocks >= min(2, numbers / 4)

    def read(self, frame: pl.DataFrame) -> Numbers:
        texts = cells(frame, self._column.position)
        if self._is_coded:
            texts = texts.str.replace(",.$", "")
        plain = self._plain(texts)
        if plain.null_count() > texts.null_count():
            texts = texts.str.strip_chars(" ")
            plain = self._plain(texts)
        values = plain.to_numpy(writable=True)
        values[np.isinf(values)] = np.nan
        if plain.null_count() == texts.null_count():
            return Numbers(values, np.empty(0, np.intp), np.empty(0, np.intp))
        rows = (plain.is_null() & texts.is_not_null()).arg_true().to_numpy().astype(np.intp)
        others = texts.gather(rows)
        distinct = others.unique(maintain_order=True)
        parsed = [parse_value(text, self.decimal_comma) for text in distinct]
        if NoValue.AMBIGUOUS in parsed:
            self._settle_or_stop(frame, texts, distinct[parsed.index(NoValue.AMBIGUOUS)])
            return self.read(frame)
        if not self.takes_race_times:
            parsed = [NoValue.TEXT if isinstance(it, Value) and it.race_time else it for it in parsed]
        self._admit_doubt(distinct)
        which = others.replace_strict(distinct, pl.int_range(len(distinct), eager=True)).to_numpy()
        values[rows] = np.array([it.number if isinstance(it, Value) else np.nan for it in parsed])[which]
        race_times = np.array([isinstance(it, Value) and it.race_time for it in parsed])[which]
        unreadable = np.array([it in (NoValue.TEXT, NoValue.HEX) for it in parsed])[which]
        units = pl.Series(
            [it.unit or None if isinstance(it, Value) else None for it in parsed], dtype=pl.String
        )
        if units.null_count() == len(units):
            return Numbers(values, rows[race_times], rows[unreadable])
        by_row = pl.repeat(None, len(values), dtype=pl.String, eager=True).scatter(rows, units.gather(which))
        return Numbers(values, rows[race_times], rows[unreadable], by_row)

    def _plain(self, texts: pl.Series) -> pl.Series:
        if self.decimal_comma:
            texts = texts.set(~texts.str.contains(_PLAIN_COMMA), None).str.replace(",", ".", literal=True)
        return texts.cast(pl.Float64, strict=False)

    def _admit_doubt(self, texts: pl.Series) -> None:
        if self._assumes_point and not self.decimal_comma and texts.str.contains(_SHOWS_MARK[True]).any():
            self._assumes_point = False
            if self._column.sample.str.contains(_POINT_EITHER_WAY).any():
                self._say("has a decimal point in cells such as 1.234, though some have a decimal comma")

    def _settle_if_doubtful(self) -> None:
        """A point is a decimal point, unless something about the table suggests otherwise."""
        thousands = _looks_like_thousands(self._column.examples)
        if not (thousands or self._nearby or self._table.semicolons):
            return
        self.decimal_comma = self._settle()
        sample = self._column.sample
        pointed = sample.str.contains(_POINT_EITHER_WAY).arg_true()
        if thousands and len(pointed) and not self.decimal_comma and shown_mark(sample) is None:
            raise self._ambiguity(self._table.sample[LINE][pointed[0]], sample[pointed[0]])
        if len(pointed) and self.decimal_comma is None:
            self._say("has a decimal point")

    def _settle(self) -> bool | None:
        """Look down the whole column for a cell that shows the mark, and then at its neighbours."""
        for frame in self._table.frames():
            if (shown := shown_mark(cells(frame, self._column.position))) is not None:
                return shown
        if self._nearby:
            self._say("has a decimal comma, as the other columns have")
        return self._nearby

    def _settle_or_stop(self, frame: pl.DataFrame, texts: pl.Series, cell: str) -> None:
        self.decimal_comma = self._settle()
        is_usual = self._table.semicolons and not _looks_like_thousands(self._column.examples)
        if self.decimal_comma is None and is_usual:
            self.decimal_comma = True
            self._say("has a decimal comma, as is usual between semicolons")
        if self.decimal_comma is None:
            raise self._ambiguity(frame[LINE].filter(texts == cell)[0], cell)

    def _ambiguity(self, line: int, cell: str) -> InputError:
        return InputError(
            f"{self._table.at(line)}: the {'comma' if ',' in cell else 'point'} in {quoted(cell)} may mark "
            "decimals or thousands; name the decimal mark with --decimal comma or --decimal point"
        )

    def _say(self, guess: str) -> None:
        self._note(
            f"{self._table.source}: assuming that {self._column.name} {guess}. --decimal overrides this."
        )
