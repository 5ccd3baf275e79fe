"""Tests of serial correlation. A trend of either sign, or a slow cycle, makes neighbours alike.

The list follows Veretelnikova and Lemeshko, Tests for an Absence of Trend, which names these tests
without defining them. docs/offline.md says which definitions are unconfirmed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.offline.convention import PERSISTENCE, hypothesis_test
from monitor.offline.design import Design, Moments
from monitor.offline.series import (
    Floats,
    deviations,
    is_long,
    median_signs,
    mid_ranks,
    middle_pair,
    rescaled,
    series,
)

_NORMAL_FROM = 21


def _products(rows: Floats, lag: int = 1) -> Floats:
    return np.einsum("ij,ij->i", rows[:, lag:], rows[:, :-lag])


def _circular_products(rows: Floats) -> Floats:
    return _products(rows) + rows[:, 0] * rows[:, -1]


def _power_sums(scores: Floats) -> list[float]:
    squares = scores * scores
    return [float(terms.sum()) for terms in (scores, squares, squares * scores, squares * squares)]


def _moments(mean: float, second_moment: float) -> Moments:
    variance = second_moment - mean**2
    # A statistic that no rearrangement changes leaves only rounding here.
    return Moments(mean, variance if variance > 1e-12 * mean**2 else 0.0)


def _neighbour_moments(n: int, total: float, squares: float, squared_rows: float) -> Moments:
    """The moments, over all orders, of the sum of f(a, b) over neighbours, for a symmetric f.

    Over pairs of different readings, `total` sums f, `squares` sums f squared, and `squared_rows`
    sums the square of each reading's own total. Ties need no special care.
    """
    return _moments(total / n, squares / n + (total**2 - 2 * squared_rows) / (n * (n - 1)))


def _product_moments(scores: Floats) -> Moments:
    a1, a2, a3, a4 = _power_sums(scores)
    return _neighbour_moments(len(scores), a1**2 - a2, a2**2 - a4, a1**2 * a2 - 2 * a1 * a3 + a4)


def _circular_moments(centred: Floats) -> Moments:
    n, (_, s2, _, s4) = len(centred), _power_sums(centred)
    return _moments(-s2 / (n - 1), (s2**2 - s4) / (n - 1) + (s2**2 - 2 * s4) / ((n - 1) * (n - 2)))


def _design(
    values: Floats,
    scores: Floats,
    statistic: Callable[[Floats], Floats],
    moments: Moments,
    normal_from: int = _NORMAL_FROM,
    **fields: Any,
) -> Design:
    long = is_long(values, normal_from)
    return Design(n=len(values), scores=scores, statistic=statistic, moments=moments, long=long, **fields)


def _unit(centred: Floats) -> Floats:
    """Scores whose squares sum to 1, so that their products are correlations."""
    return centred / np.sqrt(centred @ centred)


def _centred_ranks(values: Floats) -> Floats:
    return mid_ranks(values) - (len(values) + 1) / 2


@hypothesis_test(PERSISTENCE)
def autocorrelation_test(x: ArrayLike) -> Design:
    """The circular lag-1 autocorrelation, with its moments for normal data.

    >>> from monitor import offline
    >>> result = offline.autocorrelation_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (0.78, True)
    """
    values = series(x)
    n = len(values)
    moments = Moments(-1 / (n - 1), n * (n - 3) / ((n + 1) * (n - 1) ** 2))
    return _design(values, _unit(deviations(values)), _circular_products, moments, 31)


@hypothesis_test(PERSISTENCE)
def modified_autocorrelation_test(x: ArrayLike) -> Design:
    """The autocorrelations at lags 1 and 2, added.

    >>> from monitor import offline
    >>> result = offline.modified_autocorrelation_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (1.11, 0.001)
    """
    values = series(x)
    n = len(values)
    variance = (2 * n**4 - 13 * n**3 + 17 * n**2 + 28 * n - 36) / (n**2 * (n + 1) * (n - 1) ** 2)
    moments = Moments(-(2 * n - 3) / (n * (n - 1)), variance)
    return _design(
        values, _unit(deviations(values)), lambda rows: _products(rows) + _products(rows, 2), moments, 50
    )


@hypothesis_test(PERSISTENCE)
def dufour_roy_test(x: ArrayLike) -> Design:
    """The lag-1 autocorrelation, with a bound on its variance that holds for any distribution.

    >>> from monitor import offline
    >>> result = offline.dufour_roy_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.73, 0.001)
    """
    values = series(x)
    n = len(values)
    return _design(values, _unit(deviations(values)), _products, Moments(-1 / n, (n - 2) / (n * (n - 1))), 50)


@hypothesis_test(PERSISTENCE)
def moran_test(x: ArrayLike) -> Design:
    """The lag-1 autocorrelation, with its moments for normal data.

    >>> from monitor import offline
    >>> result = offline.moran_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.73, 0.001)
    """
    values = series(x)
    n = len(values)
    return _design(
        values, _unit(deviations(values)), _products, Moments(-1 / n, (n - 2) ** 2 / (n**2 * (n - 1))), 51
    )


@hypothesis_test(PERSISTENCE)
def ljung_box_test(x: ArrayLike) -> Design:
    """The lag-1 autocorrelation, with its sign, on Ljung and Box's scale.

    >>> from monitor import offline
    >>> result = offline.ljung_box_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.73, 0.001)
    """
    values = series(x)
    n = len(values)
    moments = Moments(0, (n - 1) / (n * (n + 2)))
    return _design(values, _unit(deviations(values)), _products, moments, 100, off_centre=True)


@hypothesis_test(PERSISTENCE)
def wald_wolfowitz_test(x: ArrayLike) -> Design:
    """The circular sum of neighbours' products, with its moments over all orders of the series.

    >>> from monitor import offline
    >>> result = offline.wald_wolfowitz_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, result.pvalue < 0.01
    (112.0, True)
    """
    values = series(x)
    centred = deviations(values)
    return _design(values, centred, _circular_products, _circular_moments(centred))


@hypothesis_test(PERSISTENCE)
def rank_wald_wolfowitz_test(x: ArrayLike) -> Design:
    """Wald-Wolfowitz on ranks.

    >>> from monitor import offline
    >>> result = offline.rank_wald_wolfowitz_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, result.pvalue < 0.01
    (112.0, True)
    """
    values = series(x)
    centred = _centred_ranks(values)
    return _design(values, centred, _circular_products, _circular_moments(centred))


@hypothesis_test(PERSISTENCE)
def rank_dufour_roy_test(x: ArrayLike) -> Design:
    """The lag-1 autocorrelation of the ranks.

    >>> from monitor import offline
    >>> result = offline.rank_dufour_roy_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.73, 0.001)
    """
    values = series(x)
    scores = _unit(_centred_ranks(values))
    return _design(values, scores, _products, _product_moments(scores))


@hypothesis_test(PERSISTENCE)
def hallin_test(x: ArrayLike) -> Design:
    """The sum of neighbours' products of signed ranks about the median.

    >>> from monitor import offline
    >>> result = offline.hallin_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (469.75, 0.001)
    """
    values = rescaled(series(x))
    low, high = middle_pair(values)
    # Measured from the nearer central value, so that rounding cannot part those two.
    scores = median_signs(values) * mid_ranks(np.maximum(values - high, low - values))
    return _design(values, scores, _products, _product_moments(scores))


@hypothesis_test(PERSISTENCE)
def bartels_test(x: ArrayLike) -> Design:
    """Von Neumann's ratio on ranks: the squared steps between neighbours over the squared deviations.

    >>> from monitor import offline
    >>> result = offline.bartels_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (0.32, True)
    """
    values = series(x)
    scores = _unit(_centred_ranks(values))
    n, fourths = len(values), _power_sums(scores)[3]
    moments = _neighbour_moments(n, 2 * n, 2 * n * fourths + 6, n**2 * fourths + 3 * n)
    return _design(values, scores, lambda rows: np.square(np.diff(rows)).sum(axis=1), moments, reads_low=True)
