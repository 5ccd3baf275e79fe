"""Tests that correlate a score of each reading's rank with its time."""

from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

from monitor.errors import InputError
from monitor.offline.convention import SPREAD, TREND, hypothesis_test
from monitor.offline.design import Design, Law, Moments
from monitor.offline.series import (
    Floats,
    averaged_scores,
    effective_length,
    is_long,
    median_signs,
    mid_ranks,
    series,
    times_of,
)

_NORMAL_FROM = 30


def _time_weighted(scores: Floats, long: bool) -> Design:
    """The sum of time times score, with its moments over all orders of the scores."""
    n = len(scores)
    if np.ptp(scores) < 1e-12:
        raise InputError("so many values are equal that all get the same score, and there is nothing to test")
    times = times_of(n)
    moments = Moments((n + 1) * scores.sum() / 2, n * n * (n + 1) / 12 * scores.var())
    return Design(n=n, scores=scores, statistic=lambda rows: rows @ times, moments=moments, long=long)


def correlation_tails(r: float, n: int) -> tuple[float, float]:
    """Student's law for the correlation of n normal values with a fixed pattern."""
    t = r * sqrt((n - 2) / (1 - r * r)) if abs(r) < 1 else r * inf
    return float(stdtr(n - 2, t)), float(stdtr(n - 2, -t))


@hypothesis_test(TREND)
def spearman_test(x: ArrayLike) -> Design:
    """Spearman's correlation of the ranks with time.

    >>> from monitor import offline
    >>> result = offline.spearman_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.85, 0.002)
    """
    values = series(x)
    n = len(values)
    ranks, times = mid_ranks(values) - (n + 1) / 2, times_of(n) - (n + 1) / 2
    scale = sqrt((ranks @ ranks) * (times @ times))
    return Design(
        n=n,
        scores=ranks,
        statistic=lambda rows: rows @ times / scale,
        moments=Moments(0, 1 / (n - 1)),
        asymptotic=Law(lambda rho: correlation_tails(rho, n)),
        long=effective_length(values) >= _NORMAL_FROM,
    )


@hypothesis_test(TREND)
def median_split_test(x: ArrayLike) -> Design:
    """The sum of the times at which the series is above its median.

    >>> from monitor import offline
    >>> result = offline.median_split_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 3)
    (40.0, 0.008)
    """
    above = (median_signs(series(x)) > 0).astype(np.float64)
    return _time_weighted(above, long=above.sum() >= _NORMAL_FROM / 2)


@hypothesis_test(TREND)
def normal_scores_test(x: ArrayLike) -> Design:
    """The sum of time times the normal quantile of the rank.

    >>> from monitor import offline
    >>> result = offline.normal_scores_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (19.05, 0.003)
    """
    values = series(x)
    scores = ndtri(mid_ranks(values) / (len(values) + 1))
    return _time_weighted(scores, long=effective_length(values) >= _NORMAL_FROM)


@hypothesis_test(SPREAD)
def klotz_test(x: ArrayLike) -> Design:
    """The sum of time times the squared normal quantile of the rank.

    >>> from monitor import offline
    >>> result = offline.klotz_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (78.08, True)
    """
    values = series(x)
    n = len(values)
    return _time_weighted(averaged_scores(values, ndtri(times_of(n) / (n + 1)) ** 2), is_long(values, 21))


@hypothesis_test(SPREAD)
def savage_test(x: ArrayLike) -> Design:
    """The sum of time times the exponential score of the rank. It senses a moving level too.

    >>> from monitor import offline
    >>> result = offline.savage_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> round(result.statistic, 2), round(result.pvalue, 2)
    (92.95, 0.17)
    """
    values = series(x)
    return _time_weighted(
        averaged_scores(values, np.cumsum(1 / times_of(len(values))[::-1])), is_long(values, 31)
    )
