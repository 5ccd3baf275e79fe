"""Gather alarms and silences that begin together, or on one device, into incidents.

Who joins what depends only on the members' own times. So it is the same live, in a replay and after a
crash, however the readings are batched, and however late an incident is closed.
"""

import hashlib
from collections import deque
from collections.abc import Iterable, Mapping
from itertools import islice

from monitor.engine import Stream
from monitor.fleet.incident import Incident
from monitor.fleet.members import Ending, Member

_MOST_COMPARED = 64  # of the newest incidents, so that an alarm costs the same however many are open
_TIMES_REMEMBERED = 1000


class Incidents:
    """The open ones. Callers drain `grown`, and `changed` if they store the members."""

    def __init__(self, members: Iterable[Member] = (), named_times: Iterable[float] = ()) -> None:
        self.open: dict[str, Incident] = {}  # oldest first
        self.members: dict[str, Member] = {}  # in the order of joining
        self.quiet: dict[str, Incident] = {}  # those in which nothing fires
        self.grown: set[str] = set()
        self.changed: set[str] = set()  # members, also those that are gone
        self.named_times = deque(named_times, _TIMES_REMEMBERED)
        self._by_device: dict[str, dict[str, Incident]] = {}
        self._serial = 0
        ordered = sorted(members, key=lambda member: member.serial)
        for member in ordered:
            self._place(member, self.open.get(member.incident))
        self.grown.clear()
        self.changed.clear()

    def add(self, member: Member) -> Incident:
        newest = islice(reversed(self.open.values()), _MOST_COMPARED)
        begun = next((i for i in newest if i.is_open(member.fired) and i.gathers(member)), None)
        on_device = self._by_device.get(member.device, {}).values()
        candidates = [i for i in on_device if i.holds(member.device, member.fired)] + [begun] * bool(begun)
        incident = max(filter(None, candidates), key=lambda i: i.serial, default=None)
        member.with_device = incident is not begun
        if incident is None:
            member.incident = self._name(member)
        member.serial = self._serial + 1
        placed = self._place(member, incident)
        if incident is None:
            self._take_over(placed)
        return placed

    def end(self, ending: Ending) -> None:
        member = self.members.get(ending.episode)
        if member is None or member.ended is not None:
            return
        incident = self.open[member.incident]
        member.finish(ending, incident.joined[member.device])
        incident.note_end(member, ending.clock)
        self.changed.add(member.id)
        self._note_quiet(incident)

    def outlived(self, streams: Mapping[str, Stream]) -> list[Incident]:
        """The quiet ones whose streams have all gone on past the hold."""

        def passed(name: str, until: float) -> bool:
            return name not in streams or (streams[name].last_time or 0.0) > until

        return [
            incident
            for incident in self.quiet.values()
            if all(passed(member.streams[0], incident.until) for member in incident.members.values())
        ]

    def close(self, incident: Incident) -> None:
        del self.open[incident.id], self.quiet[incident.id]
        self.grown.discard(incident.id)
        self.changed.update(incident.members)
        for episode in incident.members:
            del self.members[episode]
        for device in incident.held_until:
            del self._by_device[device][incident.id]
            if not self._by_device[device]:
                del self._by_device[device]

    def _name(self, first: Member) -> str:
        """After its time where it can be, since alarms of one time come in no set order."""
        source = first.id
        if first.own_clock and first.fired not in self.named_times:
            self.named_times.append(first.fired)
            source = f"{first.fired:.6f}"  # as precise as an alarm tells it
        return hashlib.sha256(f"incident\0{source}".encode()).hexdigest()[:20]

    def _place(self, member: Member, incident: Incident | None) -> Incident:
        if incident is None:
            incident = self.open[member.incident] = Incident(member)
        else:
            incident.add(member)
        self._serial = max(self._serial, member.serial)
        self.members[member.id] = member
        self._by_device.setdefault(member.device, {})[incident.id] = incident
        self.grown.add(incident.id)
        self.changed.add(member.id)
        self._note_quiet(incident)
        return incident

    def _take_over(self, new: Incident) -> None:
        """When a line stops, a pump with an older incident goes with the stop, even if it spoke first."""
        first, moved = new.first, []
        for member in islice(reversed(self.members.values()), 1, None):
            if abs(first.fired - member.fired) > first.reach:
                break
            if member.with_device:
                moved.append(member)
        for member in reversed(moved):
            old = self.open[member.incident]
            old.remove(member)
            self.grown.add(old.id)
            self._note_quiet(old)
            self._serial += 1
            member.serial, member.with_device = self._serial, False
            self._place(member, new)

    def _note_quiet(self, incident: Incident) -> None:
        if incident.firing:
            self.quiet.pop(incident.id, None)
        else:
            self.quiet[incident.id] = incident
