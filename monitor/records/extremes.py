"""The most extreme readings on one side of a stream."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from math import inf, nan
from typing import TYPE_CHECKING, Any

from monitor.records.entry import Entry
from monitor.records.rows import FewRows, ManyRows
from monitor.records.ties import MASK, tie_key

if TYPE_CHECKING:
    from monitor.records.bulk import Floats, Integers

TOP, BOTTOM = 1, -1
SPARE_PLACES = 10

Describe = Callable[[int], tuple[Any, Any]]  # the time and label at a position in a batch

# Both lists ask for a reading's key, and all young streams for the same few.
_tie_key = lru_cache(2048)(tie_key)
_NO_ONE = (-inf, 0)  # the height and key to beat while a list is open


class Extremes:
    """A list of k places, and `spare` more that move up when a reading is removed.

    A height is `side * value`, so the bottom list is a top list upside down. Once a reading has been
    turned away the list is `closed`: a newcomer must beat the weakest row even if there is room, because
    a reading that we no longer have may lie between them.
    """

    __slots__ = ("_count", "_flip", "_rows", "_weakest", "closed", "gate", "k", "kth", "seed", "side", "size")

    def __init__(self, side: int, k: int, seed: int, spare: int = 0) -> None:
        self.side, self.k, self.seed, self.size = side, k, seed, k + spare
        self.closed = False
        self.gate = -side * inf  # No less extreme value can enter.
        self.kth = nan
        self._flip = 0 if side == TOP else MASK  # turns the tie keys upside down too
        self._rows = FewRows() if self.size <= FewRows.MOST else ManyRows()
        self._count, self._weakest = 0, _NO_ONE

    def entries(self, spare: bool = False) -> list[Entry]:
        """Most extreme first."""
        rows = [*self._rows][::-1][: None if spare else self.k]
        return [Entry(self.side * height, time, label, index) for height, _, (index, time, label) in rows]

    def offer(self, value: float, index: int, time: Any, label: Any) -> int:
        """The place that the reading takes, or 0 if it is not among the k. O(log k)."""
        rows, height, key = self._rows, self.side * value, _tie_key(self.seed, index) ^ self._flip
        if (height, key) < self._weakest:
            return 0
        place = self._count + 1 - rows.insert(height, key, (index, time, label))
        if self._count < self.size:
            self._count += 1
        else:
            self.closed, self._weakest = True, rows.drop_weakest()
            self.gate = self.side * self._weakest[0]
        if place > self.k:
            return 0
        if self._count >= self.k:
            self.kth = self.side * rows.height(-self.k)
        return place

    def offer_many(
        self, values: Floats, seen: int, describe: Describe, ranks: Integers, limits: Floats
    ) -> int:
        """Do as `offer` does on readings whose indices follow `seen`, and count the records among them.

        `ranks` and `limits` are as in `bulk.scan`.
        """
        import numpy as np

        from monitor.records.bulk import NO_LIMITS, NO_RANKS, tie_keys

        records, heights, indices = self._scan(self.k, values, seen, ranks, limits)
        if self.size > self.k:
            _, heights, indices = self._scan(self.size, values, seen, NO_RANKS, NO_LIMITS)
        if self.closed and not records and self.size == self.k:
            return 0
        keys = tie_keys(np.uint64(self.seed), indices, np.uint64(self._flip))
        rows = [
            (height, key, (index, *describe(index - seen - 1)))
            for height, key, index in zip(heights.tolist(), keys.tolist(), indices.tolist(), strict=True)
            if index > seen and (height, key) > self._weakest
        ]
        self._rows.merge(rows, self.size)
        self.closed |= self._count + len(values) > self.size
        self._count = min(self._count + len(rows), self.size)
        self._read_limits()
        return records

    def remove(self, index: int) -> None:
        """Take out a reading, and number the later ones from its index on."""
        kept = self._renumbered(index, -1)
        # With no spare left, the next readings fill the places.
        self.load(kept, self.closed and len(kept) >= self.k)

    def make_room(self, index: int) -> None:
        """Free an index, by moving it and the later ones up."""
        self.load(self._renumbered(index, 1), self.closed)

    def dump(self) -> list[list[Any]]:
        """By rising value."""
        side = self.side
        return [[side * height, index, time, label] for height, _, (index, time, label) in self._rows][::side]

    def load(self, stored: Iterable[list[Any]], closed: bool) -> None:
        side, seed, flip = self.side, self.seed, self._flip
        rows = [
            (side * value, _tie_key(seed, index) ^ flip, (index, time, label))
            for value, index, time, label in stored
        ]
        self._rows = type(self._rows)()
        self._rows.merge(rows, self.size)
        self.closed, self._count = closed or len(rows) > self.size, min(len(rows), self.size)
        self._read_limits()

    def _scan(
        self, places: int, values: Floats, seen: int, ranks: Integers, limits: Floats
    ) -> tuple[int, Floats, Integers]:
        """How many of the values would enter the best `places`, and who would hold those afterwards."""
        import numpy as np

        from monitor.records.bulk import scan

        # A sorted array is already a heap. One slot more than can be filled stands for all the rest.
        rows, slots = [*self._rows][-places:], min(places, seen + len(values) + 1)
        heights, indices = np.zeros(slots), np.zeros(slots, np.int64)
        heights[: len(rows)] = [row[0] for row in rows]
        indices[: len(rows)] = [row[2][0] for row in rows]
        seed = np.uint64(self.seed)
        return (
            scan(values, seen, heights, indices, len(rows), self.side, seed, ranks, limits),
            heights,
            indices,
        )

    def _renumbered(self, first: int, by: int) -> list[list[Any]]:
        return [
            [value, index + by * (index >= first), time, label]
            for value, index, time, label in self.dump()
            if by > 0 or index != first
        ]

    def _read_limits(self) -> None:
        self._weakest = self._rows.weakest() if self.closed else _NO_ONE
        self.gate = self.side * self._weakest[0]
        self.kth = self.side * self._rows.height(-self.k) if self._count >= self.k else nan
