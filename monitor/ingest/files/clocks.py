"""The ways in which a table tells the time of a row."""

from collections.abc import Sequence
from enum import Enum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.ingest.dates import MONTHS, DateOrder, is_date
from monitor.ingest.files.date_columns import needs_order, read_dates, settle_order
from monitor.ingest.files.kinds import Column, Content, plain_numbers
from monitor.ingest.files.table import LINE, Table, cells
from monitor.ingest.names import words
from monitor.ingest.times import EARLIEST, EPOCH_UNITS, LATEST
from monitor.model import TimeStyle
from monitor.model.spelling import quoted

Seconds = NDArray[np.float64]

_DAY = 86_400
_STYLES = {1: TimeStyle.YEAR, 2: TimeStyle.MONTH, 3: TimeStyle.DATE}  # by the count of a date's parts
_SERIAL_1970 = 25_569  # Spreadsheets count days from 30 December 1899.
_SECOND_WORDS = {"s", "sec", "secs", "second", "seconds", "timestamp", "ts", "epoch", "unix", "unixtime"}


class Clock:
    """This one tells nothing, so rows keep their order. `styles` gathers those of the times read so far."""

    dated = False  # whether `read` gives epoch seconds, and not only an order
    is_plain = True  # whether naming the column leaves nothing to guess
    detail = ""  # how its cells are taken

    def __init__(self, columns: Sequence[Column] = ()) -> None:
        self.columns = list(columns)
        self.styles: set[TimeStyle] = set()

    def prepare(self, frame: pl.DataFrame) -> None:
        """Consult the rest of the file, if need be. `read` may run on another thread, and must not."""

    def read(self, frame: pl.DataFrame) -> Seconds:
        """NaN for a row whose time cannot be read."""
        return np.zeros(frame.height)

    def describe(self) -> str:
        names = " + ".join(column.name for column in self.columns)
        if self.dated:
            return f"time from {names}" + (f" ({self.detail})" if self.detail else "")
        if self.detail:
            return f"rows in order of {names}, which holds no dates"
        return "no dates, so rows keep their order"


class DateClock(Clock):
    """A column of dates, and perhaps one with the time of day or the hour."""

    dated = True

    def __init__(self, columns: Sequence[Column], table: Table) -> None:
        super().__init__(columns)
        self._table = table
        self.order: DateOrder | None = None

    def settle(self, texts: pl.Series, day_first: bool | None, elsewhere: DateOrder | None) -> None:
        """Find the order of day and month, if these cells need one."""
        if day_first is not None:
            self.order = DateOrder.DAY_FIRST if day_first else DateOrder.MONTH_FIRST
        elif self.order is None and needs_order(texts):
            self.order, self.is_plain = settle_order(self._table, self.columns[0].position, elsewhere), False
        self.detail = self.order.value if self.order else ""

    def prepare(self, frame: pl.DataFrame) -> None:
        self.settle(cells(frame, self.columns[0].position), None, None)

    def read(self, frame: pl.DataFrame) -> Seconds:
        texts = cells(frame, self.columns[0].position)
        if len(self.columns) > 1:
            clock = self.columns[1].times_of_day(cells(frame, self.columns[1].position))
            texts = texts.str.strip_chars(' "') + (" " + clock).fill_null("")
        seconds, styles = read_dates(texts, self.order or DateOrder.DAY_FIRST)
        self.styles |= styles
        for row in np.flatnonzero(np.isnan(seconds))[:100].tolist():
            if self.order and is_date(texts[row] or ""):
                reason = (
                    "as you asked" if self.is_plain else "as the other dates have; write them all one way"
                )
                place = self._table.at(frame[LINE][row])
                raise InputError(f"{place}: {quoted(texts[row])} cannot have the {self.detail}, {reason}")
        return seconds


class CalendarClock(Clock):
    """Columns for the year, month, day, hour, minute and second, or the first few and a time of day."""

    DAY_OF_YEAR = ("doy", "dayofyear", "yday", "jday", "julianday")
    dated = True

    def read(self, frame: pl.DataFrame) -> Seconds:
        parts = [self._part(cells(frame, column.position), column) for column in self.columns]
        days: Seconds | float = 0
        if self.columns[1].key in self.DAY_OF_YEAR:
            days, parts[1:2] = parts[1] - 1, [np.ones(frame.height)] * 2
        self.styles.add(_STYLES.get(len(parts), TimeStyle.LOCAL))
        return calendar_seconds(*parts) + days * _DAY

    @staticmethod
    def _part(texts: pl.Series, column: Column) -> Seconds:
        if column.kind is Content.CLOCK or column.key == "hhmm":  # In hours.
            return read_dates("1970-01-01 " + column.times_of_day(texts), DateOrder.DAY_FIRST)[0] / 3600
        if column.kind is Content.TEXT:
            names = texts.str.strip_chars(" .").str.to_lowercase()
            return names.replace_strict(MONTHS, default=None, return_dtype=pl.Float64).to_numpy()
        return plain_numbers(texts)


class Scale(Enum):
    """What a number in a time column counts."""

    EPOCH = "epoch"
    YEARS = "years"
    DECIMAL_YEARS = "decimal years"
    COMPACT = "digits of a date"
    SERIAL = "spreadsheet days"
    STEPS = "steps"


class NumberClock(Clock):
    def __init__(self, column: Column) -> None:
        super().__init__([column])
        self.scale = scale_of(column)
        self.dated = self.scale is not Scale.STEPS
        self.is_plain = self.scale in (Scale.YEARS, Scale.COMPACT)
        self.detail = "" if self.is_plain else self.scale.value
        self._digits = len(f"{np.median(column.numbers):.0f}")
        self._recent = np.quantile(column.numbers, 0.25) >= 9e8
        # Monthly data in decimal years reads best as dates.
        self._whole_days = bool(np.diff(np.unique(column.numbers)).min(initial=1) > 2 / 365)

    def read(self, frame: pl.DataFrame) -> Seconds:
        texts = cells(frame, self.columns[0].position)
        numbers = plain_numbers(texts)
        numbers[~(np.abs(numbers) < 1e20)] = np.nan
        if self.scale is Scale.STEPS:
            return numbers
        if self.scale is Scale.EPOCH:
            seconds, style = _epoch_seconds(texts, numbers), TimeStyle.UTC
            if self._recent:  # A small count is then an unset clock, or a cell that was cut short.
                seconds[np.abs(numbers) < 1e8] = np.nan
        elif self.scale is Scale.SERIAL:
            seconds = np.round((numbers - _SERIAL_1970) * _DAY, 3)
            style = TimeStyle.LOCAL if np.nansum(seconds % _DAY) else TimeStyle.DATE
        elif self.scale is Scale.COMPACT:
            seconds = _compact_seconds(numbers, self._digits)
            style = _STYLES.get(self._digits // 2 - 1, TimeStyle.LOCAL)
        else:
            seconds, style = self._from_years(numbers)
        self.styles.add(style)
        return np.where((seconds >= EARLIEST) & (seconds <= LATEST), seconds, np.nan)

    def _from_years(self, numbers: Seconds) -> tuple[Seconds, TimeStyle]:
        years = np.floor(numbers)
        start = calendar_seconds(years)
        if not np.nansum(numbers - years):
            return start, TimeStyle.YEAR
        seconds = np.round(start + (numbers - years) * (calendar_seconds(years + 1) - start))
        return (seconds - seconds % _DAY, TimeStyle.DATE) if self._whole_days else (seconds, TimeStyle.LOCAL)


def scale_of(column: Column) -> Scale:
    numbers, named = column.numbers, set(words(column.name))
    lowest, highest = np.quantile(numbers, [0.02, 0.98], method="nearest")
    whole = column.holds_whole_numbers(-np.inf, np.inf)
    elapsed = bool(named & {"s", "sec", "secs", "seconds", "ms", "elapsed", "epoch", "unix", "step"})
    if (lowest >= 1500 or (lowest >= 1 and "year" in named)) and highest <= 2500 and not elapsed:
        return Scale.YEARS if whole else Scale.DECIMAL_YEARS
    digits = len(f"{lowest:.0f}")
    # Ten digits are epoch seconds unless they start as this century's years do.
    compact = digits in (6, 8, 12, 14) or (digits == 10 and lowest >= 1.99e9)
    compact = compact and whole and not elapsed and 1500 <= lowest / 10 ** (digits - 4) < 2200
    if compact and np.isfinite(_compact_seconds(numbers, digits)).mean() > 0.9:
        return Scale.COMPACT
    if lowest >= 10_000 and highest < 80_000 and not elapsed:
        return Scale.SERIAL
    return Scale.EPOCH if max(-lowest, highest) >= 1e8 or named & _SECOND_WORDS else Scale.STEPS


def calendar_seconds(*parts: Seconds) -> Seconds:
    """From year, month, day, hour, minute and second. NaN where they name no real moment."""
    year, month, day, hour, minute, second = np.broadcast_arrays(*parts, *(1, 1, 1, 0, 0, 0)[len(parts) :])
    real = (year >= 1) & (year <= 9998) & (month >= 1) & (month <= 12) & (day >= 1)
    real &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    start, end = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    seconds = (start + day - 1) * _DAY + np.round(hour * 3600, 6) + minute * 60 + second
    return np.where(real & (day <= end - start), seconds, np.nan)


def _compact_seconds(numbers: Seconds, digits: int) -> Seconds:
    """From 202401, 20240131 and so on to 20240131235959."""
    pairs = [numbers // 10**place % 100 for place in range(digits - 6, -1, -2)]
    return calendar_seconds(numbers // 10 ** (digits - 4), *pairs)


def _epoch_seconds(texts: pl.Series, counts: Seconds) -> Seconds:
    """`times.epoch_seconds` for a whole column."""
    sizes = np.abs(counts)
    ticks = np.select([sizes < below for below, _ in EPOCH_UNITS], [unit for _, unit in EPOCH_UNITS], 1)
    if not np.any(sizes > 2**53):
        return counts / ticks
    exact = texts.str.strip_chars().cast(pl.Int64, strict=False)  # A float would round nanoseconds.
    whole, rest = np.divmod(exact.fill_null(0).to_numpy(), ticks)
    return np.where(exact.is_null().to_numpy() | (sizes <= 2**53), counts / ticks, whole + rest / ticks)
