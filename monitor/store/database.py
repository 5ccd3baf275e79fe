"""The SQLite file: its schema, its format number, and the checks made before anything is written."""

import os
import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from monitor.errors import InputError

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"RMon")
_FORMAT_1 = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE meta (key TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE journal (seq INTEGER PRIMARY KEY, entries BLOB NOT NULL);
CREATE TABLE streams (name TEXT PRIMARY KEY, seq INTEGER NOT NULL, snapshot BLOB NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, stream TEXT NOT NULL, last_index INTEGER NOT NULL,
    stored REAL NOT NULL, size INTEGER NOT NULL, rows BLOB NOT NULL
);
CREATE INDEX history_by_stream ON history (stream, last_index, size);
CREATE TABLE alarms (
    seq INTEGER PRIMARY KEY AUTOINCREMENT, stream TEXT NOT NULL, generation INTEGER NOT NULL,
    stored REAL NOT NULL, event BLOB NOT NULL
);
CREATE INDEX alarms_by_stream ON alarms (stream, seq);
CREATE TABLE outbox (channel TEXT NOT NULL, seq INTEGER NOT NULL, PRIMARY KEY (channel, seq)) WITHOUT ROWID;
"""
_TO_FORMAT_2 = """
PRAGMA user_version = 2;
ALTER TABLE history ADD COLUMN packed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alarms ADD COLUMN type TEXT NOT NULL DEFAULT 'alarm';
CREATE INDEX alarms_by_type ON alarms (type, seq);
CREATE TABLE notes (scope TEXT NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (scope, key));
"""
_SCHEMA = (_FORMAT_1, _TO_FORMAT_2)  # A new file takes the same steps as an old one.


class StoreError(InputError):
    """A write failed. Nothing of it was kept, and it can be tried again."""


def seal(data: bytes) -> bytes:
    """SQLite checks its own structure, but not what the rows hold."""
    return data + zlib.crc32(data).to_bytes(4)


def pack(value: object) -> bytes:
    return seal(msgspec.msgpack.encode(value))


def unseal(sealed: bytes) -> bytes:
    data = sealed[:-4]
    if zlib.crc32(data).to_bytes(4) != sealed[-4:]:
        raise ValueError("a checksum does not match")
    return data


def create(path: Path, meta: dict[str, bytes]) -> None:
    """The file appears whole or not at all, so an empty or partial one is always damage."""
    if _log_of(path).exists():
        raise InputError(f"{path} is missing, but its write-ahead log is there; restore it or remove the log")
    draft = path.with_suffix(".new")
    try:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft, isolation_level=None)) as database:
            database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {''.join(_SCHEMA)} COMMIT;")
            database.executemany("INSERT INTO meta VALUES (?, ?)", meta.items())
            database.execute("PRAGMA journal_mode = WAL")
        os.replace(draft, path)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"cannot create {path}: {error}") from None


@contextmanager
def inspect(path: Path) -> Iterator[sqlite3.Connection]:
    """Open for reading only, and turn any damage met meanwhile into a refusal."""
    # Without a log to read, `immutable` keeps SQLite from making files beside one that we may refuse.
    mode = "mode=ro" if _log_of(path).exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
            database.execute("BEGIN")  # One view, though a service may be writing.
            _check(database, path)
            yield database
    except InputError:
        raise
    except (sqlite3.Error, zlib.error, ValueError, TypeError, LookupError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_CANTOPEN:
            raise InputError(f"cannot open {path}: check its owner and permissions") from None
        raise InputError(
            f"{path} is damaged ({error}) and was left untouched; restore a backup or move the folder away"
        ) from None


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _check(database: sqlite3.Connection, path: Path) -> None:
    version = format_of(database)
    if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,) or version < 1:
        raise ValueError("it is not a record-monitor state file")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer version; this one reads up to format {FORMAT}. "
            "It was left untouched: upgrade record-monitor"
        )
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if missing := set(re.findall(r"CREATE TABLE (\w+)", "".join(_SCHEMA[:version]))) - tables:
        raise ValueError(f"the table {min(missing)} is missing")
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise ValueError(verdict.splitlines()[-1])


def open_for_writing(path: Path) -> sqlite3.Connection:
    try:
        database = sqlite3.connect(path, isolation_level=None, timeout=0.2)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
            "PRAGMA journal_size_limit = 16777216; SELECT count(*) FROM sqlite_master;"
        )
    except sqlite3.Error as error:
        raise StoreError(f"cannot write to {path}: {error}") from None
    return database


def begin_upgrade(database: sqlite3.Connection) -> None:
    """Its transaction is left open. The next `transaction` commits it, and closing takes it back."""
    with writing():
        database.executescript(f"BEGIN IMMEDIATE; {''.join(_SCHEMA[format_of(database) :])}")


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    with writing(), database:
        if not database.in_transaction:
            database.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def writing() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise StoreError(f"cannot write the state to disk: {error}") from None


def _log_of(path: Path) -> Path:
    return path.with_name(path.name + "-wal")
