"""Put an incident's members in order, the likeliest cause first."""

from collections.abc import Collection
from math import inf

from monitor.engine.derived import PEERS
from monitor.fleet.members import Member

_FLOOD = 10  # More alarms than this are a flood, as in ISA-18.2.
_FAINT = 5.0  # noise deviations; a young stream's wander seldom goes further
_MAIN_WAVE = 0.5  # of the largest wave's alarms. A restart may be larger than the stop before it.


def ranked(members: Collection[Member]) -> list[Member]:
    """By onset, and then by size. Onsets within one reading of each other are equal.

    A large plant always has a few alarms open, so those that had no part in a flood come after it.
    """
    clear = [member for member in members if not _is_faint(member)]
    flooded = len(members) > _FLOOD and len(clear) > _FLOOD // 2
    onsets = _after_sources(members, {it.id: _onset_in_flood(it) if flooded else it.onset for it in members})
    start = _start_of_flood(clear, onsets) if flooded else -inf
    ordered = sorted(members, key=lambda member: (onsets[member.id], member.id))
    lead, keys = ordered[0], {}
    for member in ordered:
        if onsets[member.id] - onsets[lead.id] > 0.9 * min(lead.pace, member.pace):
            lead = member
        keys[member.id] = _last_effect(member) < start, onsets[lead.id], -member.size, member.streams
    return sorted(ordered, key=lambda member: keys[member.id])


def _is_faint(member: Member) -> bool:
    return member.provisional and member.size < _FAINT


def _onset_in_flood(member: Member) -> float:
    """Of so many guesses at an onset, some on young streams are far too early."""
    if _is_faint(member):
        return member.fired
    return max(member.onset, member.fired - member.lead_time) if member.provisional else member.onset


def _after_sources(members: Collection[Member], onsets: dict[str, float]) -> dict[str, float]:
    """A departure that fires after its own source is an echo of it, whatever its estimated onset."""
    sources: dict[str, Member] = {}
    for member in members:
        sources.setdefault(member.streams[0] + PEERS, member)
    for member in members:
        if (source := sources.get(member.streams[0])) and source.fired <= member.fired:
            onsets[member.id] = max(onsets[member.id], onsets[source.id])
    return onsets


def _start_of_flood(members: list[Member], onsets: dict[str, float]) -> float:
    """Of its first large wave: a run of onsets with no long lull in it."""
    waves: list[list[float]] = []
    for member in sorted(members, key=lambda member: onsets[member.id]):
        if not waves or onsets[member.id] - waves[-1][-1] > member.lull(_FLOOD):
            waves.append([])
        waves[-1].append(onsets[member.id])
    largest = max(map(len, waves))
    return next(wave[0] for wave in waves if len(wave) >= _MAIN_WAVE * largest)


def _last_effect(member: Member) -> float:
    """Until when it could have set off a flood. A provisional alarm may be wander, however long it lasts."""
    if member.provisional:
        return member.fired + (member.lead_time if member.ended is None else 0.0)
    return inf if member.ended is None else member.ended + member.lead_time
