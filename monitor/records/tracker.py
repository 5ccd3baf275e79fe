"""The public face of the record lists."""

from collections.abc import Iterable
from typing import Any

from monitor.errors import InputError
from monitor.records.checks import finite_array, finite_float
from monitor.records.entry import Entry
from monitor.records.law import whole_number
from monitor.records.lists import RecordLists
from monitor.records.ties import DEFAULT_SEED


class RecordTracker:
    """The k highest and k lowest readings of a stream, and Tanil's trend statistic T(k, m).

    After the first k readings, T gains 1 when a reading enters the top list and loses 1 when one
    enters the bottom list. Memory is O(k). A refused reading leaves the tracker as it was.

    Args:
        k: The length of each list.
        seed: Equal readings are ordered by a pseudo-random key drawn from it.

    >>> from monitor import RecordTracker
    >>> tracker = RecordTracker(k=2)
    >>> tracker.update_many([3, 1, 7.5, 4])
    >>> tracker.update(9, label="Ada")
    >>> tracker.t, tracker.top, tracker.top[0].label
    (3, [9.0, 7.5], 'Ada')

    Reference: H. Tanil (2019), A generalized version of Foster and Stuart's d-statistic.
    """

    def __init__(self, k: int = 10, *, seed: int = DEFAULT_SEED) -> None:
        self._lists = RecordLists(whole_number("k", k, 1), whole_number("seed", seed, 0))

    def update(self, x: float, time: Any = None, label: Any = None) -> None:
        """Take one reading. `time` and `label` can be anything; they stay with a record."""
        self._lists.add(finite_float(x), time, label)

    def update_many(
        self, xs: Iterable[float], times: Iterable[Any] | None = None, labels: Iterable[Any] | None = None
    ) -> None:
        """Do as `update` does on each reading, much faster. If one is refused, none is taken."""
        values = finite_array(xs)
        self._lists.add_many(
            values, _one_each("times", times, len(values)), _one_each("labels", labels, len(values))
        )

    @property
    def k(self) -> int:
        """The length of each list."""
        return self._lists.k

    @property
    def n(self) -> int:
        """The number of readings."""
        return self._lists.n

    @property
    def m(self) -> int:
        """The number of readings after the first k."""
        return self._lists.m

    @property
    def t(self) -> int:
        """Upper records minus lower records."""
        return self._lists.t

    @property
    def upper_records(self) -> int:
        """How many readings after the first k entered the top list."""
        return self._lists.upper_records

    @property
    def lower_records(self) -> int:
        """How many readings after the first k entered the bottom list."""
        return self._lists.lower_records

    @property
    def sigma(self) -> float:
        """The standard deviation of T without a trend."""
        return self._lists.sigma

    @property
    def z(self) -> float | None:
        """T over sigma, with a continuity correction. None while n <= k."""
        return self._lists.z

    @property
    def top(self) -> list[Entry]:
        """The highest readings, highest first: floats that also have `time`, `label` and `index`."""
        return self._lists.top

    @property
    def bottom(self) -> list[Entry]:
        """The lowest readings, lowest first."""
        return self._lists.bottom

    def p_value(self, alternative: str = "two-sided") -> float | None:
        """The exact p-value of T against "increasing", "decreasing" or either. None while n <= k.

        It holds for one look at independent readings. To watch a stream, use `TrendDetector`.
        """
        return self._lists.p_value(alternative)

    def __repr__(self) -> str:
        return f"<RecordTracker k={self.k} n={self.n} t={self.t}>"


def _one_each(name: str, items: Iterable[Any] | None, count: int) -> Any:
    if items is None:
        return None
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"{name} must be a sequence with one item for each reading")
    # A pandas series is indexed by its own labels; `iloc` goes by position.
    sequence: Any = items if hasattr(items, "dtype") or isinstance(items, list) else list(items)
    if len(sequence) != count:
        raise InputError(f"got {count} readings but {len(sequence)} {name}")
    return getattr(sequence, "iloc", sequence)
