"""A message that is like an earlier one on its topic is read without a second look."""

import re
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from msgspec import Struct

from monitor.ingest.payloads.cells import LARGEST_WHOLE, as_value
from monitor.ingest.payloads.clocks import Clocks, read_clock
from monitor.ingest.payloads.identity import Roster
from monitor.ingest.payloads.layout import Candidate, Layout
from monitor.ingest.payloads.outcome import BOOLEAN, TEXT
from monitor.ingest.values import Value
from monitor.model import Reading, Series

_is_plain = re.compile(r"-?[0-9]{1,3}|-?[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,15})").fullmatch  # in any locale


class Shortcut(Struct):
    """It holds while the fields that are no readings, but could bear on them, stay the same."""

    numbers: list[tuple[int, Series]]
    clock: Clocks
    look: Callable[[list[Any]], object] | None
    expected: object
    roster: Roster | None

    def read(self, cells: list[Any]) -> list[Reading] | None:
        """None if the message needs the whole reader."""
        if (self.look and self.look(cells) != self.expected) or (self.roster and not self.roster.quiet):
            return None
        time, readings = None, []
        for index, trust in self.clock:
            moment = read_clock(cells[index], trust)
            if moment is None or moment.style is not self.numbers[0][1].time_style:
                return None
            time = moment.seconds
        for index, series in self.numbers:
            cell = cells[index]
            if type(cell) is not float:
                if not (
                    _is_plain(cell) if type(cell) is str else type(cell) is int and abs(cell) < LARGEST_WHOLE
                ):
                    return None
                cell = float(cell)
            readings.append(Reading(series, cell, time))
        return readings


def _is_watched(roster: Roster, field: str, candidate: Candidate) -> bool:
    return field in roster.known or (candidate.kind is not None and field not in roster.dismissed)


def shortcut_for(
    layout: Layout, cells: list[Any], roster: Roster | None, readings: list[Reading]
) -> Shortcut | None:
    """From a message that has been read, if it was a plain one."""
    clock = layout.groups[0].clocks[:1]
    slots = [slot for slot in layout.slots if not clock or slot.index != clock[0][0]]
    numbers = [slot.index for slot in slots if isinstance(as_value(cells[slot.index], None), Value)]
    words = [slot.index for slot in slots if as_value(cells[slot.index], None) in (TEXT, BOOLEAN)]
    is_plain = not any(slot.doubt or slot.flags for slot in slots)
    is_plain &= all(type(cells[at]) is not str or _is_plain(cells[at]) for at in numbers)
    if not is_plain or len(numbers) != len(readings) or len(numbers) + len(words) < len(slots):
        return None
    if clock and (
        read_clock(cells[clock[0][0]], clock[0][1]) is None or layout.time_of_day not in (None, clock[0][0])
    ):
        return None
    marks = (it.at for field, it in layout.candidates.items() if roster and _is_watched(roster, field, it))
    units = (slot.unit_at for slot in slots if slot.unit_at is not None)
    watched = {*words, *marks, *units, *(at for _, at in layout.keys)}
    look = itemgetter(*watched) if watched else None
    series = [reading.series for reading in readings]
    return Shortcut(list(zip(numbers, series, strict=True)), clock, look, look and look(cells), roster)
