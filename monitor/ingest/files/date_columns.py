"""A column of dates as epoch seconds. Polars takes the common spellings, and `parse_date` all the others."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.ingest.dates import DateOrder, parse_date
from monitor.ingest.files.kinds import is_ordered
from monitor.ingest.files.table import LINE, Table, cells
from monitor.model import TimeStyle
from monitor.model.spelling import quoted

_YEAR = "[12][0-9]{3}"
_HOUR_MINUTE = "(?:[01]?[0-9]|2[0-3]):[0-5][0-9]"
_TWELVE_HOUR = "(?:0?[1-9]|1[0-2]):[0-5][0-9]"
_CLOCKS = {
    _HOUR_MINUTE: "%H:%M",
    _HOUR_MINUTE + ":[0-5][0-9]": "%H:%M:%S",
    _HOUR_MINUTE + r":[0-5][0-9]\.[0-9]{1,9}": "%H:%M:%S%.f",
    _TWELVE_HOUR + " [AP]M": "%I:%M %p",
    _TWELVE_HOUR + ":[0-5][0-9] [AP]M": "%I:%M:%S %p",
}
_ZONES = {"": "", "Z": "Z", "[-+][01][0-9]:[0-5][0-9]": "%:z", "[-+][01][0-9][0-5][0-9]": "%z"}
_NUMERIC = r"^\D*([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?[0-9]{2}"
_MOST_SHAPES = 4
_STATED = {
    DateOrder.YEAR_FIRST: r"\byy\W?mm\W?dd",
    DateOrder.DAY_FIRST: r"(?:dd|tt|jj|gg|\bd\b|day)\W?(?:mm?|month)\W?[yja]",
    DateOrder.MONTH_FIRST: r"(?:mm|\bm\b|month)\W?(?:dd?|day)\W?[yja]",
}


class UnsettledDates(InputError):
    """No date of the file shows whether the day comes first. Another file may."""


class _Shape(NamedTuple):
    pattern: str
    layout: str
    style: TimeStyle


def read_dates(texts: pl.Series, order: DateOrder) -> tuple[NDArray[np.float64], set[TimeStyle]]:
    """Seconds, NaN where there is no date, and the styles that occur."""
    seconds = np.full(len(texts), np.nan)
    styles: set[TimeStyle] = set()
    rows = np.arange(len(texts))
    for _ in range(_MOST_SHAPES):
        shape = next(filter(None, (_shape_of(text, order) for text in texts.head(20) if text)), None)
        if shape is None:
            break
        found = _read_shape(texts, shape)
        seconds[rows] = found
        left = np.isnan(found)
        if not left.all():
            styles.add(shape.style)
        rows, texts = rows[left], texts.filter(left).str.strip_chars()
    moments = {text: parse_date(text, order) for text in texts.drop_nulls().unique()}
    styles |= {moment.style for moment in moments.values() if moment}
    seconds[rows] = [moment.seconds if (moment := moments.get(text)) else np.nan for text in texts]
    return seconds, styles


def _read_shape(texts: pl.Series, shape: _Shape) -> NDArray[np.float64]:
    fitting = texts.str.contains(f"^{shape.pattern}$")
    if not fitting.all():
        texts = texts.set(~fitting, None)
    moments = texts.str.to_datetime(shape.layout, time_unit="us", strict=False, cache=False)
    return moments.dt.epoch("us").to_numpy() / 1e6


def _shape_of(text: str, order: DateOrder) -> _Shape | None:
    """The strict pattern and the strptime layout of a spelling that polars reads as `parse_date` does."""
    for mark in "-/.":
        dates = {f"{_YEAR}[{mark}][0-9]{{2}}[{mark}][0-9]{{2}}": f"%Y{mark}%m{mark}%d"}
        if order is not DateOrder.YEAR_FIRST:
            start = f"%d{mark}%m" if order is DateOrder.DAY_FIRST else f"%m{mark}%d"
            dates[f"[0-9]{{1,2}}[{mark}][0-9]{{1,2}}[{mark}]{_YEAR}"] = f"{start}{mark}%Y"
        for date, layout in dates.items():
            if match := re.match(date, text):
                return _with_clock(text[match.end() :], date, layout)
    return None


def _with_clock(rest: str, date: str, layout: str) -> _Shape | None:
    if not rest:
        return _Shape(date, layout, TimeStyle.DATE)
    for (clock, clock_layout), (zone, zone_layout) in product(_CLOCKS.items(), _ZONES.items()):
        if re.fullmatch(f"[T ]{clock}{zone}", rest):
            style = TimeStyle.UTC if zone else TimeStyle.LOCAL
            return _Shape(date + rest[0] + clock + zone, layout + rest[0] + clock_layout + zone_layout, style)
    return None


def needs_order(sample: pl.Series) -> bool:
    return bool(sample.head(1000).str.contains(_NUMERIC).any())


def settle_order(table: Table, column: int, elsewhere: DateOrder | None) -> DateOrder:
    """Look down the whole column for a date that can be read only one way."""
    heading = " ".join([table.names[column], *table.units[column : column + 1], table.preamble]).lower()
    stated = next((order for order, pattern in _STATED.items() if re.search(pattern, heading)), None)
    elsewhere = stated or elsewhere
    if stated is DateOrder.YEAR_FIRST or _is_year_first(cells(table.sample, column).head(2000)):
        return DateOrder.YEAR_FIRST
    open_date: tuple[int, str] | None = None
    for frame in table.frames():
        texts = cells(frame, column)
        first, second = texts.str.extract_groups(_NUMERIC).struct.unnest().cast(pl.Int8).get_columns()
        days, months = ((first > 12) & (second <= 12)).sum(), ((second > 12) & (first <= 12)).sum()
        if days or months:
            return DateOrder.DAY_FIRST if days >= months else DateOrder.MONTH_FIRST
        if open_date is None and len(rows := (first != second).arg_true()):
            open_date = frame[LINE][rows[0]], texts[rows[0]]
    if elsewhere or open_date is None or re.match(r"\D*[0-9]+\.", open_date[1]):
        return elsewhere or DateOrder.DAY_FIRST  # Nobody writes month.day.year.
    raise UnsettledDates(
        f"{table.at(open_date[0])}: {quoted(open_date[1])} may have the day or the month first, "
        "and no other date settles it; add --day-first or --month-first"
    )


def _is_year_first(texts: pl.Series) -> bool:
    """Read the other ways, 24-01-30, 24-01-31, 24-02-01 would leap by years from row to row."""
    if texts.str.contains(r"^\D*[0-9]{1,2}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{4}").any():
        return False
    spans = {}
    for order in DateOrder:
        seconds, _ = read_dates(texts, order)
        if np.isfinite(seconds).mean() > 0.9 and (
            order is not DateOrder.YEAR_FIRST or is_ordered(seconds, 1)
        ):
            spans[order] = np.nanmax(seconds) - np.nanmin(seconds)
    own = spans.pop(DateOrder.YEAR_FIRST, None)
    return own is not None and all(20 * own < span for span in spans.values()) and texts.n_unique() > 31
