"""What a bridge remembers: who it is, what it has taken and learned, and the batches that Kafka may lack.

Batches are stored before they are sent. After a crash they are sent again as they were, with the same
numbers and times, and the workers know the copies. The receipts, stored with them, turn away the
messages that the MQTT broker sends again.
"""

import secrets
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from time import time_ns

import msgspec

from monitor.cluster.records import Batch
from monitor.errors import InputError
from monitor.ingest.payloads import Memory
from monitor.store.database import open_for_writing, pack, seal, transaction, unseal
from monitor.store.receipts import Receipts

FORMAT = 1
_TRIM_EVERY = 65_536  # receipts


class _State(msgspec.Struct):
    bridge: str
    filters: tuple[str, ...] = ()
    last_batch: int = 0
    unconfirmed: list[Batch] = []
    upgraded: bool = True  # from a version whose decoder learned nothing


class Ledger:
    """A write that fails raises StoreError, changes nothing, and can be tried again."""

    def __init__(self, path: Path) -> None:
        self._state, self.receipts = _State(secrets.token_hex(6), upgraded=False), Receipts()
        self.memory = Memory()
        self._until_trim = 0
        is_new = not (path.exists() and self._read(path))
        self._database = open_for_writing(path)
        if is_new:
            with transaction(self._database):
                self._database.execute(f"PRAGMA user_version = {FORMAT}")
                self._database.execute("CREATE TABLE state (value BLOB NOT NULL)")
                self._database.execute("CREATE TABLE receipts (seq INTEGER PRIMARY KEY, value BLOB NOT NULL)")
                self._database.execute("INSERT INTO state VALUES (?)", (pack(self._state),))
        with transaction(self._database):
            self._database.execute(
                "CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value BLOB NOT NULL)"
            )

    @property
    def upgraded(self) -> bool:
        return self._state.upgraded

    @property
    def bridge(self) -> str:
        return self._state.bridge

    @property
    def filters(self) -> tuple[str, ...]:
        return self._state.filters

    @property
    def unconfirmed(self) -> list[Batch]:
        return self._state.unconfirmed

    def next_batch(self) -> int:
        """Numbers keep up with the clock, so that they still rise after a backup is restored."""
        return max(self._state.last_batch + 1, time_ns() // 1000)

    def begin(self, session_present: bool, filters: Sequence[str]) -> None:
        state = msgspec.structs.replace(self._state, filters=tuple(filters))
        with transaction(self._database):
            self._database.execute("UPDATE state SET value = ?", (pack(state),))
            if not session_present:
                self._database.execute("DELETE FROM receipts")
        self._state = state
        if not session_present:
            self.receipts = Receipts()

    def add(self, first: int, batches: list[Batch], receipts: list[int]) -> None:
        """Store batches numbered from `first`, in the place of the confirmed ones."""
        state = msgspec.structs.replace(self._state, last_batch=first + len(batches) - 1, unconfirmed=batches)
        with transaction(self._database):
            self._database.execute("UPDATE state SET value = ?", (pack(state),))
            if receipts:
                self._add_receipts(receipts)
            for key, note in self.memory.changes.items():
                self._database.execute("DELETE FROM notes WHERE key = ?", (key,))
                if note is not None:
                    self._database.execute("INSERT INTO notes VALUES (?, ?)", (key, seal(note)))
        self.memory.changes.clear()
        self._state = state
        self.receipts.extend(receipts)

    def confirm(self) -> None:
        """Kafka has them. This reaches the disk with the next write: sending them again does no harm."""
        self._state.unconfirmed = []

    def close(self) -> None:
        with closing(self._database), transaction(self._database):
            self._database.execute("UPDATE state SET value = ?", (pack(self._state),))

    def _add_receipts(self, receipts: list[int]) -> None:
        self._until_trim -= len(receipts)
        if self._until_trim < 0:
            self._database.execute("DELETE FROM receipts")
            receipts, self._until_trim = self.receipts.valid() + receipts, _TRIM_EVERY
        self._database.execute("INSERT INTO receipts VALUES (NULL, ?)", (pack(receipts),))

    def _read(self, path: Path) -> bool:
        """False if the process that made the file ended before its first write."""
        try:
            with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    return False
                if version <= FORMAT:
                    (state,) = database.execute("SELECT value FROM state").fetchone()
                    self._state = msgspec.msgpack.decode(unseal(state), type=_State)
                    for (row,) in database.execute("SELECT value FROM receipts ORDER BY seq"):
                        self.receipts.extend(msgspec.msgpack.decode(unseal(row), type=list[int]))
                    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'notes'").fetchone():
                        notes = database.execute("SELECT key, value FROM notes ORDER BY rowid")
                        self.memory = Memory({key: bytes(unseal(note)) for key, note in notes})
                    return True
        except (sqlite3.Error, ValueError, TypeError) as error:
            raise InputError(f"cannot read {path} ({error}); it was left untouched: move it away") from None
        raise InputError(f"{path} has format {version}, from a newer version: upgrade record-monitor")
