"""The engine, with every step that it takes written down."""

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from time import time

import msgspec

from monitor.config import Settings
from monitor.config.spans import parse_seconds
from monitor.engine import Event, Stream
from monitor.engine.eviction import Eviction
from monitor.ingest.payloads import Memory
from monitor.store import database
from monitor.store.alarms import EventLog
from monitor.store.checkpoints import Checkpoints
from monitor.store.database import StoreError, pack, seal, transaction
from monitor.store.derivation import Derivation
from monitor.store.folder import StateFolder
from monitor.store.history import Chunk, History
from monitor.store.incidents import StoredIncidents
from monitor.store.journal import Checkpoint, Profile, Step, encode_step
from monitor.store.pending import Pending, Untold
from monitor.store.receipts import ACKNOWLEDGING, Receipts
from monitor.store.recovery import recover
from monitor.store.tail import Tail, read_tail


class Store:
    """`step` changes the engine at once, and `commit` makes the steps so far durable.

    A failed commit keeps them, to be tried again. Until one succeeds, nothing may be acknowledged
    and no alarm may leave. Opening changes nothing on disk: an upgrade goes with the first write.
    """

    def __init__(self, folder: StateFolder, settings: Settings) -> None:
        if not folder.database.exists():
            # 23 letters and digits is the longest client id that every broker must take.
            profile = Profile("recordmon" + secrets.token_hex(7), settings.stream_rules().rules)
            folder.tail.unlink(missing_ok=True)
            database.create(folder.database, {"profile": pack(profile), "checkpoint": pack(Checkpoint())})
        with database.inspect(folder.database) as stored:
            found = recover(folder, stored, read_tail(folder.tail))
        self.engine, self.profile, self.receipts = found.engine, found.profile, found.receipts
        self._database = database.open_for_writing(folder.database)
        self.check_folder = folder.guard()
        self.alarms = EventLog(self._database, settings)
        self.history = History(self._database)
        self.checkpoints = Checkpoints(self._database, settings, self.alarms)
        self.checkpoints.changed, self.checkpoints.readings = found.changed, found.readings
        self.evicted = 0
        self.held_topics: Counter[str] = Counter()
        self._eviction = Eviction(self.engine, parse_seconds(settings.idle_after))
        self._folder, self.seq, self._tail = folder, found.seq, Tail(folder.tail, found.seq)
        self._pending, self._untold, self._covered = Pending(), Untold(), 0
        if found.format < database.FORMAT:
            self._upgrade()
        self.memory = Memory(self.alarms.notes.read("decoder", bytes))
        self.derivation = Derivation(self.alarms.notes, self.engine)
        self.incidents = StoredIncidents(self.alarms.notes, self.engine, self.derivation)
        for step in found.uncommitted:
            self.step(step)
        self.engine.skipped.clear()
        self.engine.max_streams = settings.max_streams
        self.engine.records = settings.publish_records or self.alarms.wants_records

    @property
    def pending(self) -> int:
        """Steps that are not committed."""
        return len(self._pending.steps)

    @property
    def urgent(self) -> bool:
        """Whether an alarm, or a change that the journal does not repeat, is waiting for the commit."""
        return self._pending.urgent or bool(self.memory.changes)

    def entry(self, now: float) -> Step:
        return Step(now, self.engine.generation)

    def step(self, step: Step) -> None:
        self._take(step)
        while readings := self.derivation.derive():
            self._take(Step(step.now, self.engine.generation, readings), derived=True)

    def mark_acknowledging(self) -> None:
        """The messages so far may be acknowledged after the next commit."""
        step = Step(time(), self.engine.generation, receipts=[ACKNOWLEDGING])
        self.receipts.extend(step.receipts)
        self._pending.add(encode_step(step, ()))

    def tick(self, now: float) -> None:
        """Do what only waits for the clock. Call it several times a second."""
        if overdue := self.engine.overdue(now):
            self.step(Step(now, self.engine.generation, released=overdue))
        self._settle_incidents(now)

    def reset(self, names: Sequence[str]) -> None:
        self.step(Step(time(), self.engine.generation, reset=list(dict.fromkeys(names))))
        self.commit()

    @contextmanager
    def holding(self, topics: Sequence[str]) -> Iterator[None]:
        """Meanwhile they are in `held_topics`, whose messages had better wait."""
        self.held_topics.update(topics)
        try:
            yield
        finally:
            self.held_topics -= Counter(topics)

    def amend(self, stream: Stream, events: Sequence[Event] = (), stored: list[Chunk] | None = None) -> None:
        """Take a stream that was changed by other means than readings. The next commit has all of it.

        `stored` replaces its stored readings.
        """
        self.engine.adopt(stream)
        if stored is not None or stream.series.name not in self._pending.amended:
            self._pending.amended[stream.series.name] = stored
        self.step(Step(time(), self.engine.generation, raised=list(events)))

    def flush(self) -> None:
        """Have the steps so far outlive the process, though not the machine's power."""
        if self._pending.due or self.urgent:
            self.commit()
        elif unwritten := self._pending.inputs[self._tail.steps :]:
            self._tail.append(unwritten)

    def commit(self) -> None:
        self._settle_incidents(time())
        pending, streams = self._pending, self.engine.streams
        if not pending.steps and not self.urgent:
            return
        row, amended = seal(pending.row()), [streams[name] for name in pending.amended]
        self.check_folder()
        with transaction(self._database):
            self._database.execute("INSERT INTO journal VALUES (?, ?)", (self.seq + 1, row))
            for logged in pending.logged:
                self.alarms.append(*logged)
            for name in pending.removed:
                self._database.execute("DELETE FROM streams WHERE name = ?", (name,))
                self.history.forget(name)
            for name, stored in pending.amended.items():
                if stored is not None:
                    self.history.forget(name)
                    self.history.append(name, stored, time())
            if amended:
                self.checkpoints.write(amended, self.seq + 1)
            if self.memory.changes:
                self.alarms.notes.write("decoder", self.memory.changes)
            self.derivation.save()
            self.incidents.save()
        self.checkpoints.written(amended)
        self.memory.changes.clear()
        self.derivation.saved()
        self.incidents.saved()
        self.checkpoints.size += len(row)
        self.seq, self._pending = self.seq + 1, Pending()
        with suppress(StoreError):  # The commit stands, and the next flush tries again.
            self._tail.restart(self.seq)

    def safe_events(self) -> list[Event]:
        """The events since the last call, once a crash would not bring them again."""
        return [] if self.urgent or self._tail.steps < len(self._pending.inputs) else self._untold.take()

    def save_profile(self, **changes: object) -> None:
        profile = msgspec.structs.replace(self.profile, **changes)
        if profile != self.profile or self._database.in_transaction:
            with transaction(self._database):
                self._set_meta("profile", profile)
            self.profile = profile

    def snapshot(self, names: list[str]) -> None:
        self.commit()
        streams = [self.engine.streams[name] for name in names if name in self.engine.streams]
        with transaction(self._database):
            self.checkpoints.write(streams, self.seq)
        self.checkpoints.written(streams)
        self.checkpoints.changed.difference_update(names)

    def checkpoint(self) -> None:
        for _ in self.checkpoint_in_steps():
            pass

    def checkpoint_in_steps(self) -> Iterator[None]:
        """Readings may come between the short steps."""
        self.commit()
        yield from self.checkpoints.in_steps(self.seq, self.snapshot, partial(self._seal_off, self.seq))

    def close(self) -> None:
        self._database.close()
        self._tail.close()
        if not self.pending and not self._folder.write_ahead_log.exists():  # Nothing is left to lose.
            self._folder.tail.unlink(missing_ok=True)

    def _take(self, step: Step, derived: bool = False) -> None:
        """Every step and every event passes here."""
        streams, names = self.engine.streams, step.streams()
        if self.engine.max_streams and len(streams) + len(names) > self.engine.max_streams and not derived:
            step.evicted = self._eviction.choose({reading.series.name for reading in step.readings}, step.now)
            self.evicted += len(step.evicted)
        removed = step.removed()
        ending = {name: streams[name].generation if name in streams else step.generation for name in removed}
        events = step.apply(self.engine)
        if refused := names.difference(streams, removed):
            step.leave_out(refused)
            names -= refused
        if step.new_session:
            self.receipts = Receipts()
        self.receipts.extend(step.receipts)
        self.checkpoints.changed |= names
        self.checkpoints.readings += len(step.readings)
        self._pending.add(encode_step(step, names), derived)
        if removed:
            self._pending.remove(removed)
            self.derivation.forget(removed)
        if events:
            logged = list(filter(self.alarms.keeps, events))
            for event in logged:
                name = getattr(event, "stream", "")  # Silences and incidents have none.
                generation = streams[name].generation if name in streams else ending.get(name, 0)
                self._pending.logged.append((event, generation, step.now))
            self.incidents.observe(logged, step.now)
            self._untold.extend(events)

    def _settle_incidents(self, now: float) -> None:
        if (events := self.incidents.settle(now)) or (self.incidents.unsaved and not self.pending):
            self._take(Step(now, self.engine.generation, raised=list(events)))

    def _upgrade(self) -> None:
        """With snapshots in the same transaction, so that no row of the old journal is ever rerun again."""
        database.begin_upgrade(self._database)
        streams = list(self.engine.streams.values())
        with database.writing():
            self.checkpoints.write(streams, self.seq)
        self.checkpoints.written(streams)

    def _seal_off(self, upto: int) -> None:
        self.commit()
        self._covered = max(self._covered, upto)  # A later checkpoint may have overtaken this one.
        checkpoint = Checkpoint(self._covered, self.seq, self.engine.generation, self.receipts.valid())
        with transaction(self._database):
            self._set_meta("checkpoint", checkpoint)

    def _set_meta(self, key: str, value: object) -> None:
        self._database.execute("UPDATE meta SET value = ? WHERE key = ?", (pack(value), key))
