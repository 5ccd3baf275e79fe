"""A leaderboard: one place for each holder."""

from collections.abc import Iterator
from math import inf
from typing import Any

from sortedcontainers import SortedList

from monitor.records.holder import Holder, Result

# Cost (lower is better), time, index, holder. Indices never repeat, so no comparison reaches the holder.
_Row = list[Any]


class Board:
    """Each holder's best result, best first, and the earlier of two equal ones first.

    A result costs O(1), and O(log n) if it is the holder's best.
    """

    __slots__ = ("_best", "_rows", "counts", "side")

    def __init__(self, side: int) -> None:
        self.side = side
        self.counts: dict[Holder, int] = {}
        self._best: dict[Holder, _Row] = {}
        self._rows = SortedList()

    def __len__(self) -> int:
        return len(self._best)

    def offer(self, holder: Holder, time: float, index: float, value: float) -> tuple[float, float] | None:
        """Count a result. If the holder has none better, give their best and the board's before it.

        Where there was none, the figure is the result's own value, which it does not beat.
        """
        self.counts[holder] = self.counts.get(holder, 0) + 1
        cost, old = -self.side * value, self._best.get(holder)
        if old is not None and cost > old[0]:
            return None
        rows, row = self._rows, [cost, time, index, holder]
        if old is not None and row > old:
            return None
        record = rows[0][0] if self._best else cost
        if old is not None:
            rows.remove(old)
        rows.add(row)
        self._best[holder] = row
        return -self.side * (cost if old is None else old[0]), -self.side * record

    def discard(self, holder: Holder) -> None:
        self.counts.pop(holder, None)
        if row := self._best.pop(holder, None):
            self._rows.remove(row)

    def renumber(self, first: int, by: int) -> None:
        """Move the indices from `first` on. Their order stays, so no row moves."""
        for row in self._best.values():
            if row[2] >= first:
                row[2] += by

    def last(self) -> Holder:
        holder: Holder = self._rows[-1][3]
        return holder

    def place_of(self, holder: Holder) -> tuple[int, Result] | None:
        if row := self._best.get(holder):
            return self._rows.bisect_left([row[0]]) + 1, (row[1], row[2], -self.side * row[0])
        return None

    def places(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, Holder, Result]]:
        """Equal results share a place, and the next place is skipped: 1, 2, 2, 4."""
        place, last_cost = 0, inf
        for position, (cost, time, index, holder) in enumerate(self._rows.islice(start, stop), start + 1):
            if cost != last_cost:
                place, last_cost = position if place else self._rows.bisect_left([cost]) + 1, cost
            yield place, holder, (time, index, -self.side * cost)
