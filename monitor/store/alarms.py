"""The log of events that must be delivered, and for each channel an outbox of those it has yet to deliver."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import msgspec

from monitor.config import Settings
from monitor.engine import AlarmEvent, Event, RecordEvent, Stream
from monitor.engine.incident_event import IncidentEvent
from monitor.store.database import seal, transaction, unseal
from monitor.store.notes import Notes

_decode_event = msgspec.json.Decoder(Event).decode
_decode_alarm = msgspec.json.Decoder(AlarmEvent).decode
_PROBLEMS = frozenset({"alarm", "silence", "incident"})
_NOTIFY = "notify-"


def type_of(event: Event) -> str:
    """The `type` key of its JSON."""
    return str(event.__struct_config__.tag)


def notify_channel(number: int) -> str:
    """By its place in the file and not by its URL, so that mending a URL keeps what waits for it."""
    return f"{_NOTIFY}{number}"


def _channels(settings: Settings) -> dict[str, frozenset[str]]:
    """The types of event that each channel carries."""
    channels = {}
    if settings.publish:
        channels["mqtt"] = _PROBLEMS | {"best"}
    if settings.webhook_url:
        channels["webhook"] = frozenset({"alarm"})
    for number, target in enumerate(settings.notify, 1):
        records = {"record", "best"} if "record" in target.events else set()
        channels[notify_channel(number)] = _PROBLEMS.union(records, target.events)
    return channels


class EventLog:
    """Alarms, silences and incidents stay as history. Records and bests go once they are delivered."""

    def __init__(self, database: sqlite3.Connection, settings: Settings) -> None:
        self.channels = _channels(settings)
        self.notes = Notes(database)
        self._kept = _PROBLEMS.union(*self.channels.values())
        self._database = database
        self._carriers: dict[str, frozenset[str]] | None = None

    def adopt_channels(self) -> None:
        """Make these the channels from now on. A command that runs without the config file then still
        queues its events for them. What waits for a `[[notify]]` that is gone is dropped."""
        earlier = self.notes.read("channels", frozenset[str])
        if earlier != self.channels:
            with transaction(self._database):
                self.notes.write("channels", dict.fromkeys(earlier) | self.channels)
                for gone in (name for name in earlier.keys() - self.channels if name.startswith(_NOTIFY)):
                    self._database.execute("DELETE FROM outbox WHERE channel = ?", (gone,))
                    self._database.execute("DELETE FROM notes WHERE scope GLOB ?", (f"{gone}/*",))
        self._carriers = self.channels

    @property
    def wants_records(self) -> bool:
        return "record" in self._kept

    def keeps(self, event: Event) -> bool:
        """Whether it belongs in the log. Of records only a new first place does, and only on demand."""
        if isinstance(event, RecordEvent):
            return event.rank == 1 and event.label is None and self.wants_records
        return type_of(event) in self._kept

    def append(self, event: Event, generation: int, now: float) -> None:
        """Call it inside a transaction. `generation` is that of the event's stream, if it has just one."""
        kind = type_of(event)
        # An incident has many streams, so its status takes that column and its index.
        subject = event.status if isinstance(event, IncidentEvent) else getattr(event, "stream", "")
        row = kind, subject, generation, now, seal(msgspec.json.encode(event))
        insert = "INSERT INTO alarms (type, stream, generation, stored, event) VALUES (?, ?, ?, ?, ?)"
        seq = self._database.execute(insert, row).lastrowid
        if self._carriers is None:
            self._carriers = self.notes.read("channels", frozenset[str]) or self.channels
        carriers = [(channel, seq) for channel, kinds in self._carriers.items() if kind in kinds]
        self._database.executemany("INSERT INTO outbox VALUES (?, ?)", carriers)

    def page(self, limit: int, offset: int = 0, stream: str | None = None) -> tuple[list[AlarmEvent], int]:
        """Alarms, newest first, and how many there are in all."""
        where, given = (
            ("type = 'alarm'", []) if stream is None else ("type = 'alarm' AND stream = ?", [stream])
        )
        alarms = self._alarms(f"{where} ORDER BY seq DESC LIMIT ? OFFSET ?", [*given, limit, offset])
        (total,) = self._database.execute(f"SELECT count(*) FROM alarms WHERE {where}", given).fetchone()
        return alarms, total

    def of_stream(self, stream: Stream) -> list[AlarmEvent]:
        """Its alarms, oldest first, and only since its last reset: earlier indices mean other readings."""
        where = "type = 'alarm' AND stream = ? AND generation = ? ORDER BY seq"
        return self._alarms(where, [stream.series.name, stream.generation])

    def ended_incidents(self, limit: int, offset: int = 0) -> tuple[list[Event], int]:
        """Newest first, and how many there are in all."""
        source = "FROM alarms WHERE stream = 'resolved' AND type = 'incident'"
        rows = self._database.execute(
            f"SELECT event {source} ORDER BY seq DESC LIMIT ? OFFSET ?", (limit, offset)
        )
        events = [_decode_event(unseal(event)) for (event,) in rows]
        return events, self._database.execute(f"SELECT count(*) {source}").fetchone()[0]

    def newest(self, kind: str) -> Iterator[Event]:
        """The events of one type, newest first. Take what you need before anything is written."""
        rows = self._database.execute("SELECT event FROM alarms WHERE type = ? ORDER BY seq DESC", (kind,))
        return (_decode_event(unseal(event)) for (event,) in rows)

    def undelivered(self, channel: str, limit: int = 100) -> list[tuple[int, Event]]:
        """Oldest first, each with the number to pass to `delivered`."""
        rows = self._database.execute(
            "SELECT seq, event FROM outbox JOIN alarms USING (seq) WHERE channel = ? ORDER BY seq LIMIT ?",
            (channel, limit),
        )
        return [(seq, _decode_event(unseal(event))) for seq, event in rows]

    def delivered(self, channel: str, seqs: Iterable[int]) -> None:
        with self.handing_over(channel, seqs):
            pass

    @contextmanager
    def handing_over(self, channel: str, seqs: Iterable[int]) -> Iterator[None]:
        """Take events out of an outbox, in one transaction with the notes written meanwhile."""
        with transaction(self._database):
            rows = [(channel, seq) for seq in seqs]
            self._database.executemany("DELETE FROM outbox WHERE channel = ? AND seq = ?", rows)
            yield

    def waiting(self, channel: str) -> int:
        query = "SELECT count(*) FROM outbox WHERE channel = ?"
        return self._database.execute(query, (channel,)).fetchone()[0]

    def trim(self, stored_before: float, most: int) -> None:
        """An event stays, whatever its age, until every channel has delivered it."""
        unwanted = "DELETE FROM alarms WHERE ({}) AND seq NOT IN (SELECT seq FROM outbox)".format
        self._database.execute(unwanted("type IN ('record', 'best') OR stored < ?"), (stored_before,))
        beyond = "type = ?1 AND seq <= (SELECT seq FROM alarms WHERE type = ?1 ORDER BY seq DESC LIMIT ?2, 1)"
        self._database.executemany(unwanted(beyond), [(kind, most) for kind in _PROBLEMS])

    def _alarms(self, where: str, given: Sequence[object]) -> list[AlarmEvent]:
        rows = self._database.execute(f"SELECT event FROM alarms WHERE {where}", given)
        return [_decode_alarm(unseal(event)) for (event,) in rows]
