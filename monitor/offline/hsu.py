"""Hsu's tests for a change in the variance of normal data.

Reference: D. A. Hsu (1977), Tests for variance shift at an unknown time point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from monitor.offline.convention import SPREAD, hypothesis_test
from monitor.offline.design import Design, Law, Moments, Simulation
from monitor.offline.series import Floats, rescaled, series, times_of

_ASYMPTOTIC_FROM = 50
_G_SHAPE = 2.7663  # Veretelnikova and Lemeshko's fit of a symmetric beta law to G.
_NEEDS_NORMAL = "Hsu's tests assume normal data, unless the method is permutation."


def squared_deviations(rows: Floats) -> Floats:
    return np.square(rows - np.median(rows, axis=-1, keepdims=True))


def h_statistics(squares: Floats) -> Floats:
    return squares @ np.linspace(0, 1, squares.shape[1]) / squares.sum(axis=1)


def _late_shares(squares: Floats) -> Floats:
    """For each split, the share of the sum of squares that comes after it."""
    rests = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1]
    return rests[:, 1:] / rests[:, :1]


def g_statistics(squares: Floats) -> Floats:
    # The F law of the ratio of the two variances is a beta law of the share.
    early = times_of(squares.shape[1] - 1)
    return betainc(early[::-1] / 2, early / 2, _late_shares(squares)).mean(axis=1)


def _change_point(squares: Floats) -> int:
    """The split whose F ratio is least likely."""
    early = times_of(len(squares) - 1)
    late = early[::-1]
    late_shares, early_shares = _late_shares(squares[None, :])[0], _late_shares(squares[None, ::-1])[0, ::-1]
    tails = np.minimum(betainc(late / 2, early / 2, late_shares), betainc(early / 2, late / 2, early_shares))
    # After a large change many tails underflow to 0. The likelihood orders those.
    misfit = sum(
        counts * np.log(np.maximum(shares, 1e-300) / counts)
        for counts, shares in ((early, early_shares), (late, late_shares))
    )
    return int(np.lexsort(np.array([misfit, tails]))[0]) + 1


def _draw(rng: np.random.Generator, count: int, n: int, statistic: Callable[[Floats], Floats]) -> Floats:
    return statistic(squared_deviations(rng.standard_normal((count, n))))


def _design(squares: Floats, statistic: Callable[[Floats], Floats], **fields: Any) -> Design:
    n = len(squares)
    return Design(
        n=n,
        scores=squares,
        statistic=statistic,
        simulation=Simulation(_draw, (n, statistic)),
        long=n >= _ASYMPTOTIC_FROM,
        notes=(_NEEDS_NORMAL,),
        **fields,
    )


@hypothesis_test(SPREAD)
def hsu_h_test(x: ArrayLike) -> Design:
    """Where in time the squared deviations from the median have their centre of mass.

    >>> from monitor import offline
    >>> result = offline.hsu_h_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (0.88, 0.001)
    """
    squares = squared_deviations(rescaled(series(x)))
    n = len(squares)
    return _design(squares, h_statistics, moments=Moments(0.5, (n + 1) / (6 * (n - 1) * (n + 2))))


def _g_tails(g: float) -> tuple[float, float]:
    return float(betainc(_G_SHAPE, _G_SHAPE, g)), float(betainc(_G_SHAPE, _G_SHAPE, 1 - g))


@hypothesis_test(SPREAD)
def hsu_g_test(x: ArrayLike) -> Design:
    """The mean, over all splits, of the F probability of the later variance against the earlier.

    `details["change_point"]` is the last reading (from 1) before the estimated change.

    >>> from monitor import offline
    >>> result = offline.hsu_g_test([0, 1, -1, 2, -3, 5, -6, 8, -12, 15, -20, 24])
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (0.99, True)
    """
    squares = squared_deviations(rescaled(series(x)))
    details = {"change_point": _change_point(squares)}
    return _design(squares, g_statistics, asymptotic=Law(_g_tails, 0, 1), details=details)
