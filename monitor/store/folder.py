"""The state folder, which one process holds at a time."""

import os
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Self

from monitor.errors import InputError
from monitor.store.database import StoreError


class FolderBusy(InputError):
    pass


class StateLost(StoreError):
    """The files that we write to are no longer in the folder, so nothing more can be kept."""


class StateFolder:
    """The lock is SQLite's own, on an empty file: it works everywhere and ends with the process."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / "state.db"
        self.write_ahead_log = path / "state.db-wal"
        self.tail = path / "state.tail"
        self.control = path / "control.json"

    def require_state(self) -> None:
        if not self.database.exists():
            raise InputError(f"there is no state in {self.path}; name the folder with --state")

    def guard(self) -> Callable[[], None]:
        """A check that the database's files are still those of now. Writes to a deleted file succeed."""
        inodes = {str(path): path.stat().st_ino for path in (self.database, self.write_ahead_log)}

        def check() -> None:
            for path, inode in inodes.items():
                try:
                    if os.stat(path).st_ino == inode:
                        continue
                except (FileNotFoundError, NotADirectoryError):
                    pass
                except OSError:  # A failing disk may recover, and fails the write anyway.
                    continue
                raise StateLost(f"{path} was deleted, moved or replaced while in use")

        return check

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = sqlite3.connect(self.path / "lock", timeout=0.5, isolation_level=None)
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except OSError as error:
            raise InputError(f"cannot use {self.path} as the state folder: {error.strerror}") from None
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise FolderBusy(f"{self.path} is in use by another record-monitor process") from None
            raise InputError(f"cannot lock {self.path / 'lock'}: {error}") from None
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.close()
