"""What the browser is told of incidents and peer groups."""

from collections.abc import Iterable, Mapping

from msgspec.structs import asdict

from monitor.engine import AlarmEvent, IncidentEvent, Stream
from monitor.fleet import GroupView
from monitor.report.thinning import Rows
from monitor.report.views import View, heading, means, naming

_MOST_LISTED = 200  # streams of an incident, or members of a group
_MOST_DRAWN, _POINTS = 30, 240


def ongoing(event: IncidentEvent, streams: Mapping[str, Stream]) -> list[Stream]:
    """Its streams that still fire, or are still silent."""
    if event.status != "firing":
        return []
    alarms, members = set(event.alarms), filter(None, map(streams.get, event.streams))
    return [stream for stream in members if stream.silent or (stream.alarm and stream.alarm.id in alarms)]


def settled(event: IncidentEvent, streams: Mapping[str, Stream]) -> list[Stream]:
    """Its streams that it left at a new level. They want an answer even after it has ended."""
    alarms, members = set(event.alarms), filter(None, map(streams.get, event.streams))
    return [it for it in members if not it.alarm and it.settled and it.settled.episode in alarms]


def incident(
    event: IncidentEvent,
    streams: Mapping[str, Stream],
    alarms: Iterable[AlarmEvent],
    now: float | None = None,
) -> View:
    """`alarms` are its alarms that are at hand, and those that resolved them.

    The `cause` is the alarm that it lists first, with the move so far if that still fires.
    """
    known = list(alarms)
    first = {alarm.stream: alarm for alarm in reversed(known) if alarm.status == "firing"}
    active, lead = ongoing(event, streams), streams.get(event.streams[0])
    moved = settled(event, streams)
    firing = {s.series.name: s.alarm for s in active if s.alarm}
    first |= firing
    cause = next((it for it in (*firing.values(), *known) if it.id == event.alarms[0]), None)

    def member(name: str) -> View:
        names = naming(streams[name]) if name in streams else {"name": name}
        return names | {"alarm": first[name].id if name in first else None}

    return {key: getattr(event, key) for key in ("id", "status", "time", "end_time", "message")} | {
        "lead": lead and heading(lead, now),
        "cause": cause,
        "cause_end": next((it for it in known if cause and it.episode == cause.id != it.id), None),
        "members": [member(name) for name in event.streams[:_MOST_LISTED]],
        "size": len(event.streams),
        "alarms": len(event.alarms),
        "firing": len(firing),
        "silent": sum(stream.silent for stream in active),
        "ongoing": len(active),
        "settled": [stream.series.name for stream in moved],
        "muted": bool(active or moved) and all(stream.muted(now) for stream in (*active, *moved)),
        "acknowledged": bool(firing) and all(streams[name].acknowledged for name in firing),
    }


def key_of(peers: GroupView) -> str:
    return f"{peers.name}#{peers.field}"


def briefs(groups: Iterable[GroupView]) -> list[View]:
    """Those with a firing member first."""
    listed: list[View] = [
        {"key": key_of(it), "name": it.name, "field": it.field, "firing": sum(m.firing for m in it.members)}
        for it in groups
    ]
    return sorted(listed, key=lambda brief: not brief["firing"])


def drawn_streams(peers: GroupView) -> list[str]:
    """The oddest members, and their departures."""
    return [name for member in peers.members[:_MOST_DRAWN] for name in (member.stream, member.derived)]


def group(
    peers: GroupView, streams: Mapping[str, Stream], rows: Mapping[str, Rows], now: float | None = None
) -> View:
    """`rows` holds the readings of its `drawn_streams`."""

    def line(name: str) -> View | None:
        return means(rows[name], _POINTS) if name in rows else None

    members = [
        asdict(member)
        | {
            "stream": heading(streams[member.stream], now),
            "derived": heading(streams[member.derived], now) if member.derived in streams else None,
            "readings": line(member.stream),
            "departures": line(member.derived),
        }
        for member in peers.members[:_MOST_LISTED]
        if member.stream in streams
    ]
    return {"key": key_of(peers), "size": len(peers.members), "members": members}
