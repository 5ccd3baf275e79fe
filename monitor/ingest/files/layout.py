"""The part that each column plays: as the user says, and otherwise as guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.config import Rules
from monitor.errors import InputError
from monitor.ingest.apart import is_numbered
from monitor.ingest.files.clocks import Clock
from monitor.ingest.files.guess_groups import guess_groups
from monitor.ingest.files.guess_time import guess_clock, is_about_time, named_clock
from monitor.ingest.files.kinds import Column, Content, columns_of
from monitor.ingest.files.table import LINE, Choices, Table, tidy
from monitor.ingest.names import Bookkeeping, bookkeeping_of, flag_in, is_value, label_rank, squash
from monitor.ingest.payloads.conventions import qualifiers
from monitor.ingest.payloads.rows import Field
from monitor.model.hints import suggested
from monitor.model.spelling import listed, quoted

_ROW_NUMBER = re.compile(r"row(names?|number|num|no|id)?|index|idx|no|nr|unnamed0|line|record|obs|")


@dataclass
class TableLayout:
    clock: Clock
    groups: list[Column]
    label: Column | None
    values: list[Column]
    left_out: dict[str, str] = field(default_factory=dict)  # columns, with the reason
    doubts: list[Column] = field(default_factory=list)  # that perhaps tell streams apart
    units: dict[Column, Column] = field(default_factory=dict)  # by value column, where its units stand
    flags: dict[Column, list[tuple[Column, str]]] = field(default_factory=dict)


def lay_out(table: Table, choices: Choices) -> TableLayout:
    columns, rules = columns_of(table), choices.rules

    def find(flag: str, given: str | None) -> list[Column]:
        return _find(table, columns, flag, given) if given else []

    values = list(dict.fromkeys(column for name in choices.value for column in find("--value", name)))
    groups, labels = find("--by", choices.by), find("--label", choices.label)
    taken = [*values, *groups, *labels]
    if choices.time is None:
        clock = guess_clock(table, columns, taken)
    else:
        clock = named_clock(table, find("--time", choices.time), columns, taken)
    taken += clock.columns
    free = [column for column in columns if column not in taken]
    doubts: list[Column] = []
    if choices.by is None:
        groups, doubts = guess_groups(free, clock.columns)
        free = [column for column in free if column not in groups]
    if choices.label is None:
        labels = _guess_label(free, rules.for_topic("").label_field)
    layout = TableLayout(clock, groups, labels[0] if labels else None, values, doubts=doubts)
    if not values:
        _guess_values(layout, [column for column in free if column not in labels], columns, rules)
    if not layout.values:
        raise _no_numbers(table, columns, free)
    _find_qualifiers(layout, columns, free, guessed=not choices.value)
    return layout


def _find_qualifiers(
    layout: TableLayout, columns: Sequence[Column], free: Sequence[Column], guessed: bool
) -> None:
    """A table's only measurement owns a column such as `unit` or `quality`, as `value` does in a payload."""
    measured = [column for column in layout.values if not flag_in(column.name)]
    keys = ["value" if [column] == measured else column.name for column in columns]
    units, flags = qualifiers([Field(key, key) for key in keys])
    if len(measured) == 1:  # It has its own name too.
        flags = qualifiers([Field(column.name, column.name) for column in columns])[1] | flags
    beside = ((columns[value], columns[at]) for value, at in units.items())
    layout.units = {value: it for value, it in beside if not all(map(is_numbered, it.examples or [""]))}
    for value, found in flags.items():
        layout.flags[columns[value]] = [(columns[at], flag) for at, flag in found if columns[at] in free]
    # `error` and `Q` may as well be measurements, and so may the `quality` of a row with several.
    own = (
        it
        for value in measured
        for it, flag in layout.flags.get(value, ())
        if flag not in ("error", "err", "q")
    )
    for column in own if guessed else ():
        is_shared = column.key == "quality" and len(measured) > 1
        if column in layout.values and column.distinct < 8 and not is_shared:
            layout.values.remove(column)
            layout.left_out[column.name] = "a flag"


def _find(table: Table, columns: Sequence[Column], flag: str, given: str) -> list[Column]:
    """The column of this name or number, several joined by commas, or none for `none`."""
    if column := _named(columns, given):
        return [column]
    if given.lower() == "none" and flag != "--value":
        return []
    parts = [_named(columns, part) for part in re.split("[,+]", given)]
    if all(parts) and flag != "--label":
        return [part for part in dict.fromkeys(parts) if part]
    names = listed((column.name for column in columns), most=60)
    raise InputError(f"{table.source}: {flag}: no column is called {quoted(given)}; the columns are {names}")


def _named(columns: Sequence[Column], given: str) -> Column | None:
    for spell in (tidy, lambda name: tidy(name).casefold(), squash):
        found = [column for column in columns if spell(column.name) == spell(given) != ""]
        if len(found) == 1:
            return found[0]
    return columns[int(given) - 1] if given.isdecimal() and 1 <= int(given[:9]) <= len(columns) else None


def _guess_label(free: Sequence[Column], label_field: str | None) -> list[Column]:
    if label_field and (column := _named(free, label_field)):
        return [column]
    named = [it for it in free if it.kind is Content.TEXT and label_rank(it.name) is not None]
    return sorted(named, key=lambda column: label_rank(column.name) or 0)[:1]


def _guess_values(
    layout: TableLayout, free: Sequence[Column], columns: Sequence[Column], rules: Rules
) -> None:
    """A column that is empty in the sample counts, since its numbers may start later."""
    for column in free:
        # In a long table the switches' words can outnumber the sensors' readings.
        mixed = column.key in ("state", "value", "payload") and (layout.groups or len(column.numbers))
        if column.holds_values or column.kind is Content.GAP or mixed:
            asked_for = rules.for_stream("", column.name).ignore is False
            if not asked_for and (reason := _no_measurement(column, columns)):
                layout.left_out[column.name] = reason
            else:
                layout.values.append(column)
        else:
            text = "mostly text" if Content.NUMBER in column.kinds else "text"
            layout.left_out[column.name] = "dates" if column.kind is Content.DATE else text
    if not any(column.kind is not Content.GAP for column in layout.values):
        last_resort = [it for it in free if layout.left_out.get(it.name) in ("row numbers?", "a counter")]
        for column in last_resort[-1:]:
            layout.values.append(column)
            del layout.left_out[column.name]
    layout.left_out = {name: reason.rstrip("?") for name, reason in layout.left_out.items()}


def _no_measurement(column: Column, columns: Sequence[Column]) -> str | None:
    if column.kind is Content.GAP:
        return None
    if column.holds_whole_numbers(0) and column.distinct >= 0.9 * len(column.sample):
        if _ROW_NUMBER.fullmatch(column.key):
            return "row numbers"
        numbers = column.numbers
        steps = np.diff(numbers)
        counts_up = len(numbers) > 7 and abs(steps.sum()) == len(steps) == np.abs(steps).sum()
        if column.position == 0 and len(numbers) > 2 and np.ptp(numbers) < 1.02 * len(numbers):
            return "row numbers?"
        if counts_up and not suggested(column.name) and not is_value(column.name):
            return "row numbers?"
    if is_about_time(column, columns):
        return "part of the time"
    kind = bookkeeping_of(column.name)
    padded = all(re.fullmatch("0[0-9]{5,}", cell.strip()) for cell in column.examples)
    if padded or (kind is Bookkeeping.IDENTIFIER and column.holds_whole_numbers(0)):
        return "an identifier"
    return "a counter" if kind is Bookkeeping.COUNTER else None


def _no_numbers(table: Table, columns: Sequence[Column], free: Sequence[Column]) -> InputError:
    shown = (free or columns)[-1]
    row = shown.first_text_row()
    return InputError(
        f"{table.at(table.sample[LINE][row])}: no column of measurements "
        f"({shown.name} holds {quoted(shown.sample[row])}); "
        f"name one with --value. The columns are {listed(table.names, most=60)}"
    )
