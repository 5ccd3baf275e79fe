"""Rebuild the engine from the snapshots and the journal after them. Nothing here writes."""

import sqlite3
from collections import defaultdict
from dataclasses import dataclass

import msgspec

from monitor.config import Rules
from monitor.engine import Engine, load_stream
from monitor.errors import InputError
from monitor.model import Reading
from monitor.store import migration
from monitor.store.database import format_of, unseal
from monitor.store.folder import StateFolder
from monitor.store.journal import Checkpoint, Profile, Step, decode_row, encode_row
from monitor.store.receipts import Receipts
from monitor.store.tail import Found

_MOST_GATHERED = 100_000


@dataclass
class Recovered:
    format: int
    engine: Engine
    profile: Profile
    receipts: Receipts
    seq: int
    uncommitted: list[Step]  # from the tail; the engine has yet to take them
    changed: set[str]  # streams that are ahead of their snapshots
    readings: int  # in the journal


def recover(folder: StateFolder, database: sqlite3.Connection, tail: Found) -> Recovered:
    """`database` is from `inspect`. If a service may be writing, read the tail before it."""
    version = format_of(database)
    meta = dict(database.execute("SELECT key, value FROM meta"))
    profile = msgspec.msgpack.decode(unseal(meta["profile"]), type=Profile)
    checkpoint = msgspec.msgpack.decode(unseal(meta["checkpoint"]), type=Checkpoint)
    for query in ("SELECT event FROM alarms", "SELECT value FROM notes")[: 1 if version == 1 else None]:
        for (sealed,) in database.execute(query):
            unseal(sealed)
    # The events of these readings were stored with them, so those of the rerun are dropped.
    engine = Engine(Rules(profile.rules), records=False, trace=True)
    engine.overrides = profile.overrides
    saved_at = {}
    for seq, snapshot in database.execute("SELECT seq, snapshot FROM streams"):
        stream = load_stream(unseal(snapshot))
        engine.adopt(stream)
        saved_at[stream.series.name] = seq
    told = migration.alarms_told(engine) if version == 1 else None
    rerun, last = _Rerun(engine, saved_at, checkpoint), checkpoint.trimmed
    for seq, row in database.execute("SELECT seq, entries FROM journal WHERE seq > ? ORDER BY seq", (last,)):
        if seq != last + 1:
            raise ValueError(f"journal row {last + 1} is missing")
        rerun.add_row(unseal(row), last := seq)
    if last < max(checkpoint.seq, *saved_at.values(), 0):
        raise ValueError("the end of the journal is missing")
    if last < tail.seq:
        raise InputError(
            f"{folder.database} lacks its last {tail.seq - last} commits, which were acknowledged: "
            "its write-ahead log is damaged or missing, or it is an older copy. It was left untouched. "
            f"To carry on without those readings, delete {folder.tail}"
        )
    uncommitted = decode_row(encode_row(list(tail.steps))) if tail.seq == last else []
    rerun.flush()
    if told is not None:
        migration.keep_alarms_as_told(engine, told, database)
    engine.generation = max(engine.generation, checkpoint.generation)
    engine.skipped.clear()
    return Recovered(
        version, engine, profile, rerun.receipts, last, uncommitted, rerun.changed, rerun.readings
    )


class _Rerun:
    """Streams are independent, so readings are gathered and rerun a stream at a time. With thousands
    of streams, the order of arrival would spend most of its time waiting for memory."""

    def __init__(self, engine: Engine, saved_at: dict[str, int], checkpoint: Checkpoint) -> None:
        self.changed: set[str] = set()
        self.readings = 0
        self.receipts = Receipts(checkpoint.receipts)
        self._engine, self._saved_at, self._receipts_as_of = engine, saved_at, checkpoint.seq
        self._last_snapshot = max(saved_at.values(), default=0)
        self._gathered: defaultdict[str, list[tuple[Reading, float]]] = defaultdict(list)
        self._gaps: list[str] = []
        self._flushed = 0

    def add_row(self, row: bytes, seq: int) -> None:
        for step in decode_row(row):
            self._add(step, seq)
            if seq > self._receipts_as_of:
                self.receipts = Receipts() if step.new_session else self.receipts
                self.receipts.extend(step.receipts)

    def _add(self, step: Step, seq: int) -> None:
        self.readings += len(step.readings)
        if seq <= self._last_snapshot:
            step.leave_out({name for name in step.streams() if self._saved_at.get(name, 0) >= seq})
        if step.generation != self._engine.generation or self.readings - self._flushed > _MOST_GATHERED:
            self.flush()
        if step.released or step.removed():
            self.flush()
            step.apply(self._engine)
            self.changed |= step.streams()
            return
        self._engine.generation = step.generation
        self._gaps += step.gaps
        for reading in step.readings:
            self._gathered[reading.series.name].append((reading, step.now))

    def flush(self) -> None:
        for arrivals in self._gathered.values():
            for reading, now in arrivals:
                self._engine.update((reading,), now)
        self._engine.count_gaps(self._gaps)
        self.changed.update(self._gathered, self._gaps)
        self._gathered.clear()
        self._gaps.clear()
        self._flushed = self.readings
