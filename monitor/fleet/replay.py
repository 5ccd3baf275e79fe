"""History through the engine by blocks, with the derived streams and incidents that live would give."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from monitor.engine import AlarmEvent, Engine, Event
from monitor.engine.derived import Tapped
from monitor.engine.incident_event import IncidentEvent
from monitor.fleet.deriver import Deriver
from monitor.fleet.incident import Incident
from monitor.fleet.incidents import Incidents
from monitor.fleet.members import alarm_ending, alarm_member
from monitor.fleet.rounds import FEWEST_MEMBERS
from monitor.fleet.steps import Backlog
from monitor.model import Block, Series, printable

Floats = NDArray[np.float64]
_Source = tuple[float, float, Tapped]  # when it was known, its own clock, and a reading


class FleetReplay:
    def __init__(self, engine: Engine) -> None:
        self.deriver = Deriver()
        self._engine = engine
        self._tapped = engine.start_tapping()
        self._incidents = Incidents()
        self._closed: list[Incident] = []
        self._backlog = Backlog()
        self._first: dict[str, float] = {}

    def feed(self, blocks: Sequence[Block]) -> Iterator[tuple[Block, list[Event]]]:
        """Count a round: blocks with no reading later than any of the next round's. Derived blocks follow."""
        pending: Sequence[tuple[Block, Floats | None]] = [(block, None) for block in blocks]
        while pending:
            sources: list[_Source] = []
            for given, known in pending:
                block, events = self._engine.count_block(given)
                if len(block.values) and block.series.name in self._engine.streams:
                    clocks = self._clocks(block)
                    known = clocks if known is None else known
                    self._observe(block.series.name, clocks, known, events)
                    if self._tapped:
                        ordered = np.maximum.accumulate(known).tolist()
                        sources += zip(ordered, clocks.tolist(), self._tapped, strict=True)
                        self._tapped.clear()
                yield given, events
            pending = self._derive(sources)
        self._backlog.apply(self._incidents)
        self._incidents.changed.clear()
        for incident in self._incidents.outlived(self._engine.streams):
            self._incidents.close(incident)
            self._closed.append(incident)

    def incidents(self) -> list[IncidentEvent]:
        """As they stand, oldest first. One in which nothing fires is over, since nothing more will come."""
        return [incident.event("firing" if incident.firing else "resolved") for incident in self._all()]

    def incident_events(self) -> list[IncidentEvent]:
        """For each, `firing` with all that joined it, and `resolved` if it is over."""
        return [
            incident.event(status)
            for incident in self._all()
            for status in ("firing", "resolved")[: 1 if incident.firing else 2]
        ]

    def notes(self) -> list[str]:
        idle = [key[1] or key[0] for key, group in self.deriver.peer_groups.items() if not group.count]
        if not idle:
            return []
        names = ", ".join(map(printable, idle[:3])) + (f" and {len(idle) - 3} more" if len(idle) > 3 else "")
        return [
            f"No peers for {names}: it takes {FEWEST_MEMBERS} or more --by groups, "
            "or columns named alike (T1, T2, T3), with readings at about the same times."
        ]

    def _all(self) -> list[Incident]:
        return sorted([*self._closed, *self._incidents.open.values()], key=lambda i: i.serial)

    def _clocks(self, block: Block) -> Floats:
        if block.times is not None:
            return block.times
        if block.order is not None:
            return block.order
        count = self._engine.streams[block.series.name].lists.n
        return np.arange(count - len(block.values), count, dtype=np.float64)

    def _observe(self, name: str, clocks: Floats, known: Floats, events: list[Event]) -> None:
        stream = self._engine.streams[name]
        first = self._first.setdefault(name, float(clocks[0]))
        for alarm in (event for event in events if isinstance(event, AlarmEvent)):
            clock = float(known[alarm.index - stream.lists.n - 1])
            if alarm.status == "firing":
                self._backlog.add(name, alarm_member(alarm, stream, clock, first))
            else:
                self._backlog.add(name, alarm_ending(alarm, clock))

    def _derive(self, sources: list[_Source]) -> list[tuple[Block, Floats]]:
        """Each derived block, with the clock at which each of its readings was known."""
        made: defaultdict[Series, list[tuple[float, float, float]]] = defaultdict(list)
        dated: dict[Series, bool] = {}
        streams = self._engine.streams
        for now, clock, reading in sorted(sources, key=itemgetter(0)):
            for series, sample in self.deriver.derive(reading, clock):
                if series.name in streams and not streams[series.name].series.derived:
                    continue  # A column has that name.
                made[series].append((sample.value, sample.clock, now))
                dated[series] = reading.time is not None
        blocks = []
        for series, rows in made.items():
            values, clocks, known = np.array(rows).T.copy()
            block = Block(series, values, clocks) if dated[series] else Block(series, values, order=clocks)
            blocks.append((block, known))
        return blocks
