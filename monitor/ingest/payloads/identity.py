"""Which field tells apart the devices, tags or events that share a topic.

A topic's first rows are kept while it is surveyed. If a field turns out to name devices, they are read
again under its values. A device that had the topic to itself for longer keeps its streams' plain names.
"""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from operator import itemgetter
from typing import Any

from msgspec import Struct

from monitor.ingest import apart
from monitor.ingest.apart import Verdict
from monitor.ingest.names import UUID, Identity, squash
from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.cells import is_text
from monitor.ingest.payloads.layout import Candidate, Layout
from monitor.ingest.payloads.memory import Memory, quoted
from monitor.ingest.payloads.outcome import Collector
from monitor.ingest.payloads.rows import bounded
from monitor.model import Reading
from monitor.model.hints import suggested

Scope = tuple[Any, ...]  # The topic, then the place in the document and the device so far.

_ALONE = 16  # rows after which a lone device keeps the plain names
_LONGEST_SURVEY, _LONGEST_ID_SURVEY = 64, 256
_HELD_BYTES = 32 * MEGABYTE


class Sighting(Struct):
    marks: dict[str, str]  # by candidate
    readings: list[Reading]
    message: int
    again: Callable[[Collector], object]  # reads the row once more


class Roster:
    """What is known of one scope."""

    def __init__(self, scope: Scope, memory: Memory) -> None:
        self.scope, self.note = scope, "devices " + bounded(repr(scope), 1024)
        keys, known, dismissed = memory.get(self.note, ((), {}, ()))
        self.keys: tuple[str, ...] = tuple(keys)
        self.known: dict[str, str] = known  # the marks of the device that keeps the plain names
        self.dismissed: tuple[str, ...] = tuple(dismissed)
        self.quiet: dict[int, tuple[Callable[[list[Any]], object], object]] = {}  # by layout: no news
        self.sightings: list[Sighting] = []
        self.seen: dict[str, Counter[str]] = {}
        self.size = 0

    def is_quiet(self, layout: Layout, cells: list[Any]) -> bool:
        quiet = self.quiet.get(layout.serial)
        return quiet is not None and quiet[0](cells) == quiet[1]

    def owns(self, marks: dict[str, str]) -> bool:
        return bool(self.known) and all(marks.get(key) == self.known.get(key) for key in self.keys)


class Rosters(Cache[Scope, Roster]):
    def __init__(self, memory: Memory, older: Callable[[str], bool]) -> None:
        super().__init__(48 * MEGABYTE, self._open)
        self._memory, self._older = memory, older
        self._surveys: dict[Scope, Roster] = {}
        self._held = 0

    def _open(self, scope: Scope) -> tuple[Roster, int]:
        return self._surveys.get(scope) or Roster(scope, self._memory), 1200 + 2 * size_of(scope)

    def marks(self, roster: Roster, layout: Layout, cells: list[Any], results: bool) -> dict[str, str]:
        """The row's values that may name a device, if any is news. It may settle `keys` at once."""
        topic, marks, watched = roster.scope[0], {}, []
        for field, (index, kind, is_weak) in layout.candidates.items():
            cell = cells[index]
            is_unit = kind is Identity.ID and squash(field).endswith("unit")
            if field in roster.dismissed or (is_unit and (cell == "" or apart.is_unit_of_measure(str(cell)))):
                continue
            is_word = is_text(cell) and not apart.is_state("", cell)
            is_number = not is_weak and str(cell).lstrip("-").isdigit()
            if kind or is_word or is_number or (results and field in layout.events):
                watched.append(index)
                if type(cell) in (str, int):
                    marks[field] = bounded(str(cell))
        events = [field for field in layout.events if field in marks] if results else []
        if events and not (self._older(topic) or roster.known or roster.sightings):
            roster.keys = tuple(field for field in events if squash(marks[field]) not in squash(topic))
        if roster.keys:
            self._save(roster)
        elif not marks or (not roster.sightings and marks.items() <= roster.known.items()):
            look = itemgetter(*watched) if watched else len
            if len(roster.quiet) < 8:
                roster.quiet[layout.serial] = look, look(cells)
            return {}
        return marks

    def survey(self, roster: Roster, layout: Layout, sighting: Sighting, size: int, into: Collector) -> None:
        """Weigh a row that has been read. If that settles `keys`, the rows so far await `take`."""
        topic = roster.scope[0]
        if not roster.sightings:
            roster.quiet.clear()
            roster.seen = {field: Counter([mark]) for field, mark in roster.known.items()}
            self._surveys[roster.scope] = roster
        roster.sightings.append(sighting)
        roster.size += size
        self._held += size
        for field, mark in sighting.marks.items():
            roster.seen.setdefault(field, Counter())[mark] += 1
        varying = {name: it for name, it in layout.candidates.items() if len(roster.seen.get(name, ())) > 1}
        if key := next((field for field, it in varying.items() if _splits(roster, layout, field, it)), None):
            events = tuple(it for it in layout.events if it in roster.seen)
            roster.keys = events if key in events else (key,)
            return
        ids = [field for field, it in varying.items() if it.kind is Identity.ID]
        is_long = ids or any(_are_many(roster.seen[field]) for field in varying)
        length = _LONGEST_ID_SURVEY if is_long else _LONGEST_SURVEY if varying else _ALONE
        if len(roster.sightings) >= length:
            doubts = [field for field in ids if not UUID.fullmatch(next(iter(roster.seen[field])))]
            doubts += [name for name, it in varying.items() if _judge(roster, name, it) is Verdict.DOUBTFUL]
            for field in doubts[: len(roster.scope) == 3]:  # Once split, a topic has its devices.
                message = f"`{field}` may tell devices apart. Their readings are merged until a rule says so."
                into.notices += self._memory.notice(topic, message, f"key_fields = [{quoted(field)}]")
            self.take(roster)
        while self._held > _HELD_BYTES:
            self.take(next(iter(self._surveys.values())))

    def take(self, roster: Roster) -> list[Sighting]:
        """End the survey."""
        if not roster.keys:
            roster.dismissed += tuple(field for field, seen in roster.seen.items() if len(seen) > 1)
            roster.known = {field: next(iter(seen)) for field, seen in roster.seen.items() if len(seen) == 1}
        sightings, roster.sightings, roster.seen = roster.sightings, [], {}
        self._held -= roster.size
        roster.size = 0
        del self._surveys[roster.scope]
        self._save(roster)
        return sightings

    def _save(self, roster: Roster) -> None:
        self._memory.set(roster.note, (roster.keys, roster.known, roster.dismissed))


def _splits(roster: Roster, layout: Layout, field: str, candidate: Candidate) -> bool:
    rows, seen, kind = roster.sightings, roster.seen[field], candidate.kind
    mark = rows[-1].marks.get(field, "")
    if kind is Identity.PLACE:  # Beside an id that stays the same, one device has moved or been renamed.
        ids = (name for name, it in layout.candidates.items() if it.kind and it.kind <= Identity.ID)
        sure = suggested(mark) if candidate.is_weak else all(len(roster.seen.get(it, "")) != 1 for it in ids)
    elif kind is Identity.ID:
        pairs = ((a, b) for a, b in pairwise(rows[-2:]) if a.message == b.message)
        sure = field in roster.known or mark.isalpha() or any(_time(a) == _time(b) for a, b in pairs)
        if not sure and seen[mark] > 1:  # Ids come round again, and not only in rows that are sent again.
            distinct = {(row.marks.get(field), *((r.time, r.value) for r in row.readings)) for row in rows}
            sure = 2 * len(distinct) >= 3 * len(seen) and apart.switches(_marks(rows, field)) >= len(seen)
    else:
        sure = kind not in (None, Identity.OTHER_ID) and not (kind is Identity.DEVICE and mark.isdigit())
    if not sure and len(rows) % _ALONE == 0:
        sure = _judge(roster, field, candidate) is Verdict.APART
    return bool(sure) and (field in roster.known or _collide(rows, field))


def _are_many(seen: Counter[str]) -> bool:
    """Names that come round again, but are too many to do so four times in a short survey."""
    return _LONGEST_SURVEY / 4 < len(seen) < seen.total() and not next(iter(seen)).lstrip("-").isdigit()


def _judge(roster: Roster, field: str, candidate: Candidate) -> Verdict:
    """Link quality is left out, since it also differs by the gateway that heard one device."""
    rows = [row for row in roster.sightings if field in row.marks]
    if 4 * len(roster.seen[field]) > len(rows):
        return Verdict.ONE_DEVICE
    marked = ((it.series, row.marks[field], it.value) for row in rows for it in row.readings)
    readings = [(series.name, mark, value) for series, mark, value in marked if series.role != "diagnostic"]
    enough = apart.FAR if candidate.is_weak else 0
    return apart.judge(field, _marks(rows, field), readings, candidate.kind is not None, enough)


def _time(row: Sighting) -> float | None:
    return next((it.time for it in row.readings if it.time is not None), None)


def _marks(rows: list[Sighting], field: str) -> list[str]:
    return [row.marks.get(field, "") for row in rows]


def _collide(rows: list[Sighting], field: str) -> bool:
    """Devices that send different fields are apart already."""
    first: dict[str, str] = {}
    marked = ((it.series.name, row.marks[field]) for row in rows if field in row.marks for it in row.readings)
    return any(first.setdefault(name, mark) != mark for name, mark in marked)
