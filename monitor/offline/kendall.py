"""Tests that count the pairs of readings which rise and which fall.

The inversion, reversed inversion, K-inversion and Mann-Kendall tests are one test on four scales.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.counting import inversions
from monitor.offline.design import Design, Law, Moments, lattice_law
from monitor.offline.series import Floats, Integers, season_numbers, series, tie_sizes

# The exact law costs about pairs ** 1.5. These are the pairs of 200 and of 1,000 readings.
_EXACT_BY_DEFAULT = 19_900
_EXACT_AT_MOST = 499_500
_NORMAL_FROM = 30


def pair_count(sizes: Any) -> int:
    return int(np.sum(sizes * (sizes - 1) // 2))


def variance_term(sizes: Any) -> float:
    """The variance of the score over groups of these sizes, and what ties of these sizes take from it."""
    counts = np.asarray(sizes, np.float64)
    return float(np.sum(counts * (counts - 1) * (2 * counts + 5)) / 18)


@lru_cache(maxsize=8)
def _inversion_chances(lengths: tuple[int, ...]) -> Floats:
    """The law of the inversions summed over series of these lengths: a sum of uniforms on 0..i-1."""
    chances = np.ones(1)
    for i in (i for length in lengths for i in range(2, length + 1)):
        sums = np.cumsum(np.concatenate([chances, np.zeros(i - 1)]))
        chances = np.concatenate([sums[:i], sums[i:] - sums[:-i]]) / i
        # The subtraction ruins the small chances at the far end, so take them from the near one.
        half = len(chances) // 2
        chances[-half:] = chances[:half][::-1]
    return chances


class Pairs:
    """The pairs of readings that lie within one season. A plain series is a single season."""

    def __init__(self, *seasons: Floats) -> None:
        ties = [tie_sizes(season) for season in seasons]
        self.lengths = tuple(len(season) for season in seasons)
        self.all = pair_count(np.array(self.lengths))
        self.untied = self.all - pair_count(np.concatenate(ties))
        self.variance = variance_term(self.lengths) - variance_term(np.concatenate(ties))
        self.effective_length = sum(int(sizes.sum() - sizes.max()) for sizes in ties) + 1

    def scores(self, rows: Floats) -> Floats:
        """Rising minus falling pairs, for rows that hold the seasons one after another."""
        return self.untied - 2 * np.sum([inversions(part) for part in self.split(rows)], axis=0)

    def split(self, rows: Floats) -> list[Floats]:
        return np.split(rows, np.cumsum(self.lengths[:-1], dtype=int), axis=1)

    def _exact(self, least: float, step: float) -> Law | None:
        if self.untied < self.all or self.all > _EXACT_AT_MOST:
            return None
        # The chances are worked out only if this law is asked.
        return Law(
            lambda value: lattice_law(_inversion_chances(self.lengths), least, step).tails(value),
            least,
            least + step * self.all,
        )

    def design(self, values: Floats, centre: float = 0, scale: float = 1, **fields: Any) -> Design:
        """The test of `centre + scale * score`."""
        exact = self._exact(centre - abs(scale) * self.all, 2 * abs(scale))
        return Design(
            n=len(values),
            scores=values,
            statistic=lambda rows: centre + scale * self.scores(rows),
            reads_low=scale < 0,
            moments=Moments(centre, scale**2 * self.variance),
            exact=exact,
            long=self.effective_length >= _NORMAL_FROM and (exact is None or self.all > _EXACT_BY_DEFAULT),
            **fields,
        )

    def mann_kendall(self, values: Floats, **fields: Any) -> Design:
        score = float(self.scores(values[None, :])[0])
        details = {"tau": score / self.all, "variance": self.variance}
        return self.design(values, observed=score, continuity=1, details=details, **fields)


@hypothesis_test(TREND)
def mann_kendall_test(x: ArrayLike) -> Design:
    """Mann and Kendall's score Q: rising pairs minus falling pairs, in O(n log n).

    The asymptotic form corrects for ties and for continuity. `details` holds `variance` and `tau`, which
    is tau-a: Q over the number of all pairs, tied ones too.

    >>> from monitor import offline
    >>> result = offline.mann_kendall_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (31.0, 0.0047)
    """
    values = series(x)
    return Pairs(values).mann_kendall(values)


def by_season(values: Floats, numbers: Integers) -> list[Floats]:
    return np.split(values[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])


@hypothesis_test(TREND)
def seasonal_mann_kendall_test(x: ArrayLike, period: int | None = None, *, seasons: Any = None) -> Design:
    """Mann-Kendall within each season of a cycle, summed, so that the cycle itself counts for nothing.

    Args:
        period: The number of readings in a cycle.
        seasons: In place of `period`, a label for each reading. This suits a series with gaps.

    >>> from monitor import offline
    >>> result = offline.seasonal_mann_kendall_test([1, 9, 2, 11, 4, 10, 3, 13, 5, 14, 6, 12], period=2)
    >>> result.statistic, round(result.pvalue, 4)
    (22.0, 0.0033)
    """
    values = series(x)
    parts = by_season(values, season_numbers(len(values), period, seasons))
    pairs = Pairs(*parts)
    if not pairs.untied:
        raise InputError("no season holds two different values, so there is nothing to test")

    def shuffle_within_seasons(rng: np.random.Generator, rows: Floats) -> Floats:
        return np.hstack([rng.permuted(part, axis=1) for part in pairs.split(rows)])

    return pairs.mann_kendall(np.concatenate(parts), shuffle=shuffle_within_seasons)


@hypothesis_test(TREND)
def inversion_test(x: ArrayLike) -> Design:
    """The number of falling pairs.

    >>> from monitor import offline
    >>> result = offline.inversion_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (7.0, 0.0047)
    """
    values = series(x)
    pairs = Pairs(values)
    return pairs.design(values, centre=pairs.untied / 2, scale=-0.5)


@hypothesis_test(TREND)
def reversed_inversion_test(x: ArrayLike) -> Design:
    """The number of rising pairs.

    >>> from monitor import offline
    >>> result = offline.reversed_inversion_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (38.0, 0.0047)
    """
    values = series(x)
    pairs = Pairs(values)
    return pairs.design(values, centre=pairs.untied / 2, scale=0.5)


@hypothesis_test(TREND)
def k_inversion_test(x: ArrayLike) -> Design:
    """Rising minus falling pairs: Mann-Kendall without the continuity correction.

    >>> from monitor import offline
    >>> result = offline.k_inversion_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (31.0, 0.0047)
    """
    values = series(x)
    return Pairs(values).design(values)
