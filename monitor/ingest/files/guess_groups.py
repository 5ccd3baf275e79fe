"""Which columns tell the streams of a long table apart."""

from collections.abc import Sequence

import polars as pl

from monitor.ingest import apart
from monitor.ingest.apart import Verdict
from monitor.ingest.dates import DateOrder, is_date, parse_date
from monitor.ingest.files.guess_time import is_about_time, names_holders
from monitor.ingest.files.kinds import Column, Content
from monitor.ingest.names import (
    EVENTS,
    RESULTS,
    Bookkeeping,
    Identity,
    bookkeeping_of,
    identity_of,
    is_unit_field,
    is_value,
    name_set,
)
from monitor.ingest.values import Value, parse_value
from monitor.model.hints import suggested

_ENTITIES = ("entityid", "statisticid", "topic")  # These name a stream even if they hold only one.
_SPORTS = name_set("sport activity activitytype exercise exercisename workouttype")
# These may only describe a row, so the times or the values must show that several streams share the table.
_CATEGORIES = name_set("event origin name group source city country region category type key") | _SPORTS
_VAGUE = name_set("name type key target path item signal quantity")  # unless beside a column such as `value`
_ROWS_WEIGHED = 256


def names_entities(column: Column) -> bool:
    return column.key in _ENTITIES


def guess_groups(free: Sequence[Column], times: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that group the rows, and those that perhaps should.

    A column that is constant in the sample counts, since a file may hold one group after another.
    """
    events = _events(free)
    candidates = [column for column in free if column in events or _may_group(column)]
    if entities := [column for column in candidates if names_entities(column)]:
        return entities[:1], []
    long_form = any(is_value(column.name) for column in free)
    ranks = {it: Identity.QUANTITY if it in events else _rank(it, long_form) for it in candidates}
    named = sorted(filter(ranks.get, candidates), key=ranks.__getitem__)
    chosen: list[Column] = []
    for column in named:
        if (not chosen or ranks[column] < Identity.ID) and _refines(column, chosen):
            chosen.append(column)
    others = [it for it in candidates if _refines(it, chosen) and (it.key == "name" or not names_holders(it))]
    others.sort(key=lambda column: (column not in named and column.key not in _CATEGORIES, column.distinct))
    if times and _repeats([*times, *chosen]) >= 0.2 and not (events and chosen):
        chosen += [extra for extra in others if _completes(extra, [*times, *chosen])][:1]
    numbered = [it for it in free[:24] if it not in candidates and _counts_devices(it, free)]
    values = [it for it in free if it.holds_values and it not in candidates][:12]
    others = [it for it in others[:12] if _refines(it, chosen) and not names_holders(it)]
    apart_in_time = [it for it in others if times and _run_together(it, times[0])]
    verdicts = {
        it: Verdict.APART if it in apart_in_time else _judge(it, chosen, values) for it in others + numbered
    }
    chosen += [column for column in verdicts if verdicts[column] is Verdict.APART][:1]
    doubts = [it for it in verdicts if verdicts[it] is not Verdict.ONE_DEVICE and _refines(it, chosen)]
    constant = [
        it for it in (*named, *candidates) if it.distinct == 1 and (ranks[it] or it.key in _CATEGORIES)
    ]
    return sorted(chosen, key=lambda column: column.position) or constant[:1], doubts


def _events(free: Sequence[Column]) -> list[Column]:
    """The columns that name the event in a table of results, unless nearly every row has its own."""
    is_timed = any(it.kind is Content.CLOCK or (it.key in RESULTS and it.holds_values) for it in free)
    names = EVENTS | ({"distance", "race"} if is_timed else set())
    if not any(names_holders(it) or it.key in ("result", "mark") for it in free):
        return []
    rows = len(free[0].sample)
    named = (it for it in free if it.key in names)
    return [it for it in named if 0 < it.distinct <= (max(0.7 * rows, 5) if it.key in EVENTS else rows / 3)]


def _rank(column: Column, long_form: bool) -> int:
    """How surely its name makes it a group: 1 is surest, and 0 not at all."""
    if column.key in _VAGUE:
        return Identity.PLACE if long_form else 0
    return Identity.QUANTITY if column.key in _SPORTS else _identity(column) or 0


def _identity(column: Column) -> Identity | None:
    is_machine = column.key == "unit" and all(map(apart.is_numbered, column.examples))
    return Identity.DEVICE if is_machine else identity_of(column.name)


def _counts_devices(column: Column, columns: Sequence[Column]) -> bool:
    """Small numbers under any name may, as in a payload. The values beside them must show it."""
    if not 1 < column.distinct <= min(16, len(column.sample) / 4) or not column.holds_whole_numbers(0):
        return False
    return not (suggested(column.name) or is_value(column.name) or is_about_time(column, columns))


def _may_group(column: Column) -> bool:
    rows, kind = len(column.sample), _identity(column)
    if names_entities(column):
        return column.kind is not Content.GAP
    if column.kind is Content.NUMBER:  # Whole numbers will do under a device's name, or as long codes.
        is_named = column.key.endswith("id") or (kind and kind <= Identity.DEVICE)
        is_long = min(len(it.strip()) for it in column.examples) > 4 and "." not in column.examples[0]
        is_code = is_long and not suggested(column.name) and column.distinct > 1
        if not ((is_named or is_code) and column.holds_whole_numbers(0)):
            return False
    elif column.kind is not Content.TEXT:
        return False
    return column.distinct * (2 if kind else 3) <= rows and column.sample.null_count() <= rows / 10


def _combinations(columns: Sequence[Column]) -> int:
    return pl.DataFrame([column.sample for column in columns]).n_unique() if columns else 1


def _refines(column: Column, chosen: Sequence[Column]) -> bool:
    return column not in chosen and _combinations([*chosen, column]) > _combinations(chosen)


def _repeats(columns: Sequence[Column]) -> float:
    """The share of rows that repeat an earlier one in all these columns."""
    return 1 - _combinations(columns) / len(columns[0].sample)


def _completes(column: Column, others: Sequence[Column]) -> bool:
    """Whether it makes the rows unique. So would any noisy number, but that has no row for each time."""
    is_panel = column.distinct * _combinations(others) <= 2 * len(column.sample)
    is_plausible = is_panel or column.kind is Content.TEXT or column.key.endswith("id")
    return is_plausible and _repeats([*others, column]) < 0.02


def _run_together(column: Column, time: Column) -> bool:
    """Whether the table holds one group after another, over the same span of time."""
    marks = column.sample
    if time.kind is not Content.DATE or marks.has_nulls() or marks.rle().len() > column.distinct:
        return False
    ends = [(marks == marks[0]).arg_true()[[0, -1]], (marks == marks[-1]).arg_true()[[0, -1]]]
    for order in (DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST):
        moments = [[parse_date(cell or "", order) for cell in time.sample.gather(rows)] for rows in ends]
        first, last = (sorted(it.seconds for it in pair if it) for pair in moments)
        if len(first + last) == 4 and min(first[1], last[1]) <= max(first[0], last[0]):
            return False
    return all(is_date(time.sample[row] or "") for rows in ends for row in rows)


def _judge(column: Column, chosen: Sequence[Column], values: Sequence[Column]) -> Verdict:
    marks = column.sample.head(_ROWS_WEIGHED).fill_null("").str.strip_chars().to_list()
    is_unit = is_unit_field(column.name) and any(map(apart.is_unit_of_measure, marks))
    if is_unit or any(apart.is_state(column.name, mark) for mark in set(marks)):
        return Verdict.ONE_DEVICE
    groups = [tuple(it.sample[row] for it in chosen) for row in range(len(marks))]
    cells = ((it, *row) for it in values for row in zip(groups, marks, it.sample, strict=False))
    parsed = (((it, group), mark, parse_value(cell or "")) for it, group, mark, cell in cells if mark)
    readings = [(stream, mark, it.number) for stream, mark, it in parsed if isinstance(it, Value)]
    is_id = bookkeeping_of(column.name) is Bookkeeping.IDENTIFIER
    # A table's codes are as often classes, such as age groups, so its values must bear them out.
    return apart.judge(column.name, [*filter(None, marks)], readings, is_id, apart.BEYOND_CHANCE)
