"""Cox and Stuart's weighted sign tests: first against last, second against last but one, and so on.

Reference: D. R. Cox and A. Stuart (1955), Some quick sign tests for trend in location and dispersion.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import SPREAD, TREND, hypothesis_test
from monitor.offline.counting import sum_of_coins
from monitor.offline.design import Design, Law, Moments, lattice_law
from monitor.offline.series import Floats, rescaled, series

_EXACT_PAIRS_BY_DEFAULT = 200
_EXACT_STEPS_AT_MOST = 10**8
_EXACT_TOTAL_AT_MOST = 10**6
_NORMAL_FROM_PAIRS = 20
_BLOCKS_GROW_AT = (48, 64, 90)

# From rows to the early and the late member of each pair, outermost pair first.
Pairing = Callable[[Floats], tuple[Floats, Floats]]


@lru_cache(maxsize=8)
def _exact_law(weights: tuple[int, ...]) -> Law:
    return lattice_law(sum_of_coins(np.full(len(weights), 0.5), np.array(weights[::-1]), sum(weights)))


def _design(values: Floats, items: int, pairing: Pairing) -> Design:
    weights = items - 1 - 2 * np.arange(items // 2)
    early, late = pairing(values[None, :])
    # Given which pairs are tied, each of the others still falls with chance 1/2.
    untied = weights[early[0] != late[0]]
    if not len(untied):
        raise InputError("every pair that Cox-Stuart compares is tied, so there is nothing to test")
    total = int(untied.sum())
    exact = None
    if total <= _EXACT_TOTAL_AT_MOST and total * len(untied) <= _EXACT_STEPS_AT_MOST:
        exact = Law(lambda value: _exact_law(tuple(untied.tolist())).tails(value), 0, total)
    return Design(
        n=len(values),
        scores=values,
        statistic=lambda rows: np.greater(*pairing(rows)) @ weights.astype(np.float64),
        reads_low=True,
        moments=Moments(total / 2, float(np.square(untied, dtype=np.float64).sum()) / 4),
        exact=exact,
        long=len(untied) > (_EXACT_PAIRS_BY_DEFAULT if exact else _NORMAL_FROM_PAIRS),
    )


@hypothesis_test(TREND)
def cox_stuart_test(x: ArrayLike) -> Design:
    """The summed distances of the falling pairs, pairing readings from both ends inwards.

    This is Cox and Stuart's weighted test, S1, not the plain sign test on halves or thirds.

    >>> from monitor import offline
    >>> result = offline.cox_stuart_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (0.0, 0.0625)
    """
    values = series(x)
    half = len(values) // 2
    return _design(values, len(values), lambda rows: (rows[:, :half], rows[:, ::-1][:, :half]))


@hypothesis_test(SPREAD)
def cox_stuart_variance_test(x: ArrayLike) -> Design:
    """Cox-Stuart on the ranges of blocks of 2 to 5 readings.

    >>> from monitor import offline
    >>> result = offline.cox_stuart_variance_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> result.statistic, round(result.pvalue, 4)
    (0.0, 0.25)
    """
    values = rescaled(series(x))
    size = 2 + bisect_right(_BLOCKS_GROW_AT, len(values))
    blocks = len(values) // size

    def leading_ranges(rows: Floats) -> Floats:
        return np.ptp(rows[:, : blocks // 2 * size].reshape(len(rows), -1, size), axis=2)

    return _design(values, blocks, lambda rows: (leading_ranges(rows), leading_ranges(rows[:, ::-1])))
