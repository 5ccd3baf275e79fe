"""The service's incidents: stored with the alarms that make them, and told at a bearable pace."""

from collections.abc import Iterable, Sequence

from monitor.engine import AlarmEvent, Engine, Event
from monitor.engine.incident_event import IncidentEvent
from monitor.engine.silence import SilenceEvent
from monitor.fleet import Incidents
from monitor.fleet.incident import Incident
from monitor.fleet.members import Ending, Member, alarm_ending, alarm_member, seconds_of, silence_member
from monitor.fleet.steps import Backlog
from monitor.store.derivation import Derivation
from monitor.store.notes import Notes

_MEMBERS, _NAMES = "incident-members", "incident-names"
# Each event lists every member, so a large incident is told again less often.
_SECONDS_BETWEEN_UPDATES, _SECONDS_PER_MEMBER = 1.0, 0.01


class StoredIncidents:
    def __init__(self, notes: Notes, engine: Engine, derivation: Derivation) -> None:
        self._notes, self._engine, self._derivation = notes, engine, derivation
        self._incidents = Incidents(
            notes.read(_MEMBERS, Member).values(), notes.read(_NAMES, list[float]).get("", ())
        )
        self._saved_names = list(self._incidents.named_times)[-1:]
        self._backlog = Backlog()
        self._told: dict[str, float] = dict.fromkeys(self._incidents.open, 0.0)
        self._quiet_since: dict[str, float] = {}  # Not stored: time that we were away for does not count.
        # An alarm that fired before there were incidents gets one.
        self.observe([s.alarm for s in engine.streams.values() if s.alarm and not self.of(s.alarm.id)], 0.0)

    @property
    def unsaved(self) -> bool:
        return bool(self._incidents.changed)

    def of(self, episode: str) -> str | None:
        """The id of the open incident that holds this alarm or silence."""
        member = self._incidents.members.get(episode)
        return member.incident if member else None

    def get(self, identity: str) -> IncidentEvent | None:
        """An open incident as it stands."""
        incident = self._incidents.open.get(identity)
        return incident.event("firing") if incident else None

    def open(self) -> list[IncidentEvent]:
        """Newest first."""
        return [incident.event("firing") for incident in reversed(self._incidents.open.values())]

    def observe(self, events: Iterable[Event], now: float) -> None:
        """Call it with the events of each step, before the next."""
        for event in events:
            if isinstance(event, AlarmEvent):
                self._backlog.add(event.stream, self._step_of(event, now))
            elif isinstance(event, SilenceEvent) and event.status == "firing":
                stream = self._engine.streams.get(event.streams[0]) if event.streams else None
                self._backlog.add(event.topic, silence_member(event, stream, now))
            elif isinstance(event, SilenceEvent):
                self._backlog.add(event.topic, Ending(event.episode, now, event.time))

    def settle(self, now: float) -> Sequence[IncidentEvent]:
        """The events that are due. Call it before each commit, and several times a second."""
        incidents = self._incidents
        if self._backlog:
            self._backlog.apply(incidents)
            self._quiet_since = {
                identity: since
                for identity, since in self._quiet_since.items()
                if identity in incidents.quiet and identity not in incidents.grown
            }
        if not incidents.grown and not incidents.quiet:
            return ()
        due = [incident for identity, incident in incidents.open.items() if self._update_due(identity, now)]
        events = [incident.event("firing") for incident in due]
        incidents.grown.difference_update(incident.id for incident in due)
        self._told.update((incident.id, now) for incident in due)
        waited = [incident for incident in incidents.quiet.values() if self._has_waited(incident, now)]
        for incident in dict.fromkeys([*incidents.outlived(self._engine.streams), *waited]):
            events.append(incident.event("resolved"))
            incidents.close(incident)
            del self._told[incident.id], self._quiet_since[incident.id]
        return events

    def save(self) -> None:
        """Call it inside the transaction that stores the events, and `saved` once that has succeeded."""
        incidents = self._incidents
        if incidents.changed:
            self._notes.write(_MEMBERS, {key: incidents.members.get(key) for key in incidents.changed})
            if (names := list(incidents.named_times))[-1:] != self._saved_names:
                self._notes.write(_NAMES, {"": names})

    def saved(self) -> None:
        if self._incidents.changed:
            self._saved_names = list(self._incidents.named_times)[-1:]
            self._incidents.changed.clear()

    def _step_of(self, alarm: AlarmEvent, now: float) -> Member | Ending:
        stream, clock = self._engine.streams.get(alarm.stream), seconds_of(alarm.time)
        known, cleared = self._derivation.known_at.get(alarm.stream, ()), alarm.outcome == "cleared"
        if stream and not cleared and 0 <= stream.lists.n - alarm.index < len(known):
            clock = known[alarm.index - stream.lists.n - 1]
        clock = now if clock is None else clock
        if alarm.status != "firing" or stream is None:
            return alarm_ending(alarm, clock)
        member = alarm_member(alarm, stream, clock, stream.first_time)
        source = self._engine.streams.get(alarm.stream.removesuffix(stream.series.derived), stream)
        member.own_clock &= not source.timed_by_arrival
        member.pace = member.pace or source.mean_interval or 0.0
        return member

    def _update_due(self, identity: str, now: float) -> bool:
        if identity not in self._incidents.grown:
            return False
        wait = _SECONDS_BETWEEN_UPDATES + _SECONDS_PER_MEMBER * len(self._incidents.open[identity].members)
        return identity not in self._told or abs(now - self._told[identity]) >= wait

    def _has_waited(self, incident: Incident, now: float) -> bool:
        """Whether its hold has passed by our clock, as its streams may send nothing more."""
        return abs(now - self._quiet_since.setdefault(incident.id, now)) >= incident.hold
