"""The engine, with every step that it takes written down."""

import logging
import secrets
from collections.abc import Iterator, Sequence
from time import time

import msgspec

from monitor.config import Settings
from monitor.config.spans import parse_seconds
from monitor.engine import AlarmEvent, Event, dump_stream
from monitor.store import database
from monitor.store.alarms import AlarmLog
from monitor.store.database import pack, seal, transaction
from monitor.store.folder import StateFolder
from monitor.store.history import History
from monitor.store.journal import Checkpoint, Entry, Profile
from monitor.store.receipts import Receipts
from monitor.store.recovery import recover

log = logging.getLogger(__name__)

# A snapshot costs as much as some ten readings, and recovery reruns the journal. These keep the
# snapshots a small share of the work, and recovery within seconds.
_READINGS_PER_SNAPSHOT = 60
_FEWEST_READINGS, _MOST_READINGS = 100_000, 600_000
_MOST_JOURNAL_BYTES = 128 << 20
_SNAPSHOTS_PER_STEP = 20
_ROWS_PER_TRIM = 200


class Store:
    """`step` changes the engine at once, and `commit` makes the steps so far durable.

    A failed commit keeps them, to be tried again. Until one succeeds, nothing may be acknowledged
    and no event may leave.
    """

    def __init__(self, folder: StateFolder, settings: Settings) -> None:
        if not folder.database.exists():
            # 23 letters and digits is the longest client id that every broker must take.
            profile = Profile("recordmon" + secrets.token_hex(7), settings.stream_rules().rules)
            database.create(folder.database, {"profile": pack(profile), "checkpoint": pack(Checkpoint())})
        found = recover(folder.database)
        self.engine, self.profile, self.receipts = found.engine, found.profile, found.receipts
        self.engine.max_streams, self.engine.records = settings.max_streams, settings.publish_records
        self._database = database.open_for_writing(folder.database)
        self.alarms = AlarmLog(self._database, ("mqtt", "webhook") if settings.webhook_url else ("mqtt",))
        self.history = History(self._database)
        self._settings = settings
        self._seq, self._changed, self._journal_readings = found.seq, found.changed, found.readings
        self._journal_bytes = 0
        self._checkpointed = time()
        self._entries: list[Entry] = []
        self._events: list[Event] = []
        self._alarms: list[tuple[AlarmEvent, int]] = []

    @property
    def urgent(self) -> bool:
        """Whether an alarm is waiting for the commit."""
        return bool(self._alarms)

    def entry(self, now: float) -> Entry:
        return Entry(now, self.engine.generation)

    def step(self, entry: Entry) -> None:
        streams = self.engine.streams
        ending = {name: streams[name].generation for name in entry.reset}
        events = entry.apply(self.engine)
        names = entry.streams()
        if refused := {name for name in names if name not in streams and name not in ending}:
            entry.leave_out(refused)
        if entry.new_session:
            self.receipts = Receipts()
        self.receipts.extend(entry.receipts)
        self._changed |= names - refused
        self._entries.append(entry)
        self._events += events
        for alarm in (event for event in events if isinstance(event, AlarmEvent)):
            generation = ending[alarm.stream] if alarm.stream in ending else streams[alarm.stream].generation
            self._alarms.append((alarm, generation))

    def commit(self) -> None:
        if not self._entries:
            return
        row = pack(self._entries)
        with transaction(self._database):
            self._database.execute("INSERT INTO journal VALUES (?, ?)", (self._seq + 1, row))
            for alarm, generation in self._alarms:
                self.alarms.append(alarm, generation, self._entries[-1].now)
            for name in (name for entry in self._entries for name in entry.reset):
                self._database.execute("DELETE FROM streams WHERE name = ?", (name,))
                self.history.forget(name)
        self._seq += 1
        self._journal_bytes += len(row)
        self._journal_readings += sum(len(entry.readings) for entry in self._entries)
        self._entries, self._alarms = [], []

    def committed_events(self) -> list[Event]:
        """The events since the last call, once they are safe to tell."""
        if self._entries:
            return []
        events, self._events = self._events, []
        return events

    def reset(self, names: Sequence[str]) -> None:
        entry = self.entry(time())
        entry.reset = list(dict.fromkeys(names))
        self.step(entry)
        self.commit()

    def adopt_rules(self) -> None:
        """Move from the stored rules to today's, restarting only the streams whose state they void."""
        self.engine.rules = self._settings.stream_rules()
        if self.engine.rules.rules == self.profile.rules:
            return
        self._changed |= self.engine.streams.keys()
        changes = {name: self.engine.retune(stream) for name, stream in self.engine.streams.items()}
        restarted = [name for name, keys in changes.items() if keys]
        for name in restarted:
            log.warning("%s restarts because its %s changed", name, " and ".join(changes[name]))
        if restarted:
            self.reset(restarted)
        self.checkpoint()  # No row written under the old rules may be rerun under the new.
        self.save_profile(rules=self.engine.rules.rules)

    def save_profile(self, **changes: object) -> None:
        profile = msgspec.structs.replace(self.profile, **changes)
        if profile != self.profile:
            with transaction(self._database):
                self._set_meta("profile", profile)
            self.profile = profile

    def checkpoint_due(self) -> bool:
        enough = min(max(_READINGS_PER_SNAPSHOT * len(self._changed), _FEWEST_READINGS), _MOST_READINGS)
        return (
            self._journal_readings >= enough
            or self._journal_bytes >= _MOST_JOURNAL_BYTES
            or abs(time() - self._checkpointed) >= parse_seconds(self._settings.checkpoint_every)
        )

    def checkpoint(self) -> None:
        for _ in self.checkpoint_in_steps():
            pass

    def checkpoint_in_steps(self) -> Iterator[None]:
        """Snapshot the changed streams, then trim. Readings may come between the short steps."""
        self.commit()
        upto, names = self._seq, sorted(self._changed)
        readings, size = self._journal_readings, self._journal_bytes
        for start in range(0, len(names), _SNAPSHOTS_PER_STEP):
            self._snapshot(names[start : start + _SNAPSHOTS_PER_STEP])
            yield
        self.commit()
        checkpoint = Checkpoint(upto, self._seq, self.engine.generation, self.receipts.valid())
        with transaction(self._database):
            self._set_meta("checkpoint", checkpoint)
        self._journal_readings -= readings
        self._journal_bytes -= size
        self._checkpointed = time()
        yield from self._trim(upto)

    def close(self) -> None:
        self._database.close()

    def _snapshot(self, names: list[str]) -> None:
        self.commit()
        streams = [self.engine.streams[name] for name in names if name in self.engine.streams]
        with transaction(self._database):
            for stream in streams:
                self._database.execute(
                    """INSERT INTO streams VALUES (?, ?, ?)
                       ON CONFLICT (name) DO UPDATE SET seq = excluded.seq, snapshot = excluded.snapshot""",
                    (stream.series.name, self._seq, seal(dump_stream(stream))),
                )
                self.history.append(stream, time())
        for stream in streams:
            stream.start_trace(True)
        self._changed.difference_update(names)

    def _trim(self, upto: int) -> Iterator[None]:
        settings, now = self._settings, time()
        (first,) = self._database.execute("SELECT coalesce(min(seq), ?) FROM journal", (upto + 1,)).fetchone()
        for start in range(first, upto + 1, _ROWS_PER_TRIM):
            with transaction(self._database):
                self._database.execute(
                    "DELETE FROM journal WHERE seq <= ?", (min(start + _ROWS_PER_TRIM, upto),)
                )
            yield
        with transaction(self._database):
            self.alarms.trim(now - parse_seconds(settings.alarm_history_age), settings.alarm_history_count)
        excess, freed = self.history.size() - (settings.history_megabytes << 20), 1
        while freed:
            with transaction(self._database):
                freed = self.history.trim(now - parse_seconds(settings.history_age), excess)
            excess -= freed
            yield

    def _set_meta(self, key: str, value: object) -> None:
        self._database.execute("UPDATE meta SET value = ? WHERE key = ?", (pack(value), key))
