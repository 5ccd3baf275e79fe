"""A row that is like an earlier one of its device is read without a second look."""

import re
from collections.abc import Callable, Container
from operator import itemgetter
from typing import Any

from msgspec import Struct

from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.cells import LARGEST_WHOLE, as_value, find_label
from monitor.ingest.payloads.clocks import Clocks, read_clock
from monitor.ingest.payloads.identity import Roster
from monitor.ingest.payloads.layout import Doubt, Layout
from monitor.ingest.payloads.outcome import BOOLEAN, TEXT
from monitor.ingest.payloads.rows import Shape
from monitor.ingest.payloads.slots import size_of_series
from monitor.ingest.times import Moment
from monitor.ingest.values import Value
from monitor.model import Reading, Series, TimeStyle

Key = tuple[str, Shape, str]  # The topic, the shape, and the device of the row around this one.

_is_plain = re.compile(r"-?[0-9]{1,3}|-?[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,15})").fullmatch  # in any locale
_UTC = TimeStyle.UTC


class Shortcut(Struct):
    """It holds while the fields that are no readings, but could bear on them, stay the same."""

    layout: Layout
    device: str
    has_marks: bool  # Other devices' rows have its shape.
    roster: Roster | None
    look: Callable[[list[Any]], object] | None
    expected: object
    clock: Clocks
    style: TimeStyle
    numbers: list[tuple[Series, int, Value | None]]  # The last shows the unit of one that is not plain.

    def read(self, cells: list[Any], moment: Moment | None, label: str | None) -> list[Reading] | None:
        """None if the row needs the whole reader. `moment` and `label` are those of the row around it."""
        if (self.look and self.look(cells) != self.expected) or (self.roster and not self.roster.quiet):
            return None
        for index, trust in self.clock:
            if (moment := read_clock(cells[index], trust)) is None:
                return None
        if (_UTC if moment is None else moment.style) is not self.style:
            return None
        time, readings, layout = None if moment is None else moment.seconds, [], self.layout
        if layout.labels:
            if None in cells or (not layout.numeric_labels and type(cells[layout.labels[0]]) is not str):
                return None
            label = find_label(layout.labels, cells, layout.numeric_labels)[1] or label
        for series, index, like in self.numbers:
            cell = cells[index]
            if like is not None:
                value = as_value(cell, layout.decimal_comma)
                if type(value) is not Value or value.unit != like.unit or value.race_time != like.race_time:
                    return None
                cell = value.number
            elif type(cell) is not float:
                if not (
                    _is_plain(cell) if type(cell) is str else type(cell) is int and abs(cell) < LARGEST_WHOLE
                ):
                    return None
                cell = float(cell)
            readings.append(Reading(series, cell, time, label))
        return readings


class Shortcuts:
    """A key that devices share leads to what picks their marks, and that with the marks to a shortcut."""

    def __init__(self, filling: Container[str]) -> None:
        self._known: Cache[tuple[Any, ...], Any] = Cache(64 * MEGABYTE)
        self._filling = filling

    def find(self, key: Key, cells: list[Any]) -> Shortcut | None:
        found = self._known.get(key)
        if type(found) is itemgetter:
            try:
                found = self._known.get((found, found(cells)))
            except TypeError:  # A list stands where a mark did.
                return None
        return None if self._filling and key[0] in self._filling else found

    def learn(
        self, key: Key, layout: Layout, device: str, roster: Roster | None,
        cells: list[Any], readings: list[Reading],
    ) -> None:  # fmt: skip
        """From a row that has been read."""
        place: tuple[Any, ...] = key
        if marks := [*(at for _, at in layout.keys), *layout.found.values()]:
            if type(whose := self._known.get(key)) is not itemgetter:
                whose = self._known.keep(key, itemgetter(*marks), size_of(key))
            place = whose, whose(cells)
        if place not in self._known and (roster is None or roster.is_quiet(layout, cells)):
            size = 700 + 2 * size_of((key, *cells)) + sum(size_of_series(it.series) for it in readings)
            size += 0 if layout.has_shortcut else layout.size()  # which may outlive its own cache
            layout.has_shortcut = True
            self._known.keep(place, _shortcut(layout, device, roster, cells, readings), size)


def _shortcut(
    layout: Layout, device: str, roster: Roster | None, cells: list[Any], readings: list[Reading]
) -> Shortcut | None:
    """None unless the row was a plain one."""
    clocks = layout.groups[0].clocks
    watched = {at for at, _ in clocks if cells[at] is None} | {*layout.labels[1:]}
    results = [at for at, _ in clocks if getattr(as_value(cells[at], None), "race_time", False)]
    clock = tuple(it for it in clocks if cells[it[0]] is not None and it[0] not in results)[:1]
    timed = clock[0][0] if clock else None
    if clock and not (read_clock(cells[clock[0][0]], clock[0][1]) and layout.time_of_day in (None, timed)):
        return None
    numbers: dict[str, tuple[int, Value | None]] = {}
    for slot in layout.slots:
        cell, value = cells[slot.index], as_value(cells[slot.index], layout.decimal_comma)
        if slot.index == timed or (slot.doubt is Doubt.LABEL and type(cell) is str):
            continue
        is_race = isinstance(value, Value) and value.race_time
        is_doubtful = slot.doubt and not (is_race and layout.has_competitor)
        if slot.flags or is_doubtful or (is_race and slot.may_be_clock):
            return None
        if value in (TEXT, BOOLEAN):
            watched.add(slot.index)
        elif isinstance(value, Value) and (type(cell) is not str or _is_plain(cell)):
            numbers[slot.field.path] = slot.index, None
        elif isinstance(value, Value) and (value.unit or is_race) and not cell.isalnum():
            numbers[slot.field.path] = slot.index, value
        else:
            return None
        watched.update(() if slot.unit_at is None else [slot.unit_at])
    if len(numbers) != len(readings) or numbers.keys() != {it.series.field for it in readings}:
        return None
    for field, candidate in layout.candidates.items():
        if roster and (field in roster.known or (candidate.kind and field not in roster.dismissed)):
            watched.add(candidate.at)
    look = itemgetter(*watched) if watched else None
    named = [(reading.series, *numbers[reading.series.field]) for reading in readings]
    has_marks, style = bool(layout.keys or layout.found), readings[0].series.time_style
    return Shortcut(layout, device, has_marks, roster, look, look and look(cells), clock, style, named)
