"""The top-k and bottom-k lists of one stream, and the T that they give."""

from __future__ import annotations

from math import isnan
from typing import TYPE_CHECKING, Any, Self

from monitor.records import law
from monitor.records.entry import Entry
from monitor.records.extremes import BOTTOM, TOP, Describe, Extremes
from monitor.records.ties import DEFAULT_SEED, MASK

if TYPE_CHECKING:
    from monitor.records.bulk import Detail, Floats


class RecordLists:
    """O(k) memory, two comparisons for a reading that is no record and O(log k) for one that is.

    Each list keeps `spare` places beyond its k, so that it is still right after that many removals.
    Callers pass finite floats; `RecordTracker` is the face that checks them.
    """

    __slots__ = (
        "_high_gate",
        "_low_gate",
        "highest",
        "k",
        "kth_bottom",
        "kth_top",
        "lower_records",
        "lowest",
        "n",
        "seed",
        "t",
        "upper_records",
    )

    p_method = "exact"
    _high_gate: float
    _low_gate: float

    def __init__(self, k: int, seed: int = DEFAULT_SEED, spare: int = 0) -> None:
        self.k = k
        self.seed = seed & MASK
        self.n = self.t = self.upper_records = self.lower_records = 0
        self.highest = Extremes(TOP, k, self.seed, spare)
        self.lowest = Extremes(BOTTOM, k, self.seed, spare)
        self._read_limits()

    @property
    def m(self) -> int:
        return max(self.n - self.k, 0)

    @property
    def sigma(self) -> float:
        return law.sigma(self.n, self.k)

    @property
    def z(self) -> float | None:
        return law.z_score(self.t, self.n, self.k) if self.n > self.k else None

    def p_value(self, alternative: str = "two-sided") -> float | None:
        law.check_alternative(alternative)
        return law.p_value(self.t, self.n, self.k, alternative) if self.n > self.k else None

    @property
    def top(self) -> list[Entry]:
        return self.highest.entries()

    @property
    def bottom(self) -> list[Entry]:
        return self.lowest.entries()

    def entries(self) -> list[Entry]:
        """Every reading that is kept, spare places too, in order of index."""
        kept = {e.index: e for extremes in (self.highest, self.lowest) for e in extremes.entries(spare=True)}
        return [kept[index] for index in sorted(kept)]

    def add(self, value: float, time: Any = None, label: Any = None) -> tuple[int, int] | None:
        """Take one reading. For a record, return its top and bottom rank, 0 for a list it missed."""
        self.n += 1
        if self._low_gate < value < self._high_gate:
            return None
        top_rank, bottom_rank = self._offer(value, self.n, time, label)
        if self.n <= self.k or not (top_rank or bottom_rank):
            return None
        self._count(top_rank > 0, bottom_rank > 0)
        return top_rank, bottom_rank

    def add_many(
        self, values: Floats, times: Any = None, labels: Any = None, detail: bool = False
    ) -> Detail | None:
        """Do as `add` does on each value. A NaN in `times` stands for None."""
        import numpy as np

        from monitor.records.bulk import NO_LIMITS, NO_RANKS, Detail

        values, describe = np.ascontiguousarray(values, np.float64), describer(times, labels)
        if detail:
            t_before = self.t
            ranks, limits = np.zeros((2, len(values)), np.int64), np.empty((2, len(values)))
            self._scan(values, describe, ranks, limits)
            t = np.cumsum(np.sign(ranks[0]) - np.sign(ranks[1])) + t_before
            return Detail(ranks[0], ranks[1], t, limits[0], limits[1])
        contenders = (values <= self._low_gate) | (values >= self._high_gate)
        # The compiled loop copies both lists in and out, which a few contenders do not repay.
        if np.count_nonzero(contenders) > 12 + self.k // 6:
            self._scan(values, describe, (NO_RANKS, NO_RANKS), (NO_LIMITS, NO_LIMITS))
            return None
        seen = self.n
        for position, (time, label) in [(at, describe(at)) for at in contenders.nonzero()[0].tolist()]:
            self.n = seen + position
            self.add(float(values[position]), time, label)
        self.n = seen + len(values)
        return None

    def remove(self, index: int) -> None:
        """Take a reading out, and number the later ones from its index on. T stays. O(k log k)."""
        self.n -= 1
        self.highest.remove(index)
        self.lowest.remove(index)
        self._read_limits()

    def insert(self, index: int, value: float, time: Any, label: Any) -> None:
        """The inverse of `remove`: put a reading before the one that now has this index."""
        self.n += 1
        self.highest.make_room(index)
        self.lowest.make_room(index)
        self._read_limits()
        self._offer(value, index, time, label)

    def dump(self) -> list[Any]:
        """The whole state, as plain lists and numbers."""
        counts = self.n, self.upper_records, self.lower_records
        top, bottom = self.highest, self.lowest
        closed = (top.closed, bottom.closed) if top.size > self.k else ()
        return [self.k, self.seed, *counts, top.dump(), bottom.dump(), *closed]

    @classmethod
    def load(cls, data: list[Any], spare: int = 0) -> Self:
        k, seed, n, upper_records, lower_records, top, bottom, *closed = data
        top_closed, bottom_closed = closed or (n > k, n > k)  # Without spare places, n says it.
        lists = cls(k, seed, spare)
        lists.n = n
        lists._count(upper_records, lower_records)
        lists.highest.load(top, top_closed)
        lists.lowest.load(bottom, bottom_closed)
        lists._read_limits()
        return lists

    def __reduce__(self) -> tuple[Any, tuple[list[Any], int]]:
        return self.load, (self.dump(), self.highest.size - self.k)

    def _offer(self, value: float, index: int, time: Any, label: Any) -> tuple[int, int]:
        top_rank = bottom_rank = 0
        if value >= self._high_gate:
            top_rank = self.highest.offer(value, index, time, label)
            self.kth_top, self._high_gate = self.highest.kth, self.highest.gate
        if value <= self._low_gate:
            bottom_rank = self.lowest.offer(value, index, time, label)
            self.kth_bottom, self._low_gate = self.lowest.kth, self.lowest.gate
        return top_rank, bottom_rank

    def _scan(self, values: Floats, describe: Describe, ranks: Any, limits: Any) -> None:
        self._count(
            self.highest.offer_many(values, self.n, describe, ranks[0], limits[0]),
            self.lowest.offer_many(values, self.n, describe, ranks[1], limits[1]),
        )
        self.n += len(values)
        self._read_limits()

    def _count(self, upper: int, lower: int) -> None:
        self.upper_records += upper
        self.lower_records += lower
        self.t += upper - lower

    def _read_limits(self) -> None:
        self.kth_top, self._high_gate = self.highest.kth, self.highest.gate
        self.kth_bottom, self._low_gate = self.lowest.kth, self.lowest.gate


def describer(times: Any, labels: Any) -> Describe:
    """Fetches a batch's times and labels one at a time, because few are ever needed."""

    def describe(position: int) -> tuple[Any, Any]:
        time = None if times is None else times[position]
        if isinstance(time, float):
            time = None if isnan(time) else float(time)
        label = None if labels is None else labels[position]
        return time, str(label) if isinstance(label, str) else label  # numpy's own strings cannot be stored.

    return describe
