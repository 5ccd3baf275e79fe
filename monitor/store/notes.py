"""Small durable state that belongs to the service and not to a stream, by scope and key."""

import sqlite3
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import msgspec

from monitor.store.database import pack, transaction, unseal


class Notes:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def read(self, scope: str, kind: Any) -> dict[str, Any]:
        rows = self._database.execute("SELECT key, value FROM notes WHERE scope = ?", (scope,))
        return {key: msgspec.msgpack.decode(unseal(value), type=kind) for key, value in rows}

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self._database)

    def write(self, scope: str, changes: Mapping[str, object]) -> None:
        """None deletes a note. Call it inside a transaction."""
        for key, note in changes.items():
            if note is None:
                self._database.execute("DELETE FROM notes WHERE scope = ? AND key = ?", (scope, key))
            else:
                self._database.execute("REPLACE INTO notes VALUES (?, ?, ?)", (scope, key, pack(note)))
