"""Foster and Stuart's tests, which count strict records: an equal value is none.

Reference: F. G. Foster and A. Stuart (1954), Distribution-free tests in time-series based on the
breaking of records.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from monitor.offline.convention import SPREAD, TREND, hypothesis_test
from monitor.offline.counting import sum_of_coins
from monitor.offline.design import Design, Law, Moments, lattice_law
from monitor.offline.k_record import exact_law
from monitor.offline.series import Floats, has_ties, series
from monitor.records.law import sigma

# More records than this have a chance below 1e-100 at any length, and share one p-value.
MOST_RECORDS = 256


def _highs(rows: Floats) -> Floats:
    return (rows[:, 1:] > np.maximum.accumulate(rows, axis=1)[:, :-1]).sum(axis=1, dtype=np.float64)


def _difference(rows: Floats) -> Floats:
    return _highs(rows) - _highs(-rows)


@hypothesis_test(TREND)
def foster_stuart_test(x: ArrayLike) -> Design:
    """Foster and Stuart's d: record highs minus record lows. Without ties it is T with k = 1.

    >>> from monitor import offline
    >>> result = offline.foster_stuart_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 4)
    (3.0, 0.2035)
    """
    values = series(x)
    design = Design(n=len(values), scores=values, statistic=_difference)
    if not has_ties(values):
        design.exact, design.moments = exact_law(design.n, 1), Moments(0, sigma(design.n, 1) ** 2)
    return design


@hypothesis_test(TREND)
def foster_stuart_round_trip_test(x: ArrayLike) -> Design:
    """Foster and Stuart's D: d of the series minus d of the series read backwards.

    >>> from monitor import offline
    >>> result = offline.foster_stuart_round_trip_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 2)
    (8.0, 0.02)
    """
    values = series(x)
    return Design(
        n=len(values), scores=values, statistic=lambda rows: _difference(rows) - _difference(rows[:, ::-1])
    )


@lru_cache(maxsize=8)
def _total_law(n: int) -> tuple[Law, Moments]:
    chances = 2 / np.arange(2, n + 1)  # The second reading is always a record, so the total starts at 1.
    law = sum_of_coins(chances[1:], np.ones(n - 2, np.int64), min(n - 2, MOST_RECORDS))
    return lattice_law(law, least=1), Moments(chances.sum(), float(chances @ (1 - chances)))


@hypothesis_test(SPREAD)
def foster_stuart_variance_test(x: ArrayLike) -> Design:
    """Foster and Stuart's S: record highs plus record lows.

    >>> from monitor import offline
    >>> result = offline.foster_stuart_variance_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> result.statistic, result.pvalue < 0.01
    (11.0, True)
    """
    values = series(x)
    design = Design(n=len(values), scores=values, statistic=lambda rows: _highs(rows) + _highs(-rows))
    if not has_ties(values):
        design.exact, design.moments = _total_law(design.n)
    return design
