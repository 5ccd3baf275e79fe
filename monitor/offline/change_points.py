"""When did the level change? Tests for a single step at an unknown place.

References: A. N. Pettitt (1979), A non-parametric approach to the change-point problem;
H. Alexandersson (1986), A homogeneity test applied to precipitation data;
T. A. Buishand (1982), Some methods for testing the homogeneity of rainfall records.
"""

from collections.abc import Callable
from math import exp, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import STEP, hypothesis_test
from monitor.offline.design import Design, Law, Simulation
from monitor.offline.series import Floats, deviations, mid_ranks, series, times_of

# Pettitt's formula is an upper bound, and a loose one for a short series or where ties shrink the ranks.
_FORMULA_FROM = 50
_LEAST_RANK_VARIANCE = 0.95


def change_details(values: Floats, change_point: int, x: Any = None, times: Any = None) -> dict[str, Any]:
    """The last reading (from 1) before a change, its time, and the means on each side."""
    if times is None and hasattr(x, "iloc") and list(x.index[[0, -1]]) != [0, len(values) - 1]:
        times = x.index
    time = None
    if times is not None:
        if isinstance(times, str) or not hasattr(times, "__len__") or len(times) != len(values):
            raise InputError(f"times must hold one time for each of the {len(values)} values")
        time = getattr(times, "iloc", times)[change_point - 1]
    scale = 2.0 ** len(values).bit_length()  # Huge values would overflow their sum.
    before, after = (float((part / scale).mean() * scale) for part in np.split(values, [change_point]))
    time = time.item() if isinstance(time, np.number) else time
    return {"change_point": change_point, "change_time": time, "before": before, "after": after}


def partial_sums(rows: Floats) -> Floats:
    """For each split of rows whose mean is 0, the sum of what comes before it."""
    return np.cumsum(rows[..., :-1], axis=-1)


def step_gains(rows: Floats) -> Floats:
    """For each split of rows whose mean is 0, how much a step there takes from the sum of squares."""
    n = rows.shape[-1]
    early = times_of(n - 1)
    return np.square(partial_sums(rows)) * (n / (early * (n - early)))


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return centred / centred.std(axis=-1, keepdims=True)


def _snht(rows: Floats) -> Floats:
    n = rows.shape[1]
    return step_gains(rows).max(axis=1) * (n - 1) / n


def _buishand_range(rows: Floats) -> Floats:
    sums = partial_sums(rows)
    return (sums.max(axis=1, initial=0) - sums.min(axis=1, initial=0)) / sqrt(rows.shape[1])


def _buishand_u(rows: Floats) -> Floats:
    n = rows.shape[1]
    return np.square(partial_sums(rows)).sum(axis=1) / (n * (n + 1))


def _draw(rng: np.random.Generator, count: int, n: int, statistic: Callable[[Floats], Floats]) -> Floats:
    return statistic(_standardised(rng.standard_normal((count, n))))


def _design(
    x: ArrayLike, times: Any, statistic: Callable[[Floats], Floats], locate: Callable[[Floats], Floats]
) -> Design:
    values = series(x)
    scores = _standardised(deviations(values))
    return Design(
        n=len(values),
        scores=scores,
        statistic=statistic,
        unsigned=True,
        simulation=Simulation(_draw, (len(values), statistic)),
        prefers_permutation=True,
        details=change_details(values, int(np.abs(locate(scores)).argmax()) + 1, x, times),
    )


@hypothesis_test(STEP)
def pettitt_test(x: ArrayLike, times: Any = None) -> Design:
    """Pettitt's K: the largest Mann-Whitney score between the readings before and after a split.

    >>> from monitor import offline
    >>> result = offline.pettitt_test([3, 1, 4, 2, 9, 6, 8, 7], times=range(2001, 2009))
    >>> result.statistic, round(result.pvalue, 4), result.details["change_time"]
    (16.0, 0.0286, 2004)
    """
    values = series(x)
    n = len(values)
    scores = 2 * mid_ranks(values) - (n + 1)

    def tails(k: float) -> tuple[float, float]:
        upper = min(2 * exp(-6 * k * k / (n**3 + n**2)), 1.0)
        return 1 - upper, upper

    return Design(
        n=n,
        scores=scores,
        statistic=lambda rows: np.abs(partial_sums(rows)).max(axis=1),
        unsigned=True,
        asymptotic=Law(tails, 0, n * n // 4),
        long=n >= _FORMULA_FROM and scores.var() >= _LEAST_RANK_VARIANCE * (n * n - 1) / 3,
        details=change_details(values, int(np.abs(partial_sums(scores)).argmax()) + 1, x, times),
    )


@hypothesis_test(STEP)
def snht_test(x: ArrayLike, times: Any = None) -> Design:
    """The standard normal homogeneity test: the best fit of two means. It is keenest near the ends.

    >>> from monitor import offline
    >>> result = offline.snht_test([3, 1, 4, 2, 9, 6, 8, 7])
    >>> round(result.statistic, 2), round(result.pvalue, 4), result.details["change_point"]
    (5.83, 0.0286, 4)
    """
    return _design(x, times, _snht, step_gains)


@hypothesis_test(STEP)
def buishand_range_test(x: ArrayLike, times: Any = None) -> Design:
    """Buishand's R / sqrt(n): the range of the standardised deviations' running sum.

    >>> from monitor import offline
    >>> result = offline.buishand_range_test([3, 1, 4, 2, 9, 6, 8, 7])
    >>> round(result.statistic, 2), round(result.pvalue, 4), result.details["change_point"]
    (1.29, 0.1143, 4)
    """
    return _design(x, times, _buishand_range, partial_sums)


@hypothesis_test(STEP)
def buishand_u_test(x: ArrayLike, times: Any = None) -> Design:
    """Buishand's U: the mean square of the standardised deviations' running sum.

    >>> from monitor import offline
    >>> result = offline.buishand_u_test([3, 1, 4, 2, 9, 6, 8, 7])
    >>> round(result.statistic, 2), round(result.pvalue, 4), result.details["change_point"]
    (0.47, 0.0323, 4)
    """
    return _design(x, times, _buishand_u, partial_sums)
