"""Leaderboards, worked out from all the results the slow and obvious way."""

from datetime import UTC, datetime
from typing import NamedTuple


class Row(NamedTuple):
    value: float
    time: float
    label: str | None

    @property
    def holder(self):
        return " ".join((self.label or "").lower().split())

    @property
    def season(self):
        """For seasons that start on 1 September."""
        day = datetime.fromtimestamp(self.time, UTC)
        year = day.year if day.month >= 9 else day.year - 1
        return f"{year}/{str(year + 1)[2:]}"


def board(rows, sign):
    """Place, holder, best value, its time and the count. `sign` is 1 where higher is better."""
    ranked = sorted((row for row in rows if row.holder), key=lambda row: (-sign * row.value, row.time))
    bests = {}
    for row in ranked:
        bests.setdefault(row.holder, row)
    return [
        (
            1 + sum(sign * other.value > sign * best.value for other in bests.values()),
            holder,
            best.value,
            best.time,
            sum(row.holder == holder for row in rows),
        )
        for holder, best in bests.items()
    ]


def seasons(rows, sign, k):
    found = []
    for name in sorted({row.season for row in rows}):
        within = [row for row in rows if row.season == name]
        values = sorted(row.value for row in within)
        found.append((name, values[::-1][:k], values[:k], board(within, sign)))
    return found


def bests(rows, sign):
    events = []
    for count, row in enumerate(rows):
        earlier = [other for other in rows[:count] if other.holder and row.holder]
        rivals = {
            "overall": earlier,
            "season": [other for other in earlier if other.season == row.season],
            "personal": [other for other in earlier if other.holder == row.holder],
        }
        for scope, others in rivals.items():
            if others and all(sign * row.value > sign * other.value for other in others):
                events.append(
                    (row.holder, scope, row.value, sign * max(sign * other.value for other in others))
                )
    return events


def progression(rows, sign):
    records = []
    for row in sorted((row for row in rows if row.holder), key=lambda row: row.time):
        if not records or sign * row.value > sign * records[-1][1]:
            records.append((row.holder, row.value))
    return records
