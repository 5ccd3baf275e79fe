"""What a cell holds, and what most cells of a column hold."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.ingest.dates import is_date, is_time_of_day
from monitor.ingest.files.table import Table, cells
from monitor.ingest.names import squash
from monitor.ingest.values import NoValue, Value, parse_value

_LOOKED_AT = 200


class Content(Enum):
    GAP = "gap"
    NUMBER = "number"
    CLOCK = "clock"  # a race time or a time of day
    DATE = "date"
    TEXT = "text"


def kind_of(cell: str) -> Content:
    if cell.isascii() and cell.removeprefix("-").replace(".", "", 1).isdigit():
        return Content.NUMBER
    value = parse_value(cell, decimal_comma=False)
    if isinstance(value, Value):
        if "Q" in cell and is_date(cell):  # 2024 Q1, where Q1 is no unit.
            return Content.DATE
        return Content.CLOCK if value.race_time else Content.NUMBER
    if value is NoValue.GAP:
        return Content.GAP
    if not any(map(str.isdigit, cell)):
        return Content.TEXT
    return Content.DATE if is_date(cell) else Content.CLOCK if is_time_of_day(cell) else Content.TEXT


def usual_kind(kinds: Iterable[Content]) -> Content:
    counts = Counter(kind for kind in kinds if kind is not Content.GAP)
    if not counts:
        return Content.GAP
    if counts[Content.NUMBER] + counts[Content.CLOCK] >= max(counts[Content.TEXT], counts[Content.DATE]):
        return Content.CLOCK if counts[Content.CLOCK] > counts[Content.NUMBER] else Content.NUMBER
    return Content.DATE if counts[Content.DATE] >= counts[Content.TEXT] else Content.TEXT


@dataclass(eq=False)
class Column:
    """A column as the table's sample shows it."""

    position: int
    name: str
    sample: pl.Series

    @cached_property
    def key(self) -> str:
        return squash(self.name)

    @cached_property
    def examples(self) -> list[str]:
        """Cells from all over the sample, in file order."""
        filled = self.sample.drop_nulls()
        if len(filled) <= _LOOKED_AT:
            return filled.to_list()
        # Steps of the golden ratio fall in with no pattern of rows, as a fixed stride would.
        spread = np.unique((np.arange(_LOOKED_AT) * 0.6180339887 % 1 * len(filled)).astype(int))
        return filled.gather(spread).to_list()

    @cached_property
    def kinds(self) -> list[Content]:
        return [kind_of(cell) for cell in self.examples]

    @cached_property
    def kind(self) -> Content:
        """A word or two among many different numbers are marks for a gap, however often they stand there."""
        if set(self.kinds) == {Content.NUMBER}:
            return Content.NUMBER
        cells = dict(zip(self.examples, self.kinds, strict=True))
        distinct = Counter(cells.values())
        if sum(parse_value(cell) is NoValue.HEX for cell in cells) > len(cells) / 10:
            return Content.TEXT
        marked = distinct[Content.TEXT] <= 2 < distinct[Content.NUMBER] and not distinct[Content.DATE]
        return Content.NUMBER if marked and not distinct[Content.CLOCK] else usual_kind(self.kinds)

    @cached_property
    def distinct(self) -> int:
        return self.sample.drop_nulls().n_unique()

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """The sample's plain numbers, in file order."""
        numbers = plain_numbers(self.sample)
        return numbers[np.isfinite(numbers)]

    @property
    def holds_values(self) -> bool:
        return self.kind in (Content.NUMBER, Content.CLOCK)

    def times_of_day(self, texts: pl.Series) -> pl.Series:
        """Cells of this column, spelled so that they can follow a date."""
        texts = texts.str.strip_chars(' "')
        if self.kind is not Content.NUMBER:
            return texts
        return texts + ":00" if self.numbers.max() <= 24 else texts.str.zfill(4)  # Hours, or 930 for 09:30.

    def first_text_row(self) -> int:
        """Where a message can point to a cell that is neither a number nor a date."""
        leading = enumerate(self.sample.head(_LOOKED_AT))
        return next((row for row, cell in leading if cell and kind_of(cell) is Content.TEXT), 0)

    def holds_whole_numbers(self, lowest: float, highest: float = np.inf) -> bool:
        numbers = self.numbers
        fitting = (numbers == np.floor(numbers)) & (numbers >= lowest) & (numbers <= highest)
        return self.kind is Content.NUMBER and len(numbers) > 0 and bool(fitting.mean() >= 0.9)


def columns_of(table: Table) -> list[Column]:
    return [Column(at, name, cells(table.sample, at)) for at, name in enumerate(table.names)]


def plain_numbers(column: pl.Series) -> NDArray[np.float64]:
    """Numbers without units or grouping, as times and row numbers are written. NaN for the rest."""
    numbers = column.cast(pl.Float64, strict=False)
    if numbers.null_count() > column.null_count():
        numbers = column.str.strip_chars(' \t"').str.replace(",", ".", literal=True)
        numbers = numbers.cast(pl.Float64, strict=False)
    return numbers.to_numpy(writable=True)


def is_ordered(numbers: NDArray[np.float64], share: float = 0.95) -> bool:
    """Whether nearly all steps go one way."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    return bool(max(np.sum(steps >= 0), np.sum(steps <= 0)) >= share * len(steps))
