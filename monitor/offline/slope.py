"""Sen's slope: the median slope over all pairs of readings, found without listing the pairs.

Sort the readings by x - s t. As s grows, two readings swap places exactly when s passes their slope.
So the inversions between the orders at two values of s are the pairs with a slope in between, and a
merge sort can count them or draw from them. Each sample shows where to cut next, and after about three
rounds few enough pairs remain to list. Time is O(n log n) and memory O(n).

References: P. K. Sen (1968), Estimates of the regression coefficient based on Kendall's tau;
J. Matousek (1991), Randomized optimal algorithm for slope selection.
"""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from monitor.errors import InputError
from monitor.offline.counting import inversions, merge_inversions
from monitor.offline.kendall import Pairs, by_season, pair_count, variance_term
from monitor.offline.series import Floats, Integers, check_chance, season_numbers, series, tie_sizes
from monitor.records.checks import finite_array

_LARGEST = 1e150


class Slope(NamedTuple):
    """The line `intercept + slope * time`. The interval is unbounded if the series is too short for one."""

    slope: float
    intercept: float
    low: float
    high: float


class _Cut(NamedTuple):
    slope: float
    pairs_below: int


class PairSlopes:
    """The slopes of all pairs that share a season and differ in time, as if in a sorted array."""

    def __init__(self, values: Floats, times: Floats, seasons: Integers) -> None:
        order = np.lexsort((values, times, seasons))
        self._values, self._times, self._seasons = values[order], times[order], seasons[order]
        self._centred = self._values - np.median(values), self._times - np.median(times)
        self._sample_size = min(max(len(values), 5000), 1_000_000)
        # The answer does not depend on the samples; only the time taken does.
        self._rng = np.random.default_rng(0)
        self.count = self._pairs_below(inf)
        self._cuts = [_Cut(-inf, 0), _Cut(inf, self.count)]

    def median(self) -> float:
        return sum(self.select(rank) for rank in {(self.count - 1) // 2, self.count // 2}) / (
            2 - self.count % 2
        )

    def select(self, rank: int) -> float:
        """The slope that has `rank` slopes below it."""
        margin = 0.0
        while True:
            low, high = self._bracket(rank)
            slopes, complete = self._slopes_between(low, high)
            place = (rank - low.pairs_below) * len(slopes) // (high.pairs_below - low.pairs_below)
            if complete or high.slope - low.slope <= 4 * margin:
                return float(slopes[place])
            reach = int(1.5 * sqrt(len(slopes)))  # Three standard errors of a sample quantile.
            first, last = slopes[max(place - reach, 0)], slopes[min(place + reach, len(slopes) - 1)]
            margin = max(margin, self._rounding(slopes[place]))
            half = (high.pairs_below - low.pairs_below) // 2
            # Equal slopes come in heaps. Cut just outside them first, and inside if that gained little.
            if all(self._narrow(rank, first - gap, last + gap) > half for gap in (margin, -margin)):
                margin *= 4

    def _rounding(self, slope: float) -> float:
        """How far apart two slopes must be for x - s t to tell them apart."""
        values, times = (float(np.median(np.abs(part))) for part in self._centred)
        return max(1e-15 * (abs(slope) + values / (times or 1.0)), 1e-300)

    def _bracket(self, rank: int) -> tuple[_Cut, _Cut]:
        high = min(cut for cut in self._cuts if cut.pairs_below > rank)
        return max(cut for cut in self._cuts if cut.slope < high.slope), high

    def _narrow(self, rank: int, *slopes: float) -> int:
        """Cut at these slopes, and return how many pairs are left around `rank`."""
        low, high = self._bracket(rank)
        for slope in slopes:
            if low.slope < slope < high.slope:
                self._cuts.append(_Cut(float(slope), self._pairs_below(slope)))
                low, high = self._bracket(rank)
        return high.pairs_below - low.pairs_below

    def _order(self, slope: float) -> Integers:
        values, times = self._centred
        if abs(slope) == inf:
            return np.lexsort((-np.sign(slope) * self._times, self._seasons))
        heights = values - slope * times
        order = np.lexsort((heights, self._seasons))
        if np.diff(heights[order]).all():
            return order
        # A huge value, such as a sensor's error code, swallows s t. What was rounded away breaks the tie.
        return np.lexsort((values - heights - slope * times, heights, self._seasons))

    def _pairs_below(self, slope: float) -> int:
        return int(inversions(self._order(slope)[None, :])[0])

    def _slopes_between(self, low: _Cut, high: _Cut) -> tuple[Floats, bool]:
        """The sorted slopes between two cuts: all of them if they are few, or else a sample."""
        before, after = self._order(low.slope), self._order(high.slope)
        places = np.empty(len(before))
        places[before] = np.arange(len(before))
        count = high.pairs_below - low.pairs_below
        complete = count <= 4 * self._sample_size
        wanted = np.arange(count) if complete else np.sort(self._rng.integers(count, size=self._sample_size))
        pairs = np.empty((len(wanted), 2))
        merge_inversions(places[after], np.empty(len(before)), wanted, pairs)
        one, other = before[pairs.T.astype(np.int64)]
        slopes = (self._values[one] - self._values[other]) / (self._times[one] - self._times[other])
        return np.sort(slopes) + 0.0, complete  # Adding 0 turns -0 into 0.


def median_slope(values: Floats) -> float:
    n = len(values)
    return PairSlopes(values, np.arange(float(n)), np.zeros(n, np.int64)).median()


def _score_variance(values: Floats, times: Floats, seasons: Integers) -> float:
    """The variance of Kendall's score, with ties in the values and in the times."""
    variance = 0.0
    for part, clock in zip(by_season(values, seasons), by_season(times, seasons), strict=True):
        n, ties = len(part), (tie_sizes(part), tie_sizes(clock))
        variance += Pairs(part).variance - variance_term(ties[1])
        if pair_count(ties[1]):
            triples = [float(np.sum(sizes * (sizes - 1.0) * (sizes - 2))) for sizes in ties]
            variance += 2 * pair_count(ties[0]) * pair_count(ties[1]) / (n * (n - 1))
            variance += triples[0] * triples[1] / (9 * n * (n - 1) * max(n - 2, 1))
    return max(variance, 0.0)


def sens_slope(
    x: ArrayLike,
    times: ArrayLike | None = None,
    *,
    confidence: float = 0.95,
    period: int | None = None,
    seasons: Any = None,
) -> Slope:
    """Sen's slope with its confidence interval, which assumes independent noise.

    Args:
        x: The readings.
        times: A number for each, by default 0, 1, 2, ... The slope is per unit of these.
        confidence: The chance that the interval covers the true slope.
        period: The number of readings in a cycle. Only pairs within one season then count.
        seasons: In place of `period`, a label for each reading.

    Returns:
        `slope`, `intercept`, and the interval's `low` and `high`.

    >>> from monitor import offline
    >>> offline.sens_slope([1, 3, 5, 70, 9, 11, 13, 15])[:2]
    (2.0, 3.0)
    """
    values = series(x, least=2)
    n = len(values)
    clock = np.arange(float(n)) if times is None else finite_array(times)
    if len(clock) != n:
        raise InputError(f"got {n} values but {len(clock)} times")
    if max(np.abs(values).max(), np.abs(clock).max()) > _LARGEST:
        raise InputError(f"Sen's slope needs values and times within {_LARGEST:g}; rescale them")
    plain = period is None and seasons is None
    numbers = np.zeros(n, np.int64) if plain else season_numbers(n, period, seasons)
    z = ndtri((1 + check_chance("confidence", confidence)) / 2)

    slopes = PairSlopes(values, clock, numbers)
    if not slopes.count:
        raise InputError("no two values of one season differ in time, so there is no slope")
    slope = slopes.median()
    outside = round((slopes.count - z * sqrt(_score_variance(values, clock, numbers))) / 2)
    low, high = (
        (slopes.select(outside - 1), slopes.select(slopes.count - outside)) if outside > 0 else (-inf, inf)
    )
    return Slope(slope, float(np.median(values) - slope * np.median(clock)), low, high)
