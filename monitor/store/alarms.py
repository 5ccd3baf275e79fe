"""Alarm history, and for each channel an outbox of the alarms that it has yet to deliver."""

import sqlite3
from collections.abc import Iterable, Sequence

import msgspec

from monitor.engine import AlarmEvent, Stream
from monitor.store.database import seal, transaction, unseal


def _decode(sealed: bytes) -> AlarmEvent:
    return msgspec.json.decode(unseal(sealed), type=AlarmEvent)


class AlarmLog:
    def __init__(self, database: sqlite3.Connection, channels: Sequence[str]) -> None:
        self.channels = channels
        self._database = database

    def append(self, alarm: AlarmEvent, generation: int, now: float) -> None:
        row = alarm.stream, generation, now, seal(msgspec.json.encode(alarm))
        insert = "INSERT INTO alarms (stream, generation, stored, event) VALUES (?, ?, ?, ?)"
        seq = self._database.execute(insert, row).lastrowid
        self._database.executemany(
            "INSERT INTO outbox VALUES (?, ?)", [(name, seq) for name in self.channels]
        )

    def page(self, limit: int, offset: int = 0, stream: str | None = None) -> tuple[list[AlarmEvent], int]:
        """Newest first, and how many there are in all."""
        where, given = ("", []) if stream is None else ("WHERE stream = ?", [stream])
        rows = self._database.execute(
            f"SELECT event FROM alarms {where} ORDER BY seq DESC LIMIT ? OFFSET ?", [*given, limit, offset]
        )
        alarms = [_decode(event) for (event,) in rows]
        return alarms, self._database.execute(f"SELECT count(*) FROM alarms {where}", given).fetchone()[0]

    def of_stream(self, stream: Stream) -> list[AlarmEvent]:
        """Oldest first, and only since its last reset: earlier indices mean other readings."""
        rows = self._database.execute(
            "SELECT event FROM alarms WHERE stream = ? AND generation = ? ORDER BY seq",
            (stream.series.name, stream.generation),
        )
        return [_decode(event) for (event,) in rows]

    def undelivered(self, channel: str, limit: int = 100) -> list[tuple[int, AlarmEvent]]:
        """Oldest first, each with the number to pass to `delivered`."""
        rows = self._database.execute(
            "SELECT seq, event FROM outbox JOIN alarms USING (seq) WHERE channel = ? ORDER BY seq LIMIT ?",
            (channel, limit),
        )
        return [(seq, _decode(event)) for seq, event in rows]

    def delivered(self, channel: str, seqs: Iterable[int]) -> None:
        with transaction(self._database):
            rows = [(channel, seq) for seq in seqs]
            self._database.executemany("DELETE FROM outbox WHERE channel = ? AND seq = ?", rows)

    def waiting(self, channel: str) -> int:
        return self._database.execute("SELECT count(*) FROM outbox WHERE channel = ?", (channel,)).fetchone()[
            0
        ]

    def trim(self, stored_before: float, most: int) -> None:
        """An alarm stays, whatever its age, until every channel has delivered it."""
        self._database.execute(
            """DELETE FROM alarms WHERE (stored < ? OR seq <= (SELECT max(seq) FROM alarms) - ?)
               AND seq NOT IN (SELECT seq FROM outbox)""",
            (stored_before, most),
        )
