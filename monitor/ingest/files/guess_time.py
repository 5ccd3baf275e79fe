"""Which columns tell the time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.ingest.dates import MONTHS, parse_date
from monitor.ingest.files.clocks import CalendarClock, Clock, DateClock, NumberClock, Scale, scale_of
from monitor.ingest.files.kinds import Column, Content, is_ordered
from monitor.ingest.files.table import LINE, Table
from monitor.ingest.names import RACE_WORDS, TIMES_OF_DAY, is_timestamp, label_rank, name_set, time_rank
from monitor.model import TimeStyle
from monitor.model.hints import suggested, words
from monitor.model.spelling import quoted

# The names of each part of a date, coarsest first, and its range.
_PARTS = (
    ("year yr yyyy yy jahr année año anno season", 1, 2500),
    ("month mon mo mm monat mois mes", 1, 12),
    ("day dy dd da tag jour día dayofmonth", 1, 31),
    ("hour hr hh stunde heure hora", 0, 24),
    ("minute min mn mi mm", 0, 59),
    ("second sec ss", 0, 60),
)
_OTHER_PARTS = {"week": 53, "weekday": 7, "dayofweek": 7, "dow": 7, "quarter": 4}
_OTHER_PARTS |= {"doy": 366, "dayofyear": 366}
_HOURS = _PARTS[3][0].split()
_HOUR = 3600
_RESULT_WORDS = name_set("finish lap race split net gun chip winning run best total pace duration")
_NOT_THE_READING = name_set("birth birthdate birthday born dob expiry expires installed")
_AXIS_NAMES = name_set("year decimalyear yearmonth month day step elapsed elapsedtime seconds")
_TIME_NAMES = name_set("timestamp time date datetime lastchanged")


def guess_clock(table: Table, columns: Sequence[Column], values: Sequence[Column]) -> Clock:
    """`values` are the columns that the user wants as streams. They are not on offer."""
    free = [it for it in columns if it not in values and _NOT_THE_READING.isdisjoint(words(it.name))]
    dates = sorted((column for column in free if column.kind is Content.DATE), key=_date_merit)
    if dates and (dates[0].distinct > 1 or not _calendar(free)):
        return DateClock([dates[0], *_time_of_day(dates[0], free, columns)], table)
    axes = [column for column in free if _is_axis(column, columns)]
    axes.sort(key=lambda column: (scale_of(column) is Scale.STEPS, _rank(column)))
    parts = _calendar(free)
    if axes and scale_of(axes[0]) in (Scale.EPOCH, Scale.COMPACT, Scale.SERIAL):
        clocks = _time_of_day(axes[0], free, columns) if _is_day(axes[0]) else []
        return DateClock([axes[0], *clocks], table) if clocks else NumberClock(axes[0])
    if len(parts) > 1:
        clocks = [it for it in free if it.kind is Content.CLOCK and _tells_time_of_day(it, columns)]
        clocks += [it for it in free if it.key == "hhmm" or (it.key in _HOURS and _is_part(it, 0, 24))]
        is_day = len(parts) == (2 if parts[1].key in CalendarClock.DAY_OF_YEAR else 3)
        return CalendarClock(parts + (clocks[:1] if is_day else []))
    if dated := [column for column in (*axes, *parts) if scale_of(column) is not Scale.STEPS]:
        return NumberClock(max(dated, key=lambda column: column.distinct))
    if axes:
        return NumberClock(axes[0])
    for column in free:
        if column.kind is Content.TEXT and column.key in _TIME_NAMES:
            raise _not_a_time(table, column)
    return Clock([column for column in free if _tells_time_of_day(column, columns) and _runs_on(column)][:1])


def named_clock(
    table: Table, named: Sequence[Column], columns: Sequence[Column], values: Sequence[Column]
) -> Clock:
    """The clock in the columns that the user named. A date and its time of day find each other."""
    if not named:
        return Clock()
    first = named[0]
    free = [column for column in columns if column not in values]
    if first.kind is Content.DATE:
        return DateClock([first, *(named[1:2] or _time_of_day(first, free, columns))], table)
    if first.kind is Content.CLOCK:
        days = [column for column in (*named, *free) if column.kind is Content.DATE and _is_bare_date(column)]
        return DateClock([days[0], first], table) if days else Clock([first])
    if first.kind is Content.NUMBER and len(first.numbers):
        parts = named if len(named) > 1 else _calendar(free)
        return CalendarClock(parts[:6]) if len(parts) > 1 and first is parts[0] else NumberClock(first)
    raise _not_a_time(table, first)


def _not_a_time(table: Table, column: Column) -> InputError:
    row = column.first_text_row()
    return InputError(
        f"{table.at(table.sample[LINE][row])}: {quoted(column.sample[row])} in column {column.name} "
        "is not a time; write times as 2024-01-31 13:45:00, or keep the rows' order with --time none"
    )


def is_about_time(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a numeric column is a calendar part or a second timestamp, and so no measurement."""
    if any(column.key in names.split() for names, _, _ in _PARTS) and column in _calendar(columns):
        return True
    if column.key in _OTHER_PARTS:
        return column.holds_whole_numbers(0, _OTHER_PARTS[column.key])
    if any(column.key == names.split()[0] and column.holds_whole_numbers(0, top) for names, _, top in _PARTS):
        return True
    if _is_axis(column, columns):
        return scale_of(column) is not Scale.STEPS
    if column.kind is not Content.CLOCK:
        return False
    return is_timestamp(column.name) or _tells_time_of_day(column, columns)


def names_holders(column: Column) -> bool:
    """A column of athletes or teams marks a table of results."""
    return column.kind is Content.TEXT and label_rank(column.name) is not None and column.key != "label"


def _rank(column: Column) -> int:
    rank = time_rank(column.name)
    return 1000 if rank is None else rank


def _date_merit(column: Column) -> tuple[bool, bool, bool, int]:
    sparse = 2 * column.sample.null_count() > len(column.sample)
    return sparse, column.distinct == 1, _is_bare_date(column) and _rank(column) == 1000, _rank(column)


def _is_bare_date(column: Column) -> bool:
    return not any(":" in cell for cell in column.examples)


def _is_day(column: Column) -> bool:
    is_compact = column.holds_whole_numbers(1.5e7, 2.2e7) and scale_of(column) is Scale.COMPACT
    return is_compact or (column.kind is Content.DATE and _is_bare_date(column))


def _calendar(columns: Sequence[Column]) -> list[Column]:
    parts: list[Column] = []
    for names, lowest, highest in _PARTS:
        named = (it for it in columns if it.key in names.split() and it not in parts)
        if (part := next((it for it in named if _is_part(it, lowest, highest)), None)) is None:
            break
        parts.append(part)
    days = [
        it
        for it in columns
        if len(parts) == 1 and it.key in CalendarClock.DAY_OF_YEAR and _is_part(it, 1, 366)
    ]
    return parts + days[:1] if len(parts + days) > 1 else _unnamed_calendar(columns[:8]) or parts


def _unnamed_calendar(columns: Sequence[Column]) -> list[Column]:
    """A year, a month and a day side by side, under any names or none, that run on together."""
    for year, month, day in zip(columns, columns[1:], columns[2:], strict=False):
        fits = (
            year.holds_whole_numbers(1800, 2100)
            and month.holds_whole_numbers(1, 12)
            and day.holds_whole_numbers(1, 31)
        )
        if fits and len(year.numbers) == len(month.numbers) == len(day.numbers) > 7 and day.distinct > 2:
            dates = year.numbers * 372 + month.numbers * 31 + day.numbers
            if is_ordered(dates) and np.median(np.abs(np.diff(dates))) <= 7:
                return [year, month, day]
    return []


def _is_part(column: Column, lowest: int, highest: int) -> bool:
    if highest == 12 and column.kind is Content.TEXT:
        return all(cell.strip(" .").lower() in MONTHS for cell in column.examples[:12])
    if highest == 2500 and column.key != "year":
        lowest = 1000
    return column.holds_whole_numbers(lowest, highest)


def _is_axis(column: Column, columns: Sequence[Column]) -> bool:
    """Whether a column of numbers counts time. One called `time` may just as well hold results."""
    if column.kind is not Content.NUMBER or not len(column.numbers):
        return False
    if not any(other.holds_values or other.kind is Content.GAP for other in columns if other is not column):
        return False
    parts = words(column.name)
    named = _rank(column) < 1000 or is_timestamp(column.name) or column.key in _AXIS_NAMES
    named = named or parts[:1] in (["time"], ["timestamp"], ["elapsed"])
    numbers = column.numbers
    if not named and column.name != "column1" and (numbers.min() < 1e7 or suggested(column.name)):
        return False
    scale = scale_of(column)
    ordered = is_ordered(numbers) and column.distinct > 1
    if not named:
        calendar_like = scale in (Scale.YEARS, Scale.DECIMAL_YEARS, Scale.COMPACT) or numbers.min() >= 6e8
        lately = any(1.2e9 * ticks < numbers.min() < 2.2e9 * ticks for ticks in (1, 1e3, 1e6, 1e9))
        return ordered and calendar_like and (column.name == "column1" or scale is Scale.COMPACT or lately)
    if scale is Scale.EPOCH and np.abs(numbers).max() >= 1e8:
        return True
    may_be_result = column.key in ("t", "zeit", "seconds", "elapsed", "dt") or "time" in parts
    if may_be_result:
        timed_otherwise = any(other.kind is Content.DATE for other in columns) or bool(_calendar(columns))
        evenly = len(numbers) > 2 and np.ptp(np.diff(np.sort(numbers))) < 1e-9 and column.distinct > 1
        return not any(map(names_holders, columns)) and bool(evenly or (ordered and not timed_otherwise))
    return ordered or scale is not Scale.STEPS


def _time_of_day(date: Column, free: Sequence[Column], columns: Sequence[Column]) -> list[Column]:
    moment = parse_date(date.examples[0])
    if not _is_bare_date(date) or (moment and moment.style is TimeStyle.MONTH):
        return []
    clocks = [column for column in free if _tells_time_of_day(column, columns)]
    clocks.sort(key=lambda column: column.position != date.position + 1)
    hours = [column for column in free if column.key in _HOURS[::2] and _is_part(column, 0, 24)]
    return (clocks or hours)[:1]


def _tells_time_of_day(column: Column, columns: Sequence[Column]) -> bool:
    """09:15:00 is a time of day if it runs on with the rows, or stands by name beside a measurement."""
    parts = set(words(column.name))
    named = bool(parts & TIMES_OF_DAY) or (column.name.startswith("column") and column.position < 2)
    before = columns[column.position - 1] if column.position else column
    after_date = _is_day(before) and 1.5 * before.distinct < len(before.sample)
    in_digits = (named or after_date) and column.holds_whole_numbers(0, 2400)
    if not (column.kind is Content.CLOCK or in_digits) or parts & _RESULT_WORDS:
        return False
    others = [other for other in columns if other is not column]
    if not any(it.holds_values and it.key not in ("place", "position", "pos", "rank") for it in others):
        return False
    if any(names_holders(it) and (it.key != "name" or 10 * it.distinct >= len(it.sample)) for it in others):
        return False
    seconds = _seconds(column)
    if len(seconds) < 0.9 * min(len(column.examples), 200):
        return False
    steps = np.diff(seconds)
    steps = np.abs(steps[steps != 0])
    is_even = len(steps) > 2 and 2 * np.sum(steps == np.median(steps)) > len(steps)
    if in_digits:  # A count of anything may go up by one, but then it does not start again each day.
        return bool(_runs_on(column) and is_even and after_date and (named or np.ptp(seconds) >= 20 * _HOUR))
    in_race = any(RACE_WORDS.intersection(words(other.name)) for other in others)
    is_short = seconds.max() < 4 * _HOUR and np.ptp(seconds) > 120
    racing = np.ptp(seconds) < 6 * _HOUR and (in_race or is_short)
    if _runs_on(column) and (is_even or (after_date and not racing)):
        return True
    return named and not (racing and any(other.kind is Content.DATE for other in others))


def _seconds(column: Column) -> NDArray[np.float64]:
    """The leading cells that are times of day."""
    cells = column.times_of_day(column.sample.drop_nulls().head(200))
    moments = (parse_date(f"1970-01-01 {cell}") for cell in cells)
    return np.array([moment.seconds for moment in moments if moment])


def _runs_on(column: Column) -> bool:
    """Whether times of day go one way from row to row, apart from at midnight."""
    steps = np.diff(_seconds(column))
    return is_ordered(np.cumsum(np.r_[0, steps[np.abs(steps) < 12 * _HOUR]]), 0.9)
