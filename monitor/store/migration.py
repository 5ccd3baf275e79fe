"""Format 1 had another alarm rule, so a rerun of its journal gives other alarms than were sent then."""

import sqlite3
from typing import NamedTuple

import msgspec

from monitor.engine import KINDS, AlarmEvent, Engine, episodes
from monitor.store.database import unseal


class Told(NamedTuple):
    """A stream's alarms as of its snapshot."""

    n: int
    alarm: AlarmEvent | None
    totals: dict[str, int]


def alarms_told(engine: Engine) -> dict[tuple[str, int], Told]:
    """By name and generation. Take it before the rerun."""
    return {
        (name, stream.generation): Told(stream.lists.n, stream.alarm, dict(stream.alarms_total))
        for name, stream in engine.streams.items()
    }


def keep_alarms_as_told(
    engine: Engine, told: dict[tuple[str, int], Told], database: sqlite3.Connection
) -> None:
    """After the rerun, give each stream the open alarm and the counts that the alarm history has."""
    query = "SELECT event FROM alarms WHERE stream = ? AND generation = ? ORDER BY seq"
    for name, stream in engine.streams.items():
        key = name, stream.generation
        n, stream.alarm, stream.alarms_total = told.get(key) or Told(0, None, dict.fromkeys(KINDS, 0))
        for (event,) in database.execute(query, key):
            alarm = msgspec.json.decode(unseal(event), type=AlarmEvent)
            if alarm.index > n:
                stream.alarm = alarm if alarm.status == "firing" else None
                stream.alarms_total[alarm.kind] += alarm.status == "firing"
        stream.shift = None
        # An episode that only one of the rules saw is settled by the readings to come.
        agreed = (stream.detector and stream.detector.firing) == (stream.alarm and stream.alarm.kind)
        stream.review_at = 0 if agreed else stream.lists.n + episodes.GRACE_READINGS
