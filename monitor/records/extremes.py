"""The most extreme readings on one side of a stream."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable
from math import inf, nan
from typing import TYPE_CHECKING, Any

from sortedcontainers import SortedList

from monitor.records.entry import Entry
from monitor.records.ties import tie_key

if TYPE_CHECKING:
    from monitor.records.bulk import Floats, Integers

TOP, BOTTOM = 1, -1
SPARE_PLACES = 10

# Height, tie key, index, time, label. Keys never repeat, so a comparison never reaches the time.
Row = tuple[float, int, int, Any, Any]
Describe = Callable[[int], tuple[Any, Any]]  # the time and label at a position in a batch


class _ShortList(list[Row]):
    """As much of `SortedList` as is needed. At this length that is one list too, behind slower calls."""

    LONGEST = 1000

    def add(self, row: Row) -> None:
        insort(self, row)

    def bisect_left(self, row: Row) -> int:
        return bisect_left(self, row)


class Extremes:
    """A list of k places, and `spare` more that move up when a reading is removed.

    A height is `side * value`, so the bottom list is a top list upside down. Once a reading has been
    turned away the list is `closed`: a newcomer must beat the weakest row even if there is room, because
    a reading that we no longer have may lie between them.
    """

    __slots__ = ("_rows", "closed", "gate", "k", "kth", "seed", "side", "size")

    def __init__(self, side: int, k: int, seed: int, spare: int = 0) -> None:
        self.side, self.k, self.seed, self.size = side, k, seed, k + spare
        self.closed = False
        self.gate = -side * inf  # No less extreme value can enter.
        self.kth = nan
        self._rows = self._sorted(())  # weakest first

    def entries(self, spare: bool = False) -> list[Entry]:
        """Most extreme first."""
        rows = reversed(self._rows if spare else self._rows[-self.k :])
        return [Entry(self.side * height, time, label, index) for height, _, index, time, label in rows]

    def offer(self, value: float, index: int, time: Any, label: Any) -> int:
        """The place that the reading takes, or 0 if it is not among the k. O(log k)."""
        rows, row = self._rows, self._row(value, index, time, label)
        beaten = rows.bisect_left(row)
        if self.closed and not beaten:
            return 0
        place = len(rows) - beaten + 1
        rows.add(row)
        self._trim()
        return place if place <= self.k else 0

    def offer_many(self, values: Floats, seen: int, describe: Describe, start: int = 0) -> None:
        """Do as `offer` does on readings whose indices follow `seen`, from `start` in their batch."""
        import numpy as np

        from monitor.records.bulk import NO_LIMITS, NO_RANKS, scan

        slots = min(self.size, len(values))
        heights, indices = np.zeros(slots), np.zeros(slots, np.int64)
        scan(values, seen, heights, indices, 0, self.side, np.uint64(self.seed), NO_RANKS, NO_LIMITS)
        weakest = self._rows[0] if self.closed else ()
        for height, index in zip(heights.tolist(), indices.tolist(), strict=True):
            row = self._row(self.side * height, index, None, None)
            if row > weakest:
                self._rows.add((*row[:3], *describe(start + index - seen - 1)))
        self.closed |= slots < len(values)
        self._trim()

    def count_records(self, values: Floats, seen: int, ranks: Integers, limits: Floats) -> int:
        """How many of the readings after `seen` would enter the k places. See `bulk.scan`."""
        import numpy as np

        from monitor.records.bulk import scan

        # A sorted array is already a heap. One slot more than can be filled stands for all the rest.
        rows, slots = self._rows[-self.k :], min(self.k, seen + len(values) + 1)
        heights, indices = np.zeros(slots), np.zeros(slots, np.int64)
        heights[: len(rows)] = [row[0] for row in rows]
        indices[: len(rows)] = [row[2] for row in rows]
        return int(
            scan(values, seen, heights, indices, len(rows), self.side, np.uint64(self.seed), ranks, limits)
        )

    def remove(self, index: int) -> None:
        """Take out a reading, and number the later ones from its index on."""
        self._renumber(index, -1)
        self.closed &= len(self._rows) >= self.k  # With no spare left, the next readings fill the places.
        self._trim()

    def make_room(self, index: int) -> None:
        """Free an index, by moving it and the later ones up."""
        self._renumber(index, 1)

    def dump(self) -> list[list[Any]]:
        """By rising value."""
        side = self.side
        return [[side * height, index, time, label] for height, _, index, time, label in self._rows][::side]

    def load(self, stored: Iterable[list[Any]], closed: bool) -> None:
        self._rows = self._sorted(self._row(*reading) for reading in stored)
        self.closed = closed
        self._trim()

    def _sorted(self, rows: Iterable[Row]) -> Any:
        return _ShortList(sorted(rows)) if self.size <= _ShortList.LONGEST else SortedList(rows)

    def _row(self, value: float, index: int, time: Any, label: Any) -> Row:
        return self.side * value, self.side * tie_key(self.seed, index), index, time, label

    def _renumber(self, first: int, by: int) -> None:
        self._rows = self._sorted(
            self._row(value, index + by * (index >= first), time, label)
            for value, index, time, label in self.dump()
            if by > 0 or index != first
        )

    def _trim(self) -> None:
        rows, side, count = self._rows, self.side, len(self._rows)
        while count > self.size:
            rows.pop(0)
            count -= 1
            self.closed = True
        self.gate = side * rows[0][0] if self.closed else -side * inf
        self.kth = side * rows[count - self.k][0] if count >= self.k else nan
