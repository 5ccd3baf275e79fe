"""Rows to readings, by way of cached layouts and series. This is the hot path of the service."""

from collections.abc import Callable
from functools import partial
from sys import getsizeof
from typing import Any

from msgspec import Struct

from monitor.config import Limits
from monitor.ingest.payloads import outcome
from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.cells import LARGEST_WHOLE, as_value, device_name, escape_key, find_label
from monitor.ingest.payloads.clocks import Trust, read_clock, spelled_clock, with_time_of_day
from monitor.ingest.payloads.identity import Roster, Rosters, Sighting
from monitor.ingest.payloads.layout import A_TIMESTAMP, Group, Layout
from monitor.ingest.payloads.memory import Memory
from monitor.ingest.payloads.newcomers import Newcomers
from monitor.ingest.payloads.outcome import Collector, Omission, too_many_fields
from monitor.ingest.payloads.policy import Policy
from monitor.ingest.payloads.rows import Batch, Row, Shape, bounded
from monitor.ingest.payloads.shortcut import Shortcut, Shortcuts
from monitor.ingest.payloads.slots import SlotReader
from monitor.ingest.times import Moment
from monitor.ingest.values import Value
from monitor.model import Reading, TimeStyle

_VARIETY = 10  # How many times `max_fields` the different kinds of row in one batch may add up to.
_LayoutKey = tuple[Policy, Shape, tuple[str, ...]]  # Last come the keys that surveys have found.
_UTC, _DATE = TimeStyle.UTC, TimeStyle.DATE


class _Allowance:
    """The field limit over a batch. A field counts once for each device, however many readings it has."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._charged: set[tuple[int, str]] = set()
        self._layouts: set[int] = set()
        self._streams: set[tuple[str, str]] = set()
        self._variety = 0

    def charge(self, layout: Layout, device: str) -> None:
        if (layout.serial, device) in self._charged:
            return
        self._variety += len(layout.slots if layout.serial in self._layouts else layout.paths) or 1
        self._streams.update([(slot.field.path, device) for slot in layout.slots])
        self._charged.add((layout.serial, device))
        self._layouts.add(layout.serial)
        if len(self._streams) > self._limit or self._variety > _VARIETY * self._limit:
            raise too_many_fields(self._limit)


class _Outer(Struct):
    """What the rows of a batch take from the row around them."""

    moment: Moment | None = None
    label: str | None = None
    device: str = ""
    allowance: _Allowance | None = None


_NOTHING = _Outer()


class Reader:
    def __init__(self, limits: Limits, memory: Memory, older: Callable[[str], bool]) -> None:
        self._most_fields, self._memory = limits.fields, memory
        self._most_readings = limits.payload_bytes // 2  # What JSON can hold. Binary formats pack tighter.
        self._layouts: Cache[_LayoutKey, Layout] = Cache(24 * MEGABYTE, _lay_out)
        self._newcomers = Newcomers(memory, limits.fields)
        self.rosters = Rosters(memory, older)
        self.slots = SlotReader(memory)
        self.shortcuts = Shortcuts(self.slots.filling)

    def read(self, topic: str, policy: Policy, row: Row, into: Collector, outer: _Outer = _NOTHING) -> Layout:
        shortcut = self._shortcut(topic, row, into, outer)
        if shortcut and (found := shortcut.read(row.values, outer.moment, outer.label)):
            into.readings += found
            return shortcut.layout
        return self._read_closely(topic, policy, row, into, outer)

    def _shortcut(self, topic: str, row: Row, into: Collector, outer: _Outer) -> Shortcut | None:
        if row.batch is not None or into.left_out is not None:
            return None
        shortcut = self.shortcuts.find((topic, row.shape, outer.device), row.values)
        if shortcut and outer.allowance:
            outer.allowance.charge(shortcut.layout, shortcut.device)
        return shortcut

    def _read_batch(self, topic: str, policy: Policy, batch: Batch, into: Collector, outer: _Outer) -> None:
        readings, shape, shortcut = into.readings, None, None
        for row in batch():
            if row.shape != shape or row.batch or not shortcut or shortcut.has_marks:
                shape, shortcut = row.shape, self._shortcut(topic, row, into, outer)
            if shortcut and (found := shortcut.read(row.values, outer.moment, outer.label)):
                readings += found
            else:
                self._read_closely(topic, policy, row, into, outer)
            if len(readings) > self._most_readings:
                raise too_many_fields(self._most_fields)

    def _read_closely(self, topic: str, policy: Policy, row: Row, into: Collector, outer: _Outer) -> Layout:
        layout = self._layouts[policy, row.shape, ()]
        cells, readings, start = row.values, into.readings, len(into.readings)
        own = device_name(layout.keys, cells) if layout.keys else ""
        device = _joined(outer.device, own) if outer.device else own
        marks = roster = None
        if layout.candidates:
            layout, device, roster, marks = self._identify(topic, layout, policy, row, device)
        label = find_label(layout.labels, cells, layout.numeric_labels)[1] if layout.labels else None
        label = label or outer.label
        if outer.allowance:
            outer.allowance.charge(layout, device)
        for group in layout.groups:
            clock, moment = self._time(topic, layout, group, cells) if group.clocks else (-1, None)
            moment = moment or outer.moment
            time, style = (None, _UTC) if moment is None else (moment.seconds, moment.style)
            plain, others = self.slots.named[topic, group, device, style]
            for index, series, slot in plain:
                cell = cells[index]
                if type(cell) is float:
                    readings.append(Reading(series, cell, time, label))
                elif type(cell) is int and abs(cell) < LARGEST_WHOLE:
                    readings.append(Reading(series, float(cell), time, label))
                else:
                    self.slots.read(slot, series, layout, cells, time, label, into)
            for index, series, slot in others:
                if index != clock:
                    self.slots.read(slot, series, layout, cells, time, label, into)
            if into.left_out is not None and moment:
                into.moments[moment.seconds] = moment
        if layout.has_competitor and None in cells and style < _DATE:
            self.slots.note_filling(topic)
        if (not readings and layout.left_out) or into.left_out is not None:
            self._account(topic, layout, cells, into)
        if row.batch is not None:
            allowance = outer.allowance
            if not allowance and into.size > self._most_fields:  # Each field takes a byte at least.
                (allowance := _Allowance(self._most_fields)).charge(layout, device)
            moment = self._time(topic, layout, layout.groups[0], cells)[1] if layout.paths else None
            around = _Outer(moment or outer.moment, label, device, allowance)
            self._read_batch(topic, policy, row.batch, into, around)
        is_held = layout.may_have_newcomers and self._hold_back(topic, layout, own, start, into)
        if marks and roster:
            again = partial(self.read, topic, policy, row, outer=outer)
            size = 600 + 4 * sum(map(getsizeof, cells)) + (12 * into.size if row.batch else 0)
            sighting = Sighting(marks, readings[start:], into.message, again)
            self.rosters.survey(roster, layout, sighting, size, into)
            if roster.keys:
                self._split(roster, start, into)
        elif row.batch is None and len(readings) > start and len(layout.groups) == 1 and not is_held:
            key = topic, row.shape, outer.device
            self.shortcuts.learn(key, layout, device, roster, cells, readings[start:])
        return layout

    def _identify(
        self, topic: str, layout: Layout, policy: Policy, row: Row, device: str
    ) -> tuple[Layout, str, Roster, dict[str, str] | None]:
        """Follow the keys that surveys have found. What they leave may be surveyed in turn."""
        cells, roster = row.values, self.rosters[topic, layout.root, device]
        while True:
            if not roster.keys:
                if roster.is_quiet(layout, cells):
                    return layout, device, roster, None
                marks = self.rosters.marks(roster, layout, cells, layout.has_competitor or row.has_results)
                if not roster.keys:
                    return layout, device, roster, marks
            layout = self._layouts[policy, row.shape, layout.learned + roster.keys]
            found = ((key, cells[layout.found[key]]) for key in roster.keys if key in layout.found)
            marks = {key: bounded(str(cell)) for key, cell in found if cell is not None}
            part = ",".join([f"{layout.key_names[key]}={escape_key(mark)}" for key, mark in marks.items()])
            if not roster.owns(marks):
                device = _joined(device, part)
            roster = self.rosters[*roster.scope, part]

    def _split(self, roster: Roster, start: int, into: Collector) -> None:
        """Read the survey's rows again, each under its own device."""
        del into.readings[start:]
        for sighting in self.rosters.take(roster):
            if not roster.known:
                into.withdraw(sighting.readings)
            if not roster.owns(sighting.marks):
                sighting.again(into)

    def _hold_back(self, topic: str, layout: Layout, device: str, start: int, into: Collector) -> bool:
        """Whether the row has newcomers, whose readings may have to wait."""
        has_new = False
        for (place, member), paths in (layout.members or {("", device): set()}).items():
            if not self._newcomers.knows(topic, place, member):
                has_new = True
                own: list[Reading] = []
                others: list[Reading] = []
                for reading in into.readings[start:]:
                    (own if not place or reading.series.field in paths else others).append(reading)
                counted = self._newcomers.admit(topic, place, member, own, into)
                if len(counted) != len(own):
                    into.readings[start:] = counted + others
                    into.leave_out(member, outcome.NEWCOMER)
        return has_new

    def _time(self, topic: str, layout: Layout, group: Group, cells: list[Any]) -> tuple[int, Moment | None]:
        """The field that gives the group's time, and that time."""
        for clock, trust in group.clocks:
            if (moment := read_clock(cells[clock], trust)) is not None:
                break
        else:
            for clock, trust in group.clocks:
                if trust is not Trust.HINTED and (moment := spelled_clock(cells[clock], topic, self._memory)):
                    break
            else:
                return -1, None
        if moment.style is _DATE and layout.time_of_day is not None:
            return clock, with_time_of_day(moment, cells[layout.time_of_day])
        return clock, moment

    def _account(self, topic: str, layout: Layout, cells: list[Any], into: Collector) -> None:
        """Say what became of the fields that were never going to be readings."""
        omissions = dict(layout.left_out)
        for index, why in omissions.items():
            if why.reason == "not_watched" and not isinstance(as_value(cells[index], None), Value):
                omissions[index] = Omission("no_numbers", why.phrase.partition(";")[0])  # No rule would help.
        for group in layout.groups:
            used = self._time(topic, layout, group, cells)[0]
            for clock, _ in group.clocks:
                if clock == used:
                    omissions[clock] = outcome.THE_TIME if layout.paths[clock] else A_TIMESTAMP
                    break
                if layout.left_out.get(clock) is A_TIMESTAMP:
                    omissions[clock] = outcome.UNUSABLE_TIME
        for index, why in omissions.items():
            if cells[index] is not None:
                into.leave_out(layout.paths[index], why)


def _lay_out(key: _LayoutKey) -> tuple[Layout, int]:
    policy, shape, learned = key
    layout = Layout(shape[0](*shape[1:]), policy, learned)
    return layout, layout.size() + size_of(shape)


def _joined(outer: str, inner: str) -> str:
    return bounded(f"{outer},{inner}" if outer and inner else outer or inner)
