"""The engine's state on disk: a journal, snapshots, history and the alarm outbox, in one SQLite file."""

from monitor.store.database import StoreError
from monitor.store.folder import FolderBusy, StateFolder, StateLost
from monitor.store.store import Store

__all__ = ["FolderBusy", "StateFolder", "StateLost", "Store", "StoreError"]
