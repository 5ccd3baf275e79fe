"""The k-record test: do new readings enter the top-k list more often than the bottom-k list?

T and its law are those of `monitor.records`, which the live monitor uses too.

Reference: H. Tanil (2019), A generalized version of Foster and Stuart's d-statistic,
Commun. Fac. Sci. Univ. Ank. Ser. A1 68(1), 98-110.
"""

from dataclasses import dataclass
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.design import Design, Law, Moments
from monitor.offline.series import Floats, Integers, check_chance, series, tie_sizes
from monitor.records import DEFAULT_SEED, RecordLists, law
from monitor.records.bulk import count_records
from monitor.records.checks import finite_array, finite_float
from monitor.records.extremes import BOTTOM, TOP
from monitor.records.law import whole_number
from monitor.records.ties import MASK


def default_k(n: int) -> int:
    """0.3 n, near which the power peaks."""
    return max((3 * n + 5) // 10, 1)


def _checked_k(k: Any, n: int) -> int:
    if whole_number("k", k, 1) >= n:
        raise InputError(f"the series is too short: k = {k} needs more than {k} values, and it has {n}")
    return int(k)


def t_statistics(rows: Floats, k: int, seed: int = DEFAULT_SEED) -> Floats:
    rows, key = np.ascontiguousarray(rows), np.uint64(seed & MASK)
    return (count_records(rows, k, TOP, key) - count_records(rows, k, BOTTOM, key)).astype(np.float64)


def exact_law(n: int, k: int) -> Law:
    return Law(lambda t: (law.upper_tail(-int(t), n, k), law.upper_tail(int(t), n, k)), k - n, n - k)


def _design(n: int, k: int, details: dict[str, Any], **fields: Any) -> Design:
    sigma = law.sigma(n, k)
    return Design(
        n=n,
        moments=Moments(0, sigma**2),
        continuity=0.5,
        exact=exact_law(n, k),
        details={"k": k, "m": n - k, "sigma": sigma, **details},
        **fields,
    )


@hypothesis_test(TREND)
def k_record_test(x: ArrayLike, k: int | None = None, *, seed: int = DEFAULT_SEED) -> Design:
    """Tanil's T: entries into the top-k list minus entries into the bottom-k list.

    The p-value is exact at any length.

    Args:
        k: The length of each list. By default 0.3 n.
        seed: Equal values are ordered by a pseudo-random key drawn from it, as in `RecordTracker`.

    >>> from monitor import offline
    >>> result = offline.k_record_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10], k=3, alternative="increasing")
    >>> result.statistic, round(result.pvalue, 4)
    (6.0, 0.0055)
    """
    values = series(x, least=2)
    n = len(values)
    depth = default_k(n) if k is None else _checked_k(k, n)
    whole_number("seed", seed, 0)
    return _design(
        n,
        depth,
        {"ties": n - len(tie_sizes(values))},
        scores=values,
        statistic=lambda rows: t_statistics(rows, depth, int(seed)),
    )


@hypothesis_test(TREND)
def k_record_counts_test(upper_records: int, lower_records: int, n: int, k: int) -> Design:
    """The k-record test from the two record counts of n readings, without the readings.

    Only the difference matters, so the lengths of the two record sequences serve as well.

    Args:
        upper_records: How many readings after the first k entered the top list.
        lower_records: How many entered the bottom list.
        n: The number of readings.
        k: The length of each list.

    >>> from monitor import offline
    >>> result = offline.k_record_counts_test(14, 10, n=100, k=3)
    >>> result.statistic, round(result.pvalue, 4)
    (4.0, 0.4179)
    """
    k = _checked_k(k, whole_number("n", n, 2))
    counts = whole_number("upper_records", upper_records, 0), whole_number("lower_records", lower_records, 0)
    t = counts[0] - counts[1]
    if max(counts) > n - k + 1 or abs(t) > n - k:
        raise InputError(f"{n} readings with k = {k} hold at most {n - k} records on a side")
    return _design(int(n), k, {}, scores=np.array([t], np.float64), statistic=np.ravel, shuffle=None)


class RecordSequences(NamedTuple):
    """The successive k-th highest and k-th lowest values, and the reading (from 1) that brought each."""

    upper: Floats
    lower: Floats
    upper_indices: Integers
    lower_indices: Integers


def record_sequences(x: ArrayLike, k: int, *, seed: int = DEFAULT_SEED) -> RecordSequences:
    """The k-th upper and lower record values. Both start at reading k, and T is the gap in length.

    Args:
        x: The readings in time order.
        k: Which extreme to follow. With 1 these are the ordinary records.
        seed: Equal values are ordered by a pseudo-random key drawn from it.

    >>> from monitor import offline
    >>> records = offline.record_sequences([3, 1, 4, 2, 5], k=1)
    >>> records.upper.tolist(), records.upper_indices.tolist()
    ([3.0, 4.0, 5.0], [1, 3, 5])
    """
    values = finite_array(x)
    lists = RecordLists(_checked_k(k, len(values)), whole_number("seed", seed, 0))
    detail = lists.add_many(values, detail=True)
    assert detail is not None
    ups, downs = (np.r_[k - 1, np.flatnonzero(ranks)] for ranks in (detail.top_rank, detail.bottom_rank))
    return RecordSequences(detail.kth_top[ups], detail.kth_bottom[downs], ups + 1, downs + 1)


class CriticalValue(NamedTuple):
    """Reject when the statistic is at least `value`. Without a trend that has the chance `size`."""

    value: float
    size: float


@dataclass(frozen=True)
class KRecordLaw:
    """The exact law of T for n independent readings from one distribution.

    Args:
        n: The number of readings.
        k: The length of each list, below n.

    >>> from monitor import offline
    >>> offline.KRecordLaw(n=6, k=3).critical_value(0.05)
    CriticalValue(value=3, size=0.05)
    """

    n: int
    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number("n", self.n, 2))
        object.__setattr__(self, "k", _checked_k(self.k, self.n))

    @property
    def sigma(self) -> float:
        """The standard deviation of T. Its mean is 0."""
        return law.sigma(self.n, self.k)

    def pmf(self, t: float) -> float:
        """P(T = t)."""
        return law.probability(int(t), self.n, self.k) if finite_float(t, "t").is_integer() else 0.0

    def cdf(self, t: float) -> float:
        """P(T <= t)."""
        return law.upper_tail(-floor(finite_float(t, "t")), self.n, self.k)

    def upper_tail(self, t: float) -> float:
        """P(T >= t)."""
        return law.upper_tail(ceil(finite_float(t, "t")), self.n, self.k)

    def critical_value(self, alpha: float = 0.05) -> CriticalValue | None:
        """The least t with P(T >= t) <= alpha, or None if no value of T is that rare."""
        t = law.critical_value(self.n, self.k, check_chance("alpha", alpha))
        return None if t is None else CriticalValue(t, self.upper_tail(t))
