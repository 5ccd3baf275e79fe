"""One incident: its members, how long it stays open, and its event."""

from collections import Counter
from math import inf

from monitor.engine.incident_event import IncidentEvent
from monitor.fleet.members import Member
from monitor.fleet.ranking import ranked

# A flood goes on gathering other devices for this many of its longest lulls. Without an end to it, the lone
# false alarms of a large fleet would join up into one incident for ever.
_LONGEST_FLOOD = 6
_FLOODING = 5  # alarms, from which one that is found late joins if it set in among them


class Incident:
    def __init__(self, first: Member) -> None:
        self.id, self.serial = first.incident, first.serial
        self.first = first  # Of those that fired at once, the same one in whatever order they came.
        self.members: dict[str, Member] = {}
        self.latest = first.fired  # when the last member that began with it fired
        self.gathered = 0  # members that began with it
        self.firing: Counter[str] = Counter()  # by device
        self.joined: Counter[str] = Counter()  # by device
        self.held_until: dict[str, float] = {}  # by device
        self.until = -inf
        self.hold = 0.0  # the longest of its members', or none once a person has ended one
        self.add(first)

    def add(self, member: Member) -> None:
        member.incident = self.id
        self.members[member.id] = member
        if not member.with_device:
            self.latest = max(self.latest, member.fired)
            self.gathered += 1
        if member.fired == self.first.fired and (member.onset, member.id) < (self.first.onset, self.first.id):
            self.first = member
        self.firing[member.device] += 1
        self.joined[member.device] += 1
        self.held_until.setdefault(member.device, -inf)
        if member.ended is not None:
            self.note_end(member, member.ended)

    def remove(self, member: Member) -> None:
        """It came for its device's sake, so the device stays."""
        del self.members[member.id]
        self.joined[member.device] -= 1
        if member.ended is None:
            self._count_down(member.device)

    def note_end(self, member: Member, ended: float) -> None:
        self._count_down(member.device)
        self.held_until[member.device] = max(self.held_until[member.device], ended + member.hold)
        self.until = max(self.until, ended + member.hold)
        self.hold = max(self.hold, member.hold) if member.hold else 0.0

    def is_open(self, clock: float) -> bool:
        return bool(self.firing) or clock <= self.until

    def gathers(self, member: Member) -> bool:
        """Whether an alarm begins with it: by their onsets, or by being part of its flood."""
        first = self.first
        if member.sets_in_with(first):
            return True
        lull = max(first.lull(self.gathered), member.lull(self.gathered))
        last = first.fired + _LONGEST_FLOOD * lull
        if self.gathered >= _FLOODING and first.onset <= member.onset <= min(self.latest, last):
            return True
        return first.fired - max(first.reach, member.reach) <= member.fired <= min(self.latest + lull, last)

    def holds(self, device: str, clock: float) -> bool:
        """A device that is well again is let go, or one dead sensor would hide all later faults."""
        return device in self.firing or clock <= self.held_until[device]

    def event(self, status: str) -> IncidentEvent:
        members = ranked(self.members.values())
        streams = list(dict.fromkeys(name for member in members for name in member.streams))
        last = max(members, key=lambda member: -inf if member.ended is None else member.ended)
        message = members[0].message
        if len(members) > 1:
            message = f"{_tally(members, len(streams), len(self.held_until))}. Likeliest cause: {message}"
        ended = status == "resolved"
        return IncidentEvent(
            id=self.id,
            status=status,
            time=self.first.time,
            onset_time=min(members, key=lambda member: member.onset).onset_time,
            end_time=last.end_time if ended else None,
            alarms=[member.id for member in members],
            streams=streams,
            message=f"Ended: {message}" if ended else message,
        )

    def _count_down(self, device: str) -> None:
        self.firing[device] -= 1
        if not self.firing[device]:
            del self.firing[device]


def _tally(members: list[Member], streams: int, devices: int) -> str:
    silences = sum(member.silence for member in members)
    counts = (len(members) - silences, "alarm"), (silences, "silence")
    what = " and ".join(_counted(*count) for count in counts if count[0])
    return f"{what} on {_counted(streams, 'stream')}" + (f" of {devices:,} devices" if devices > 1 else "")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
