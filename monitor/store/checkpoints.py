"""Snapshot the changed streams, then trim the journal, the history and the event log."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from time import time

from monitor.config import Settings
from monitor.config.spans import parse_seconds
from monitor.engine import Stream, dump_stream
from monitor.store.alarms import EventLog
from monitor.store.database import seal, transaction
from monitor.store.history import History

# A snapshot costs as much as some ten readings, and recovery reruns the journal. These keep the
# snapshots a small share of the work, and recovery within seconds.
_READINGS_PER_SNAPSHOT = 60
_FEWEST_READINGS, _MOST_READINGS = 100_000, 600_000
_MOST_JOURNAL_BYTES = 128 << 20
_SNAPSHOTS_PER_STEP = 20
_ROWS_PER_TRIM = 200


class Checkpoints:
    def __init__(self, database: sqlite3.Connection, settings: Settings, alarms: EventLog) -> None:
        self.changed: set[str] = set()  # streams that are ahead of their snapshots
        self.readings = self.size = 0  # of the journal
        self._database, self._settings, self._alarms = database, settings, alarms
        self._history = History(database)
        self._last = time()

    def due(self) -> bool:
        enough = min(max(_READINGS_PER_SNAPSHOT * len(self.changed), _FEWEST_READINGS), _MOST_READINGS)
        return (
            self.readings >= enough
            or self.size >= _MOST_JOURNAL_BYTES
            or abs(time() - self._last) >= parse_seconds(self._settings.checkpoint_every)
        )

    def in_steps(
        self, upto: int, snapshot: Callable[[list[str]], None], seal_off: Callable[[], None]
    ) -> Iterator[None]:
        """`snapshot` saves some streams, and `seal_off` notes that journal rows `upto` are needless."""
        names, readings, size = sorted(self.changed), self.readings, self.size
        for start in range(0, len(names), _SNAPSHOTS_PER_STEP):
            snapshot(names[start : start + _SNAPSHOTS_PER_STEP])
            yield
        seal_off()
        self.readings, self.size = max(self.readings - readings, 0), max(self.size - size, 0)
        self._last = time()
        yield from self._trim(upto)

    def write(self, streams: Iterable[Stream], seq: int) -> None:
        """Inside a transaction, as of journal row `seq`. Once it has succeeded, call `written`."""
        for stream in streams:
            self._database.execute(
                """INSERT INTO streams VALUES (?, ?, ?)
                   ON CONFLICT (name) DO UPDATE SET seq = excluded.seq, snapshot = excluded.snapshot""",
                (stream.series.name, seq, seal(dump_stream(stream))),
            )
            self._history.append_trace(stream, time())

    def written(self, streams: Iterable[Stream]) -> None:
        for stream in streams:
            stream.start_trace(True)
            self.changed.discard(stream.series.name)

    def _trim(self, upto: int) -> Iterator[None]:
        settings, now = self._settings, time()
        (first,) = self._database.execute("SELECT coalesce(min(seq), ?) FROM journal", (upto + 1,)).fetchone()
        for start in range(first, upto + 1, _ROWS_PER_TRIM):
            with transaction(self._database):
                last = min(start + _ROWS_PER_TRIM, upto)
                self._database.execute("DELETE FROM journal WHERE seq <= ?", (last,))
            yield
        with transaction(self._database):
            self._alarms.trim(now - parse_seconds(settings.alarm_history_age), settings.alarm_history_count)
        oldest = now - parse_seconds(settings.history_age)
        yield from self._history.trim_in_steps(oldest, settings.history_megabytes << 20)
