"""Tests on when records fall, in one series or pooled over several. An equal value is no record.

References: J. Diersen and G. Trenkler (1996), Records tests for trend in location;
J. Castillo-Mateo (2022), Distribution-free changepoint detection tests based on the breaking of records.
"""

from collections.abc import Callable
from functools import lru_cache
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kolmogorov

from monitor.errors import InputError
from monitor.offline.change_points import change_details
from monitor.offline.convention import STEP, TREND, hypothesis_test
from monitor.offline.counting import record_steps, sum_of_coins
from monitor.offline.design import Design, Law, Moments, lattice_law, table_design
from monitor.offline.foster_stuart import MOST_RECORDS
from monitor.offline.record_moments import Signs, record_moments, step_variances
from monitor.offline.series import Floats, check_choice, has_ties, several_series, times_of
from monitor.records.checks import finite_array

# The signs of the forward upper, forward lower, backward upper and backward lower records.
_SIGNS: dict[str, Signs] = {
    "upper": (1, 0, 0, 0),
    "lower": (0, 1, 0, 0),
    "d": (1, -1, 0, 0),
    "s": (1, 1, 0, 0),
    "D": (1, -1, -1, 1),
    "S": (1, 1, -1, -1),
    "U": (1, 0, -1, 0),
    "L": (0, -1, 0, 1),
    "W": (1, 0, 0, 1),
}
WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "equal": np.ones_like,
    "linear": lambda t: t - 1,
    "sqrt": np.sqrt,
}
_TIED = (
    "Ties make records rarer than the mean, the variance and z assume. A permutation p-value allows for that."
)


def _weights(given: str | ArrayLike, n: int) -> Floats:
    if isinstance(given, str):
        check_choice("weights", given, WEIGHTS)
        return WEIGHTS[given](times_of(n))
    weights = finite_array(given)
    if len(weights) != n or weights.min() < 0 or not 1e-100 < weights[2:].max() <= weights.max() < 1e100:
        raise InputError(f"weights must be {n} numbers from 0 to 1e100, and not all 0 from the third on")
    return weights


def _tie_notes(table: Floats) -> tuple[str, ...]:
    return (_TIED,) if any(map(has_ties, table)) else ()


@lru_cache(maxsize=8)
def _count_law(n: int) -> Law:
    chances = 1 / np.arange(2, n + 1)
    return lattice_law(sum_of_coins(chances, np.ones(n - 1, np.int64), min(n - 1, MOST_RECORDS)), least=1)


def _sum_design(x: ArrayLike, statistic: str, given_weights: str | ArrayLike) -> Design:
    table, signs = several_series(x), _SIGNS[statistic]
    count, n = table.shape
    weights = _weights(given_weights, n)
    moments = Moments(*(count * moment for moment in record_moments(signs, weights)))
    design = table_design(
        table,
        lambda orders: record_steps(table, orders, signs) @ weights,
        reads_low=statistic == "lower",
        moments=moments,
        details={"mean": moments.mean, "variance": moments.variance, "series": count},
        notes=_tie_notes(table),
    )
    if statistic in ("upper", "lower") and count == 1 and not design.notes and (weights == 1).all():
        design.exact = Law(lambda value: _count_law(n).tails(value), 1, n)
    return design


@hypothesis_test(TREND)
def upper_records_test(x: ArrayLike, *, weights: str | ArrayLike = "equal") -> Design:
    """The number of record highs, counting the first reading.

    `details` holds the `mean` and `variance` that it has without a trend or ties.

    Args:
        x: The readings in time order, or a table with a row for each time and a column for each series.
            The series' records are added up.
        weights: What a record at time t counts for: "equal" (1), "linear" (t - 1), "sqrt" (the root of t),
            or a number for each time.

    >>> from monitor import offline
    >>> result = offline.upper_records_test([[1, 12], [3, 11], [2, 14], [5, 13], [4, 16], [6, 15]])
    >>> result.statistic, round(result.pvalue, 4)
    (7.0, 0.2889)
    """
    return _sum_design(x, "upper", weights)


@hypothesis_test(TREND)
def lower_records_test(x: ArrayLike, *, weights: str | ArrayLike = "equal") -> Design:
    """The number of record lows, counting the first reading. Many of them speak for "decreasing".

    `details` holds the `mean` and `variance` that it has without a trend or ties.

    Args:
        x: The readings in time order, or a table with a row for each time and a column for each series.
            The series' records are added up.
        weights: What a record at time t counts for: "equal" (1), "linear" (t - 1), "sqrt" (the root of t),
            or a number for each time.

    >>> from monitor import offline
    >>> result = offline.lower_records_test([9, 7, 8, 6, 4, 5, 2, 1])
    >>> result.statistic, round(result.pvalue, 4)
    (6.0, 0.0174)
    """
    return _sum_design(x, "lower", weights)


@hypothesis_test(TREND)
def diersen_trenkler_test(
    x: ArrayLike, statistic: str = "D", *, weights: str | ArrayLike = "linear"
) -> Design:
    """Foster and Stuart's counts of records, with more weight on the late ones, which are rarer.

    `details` holds the `mean` and `variance` that it has without a trend or ties.

    Args:
        x: The readings in time order, or a table with a row for each time and a column for each series.
            The series' records are added up.
        statistic: For the level, "d" (highs minus lows), "D" (d, less d of the reversed series) or "W"
            (highs, plus the lows of the reversed series). For one tail, "U" (highs, less those of the
            reversed series) or "L" (the reverse, for lows). For the spread, "s" (highs plus lows) or "S"
            (s, less s of the reversed series).
        weights: What a record at time t counts for: "equal" (1), "linear" (t - 1), "sqrt" (the root of t),
            or a number for each time.

    >>> from monitor import offline
    >>> result = offline.diersen_trenkler_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
    >>> result.statistic, round(result.pvalue, 3)
    (42.0, 0.009)
    """
    check_choice("statistic", statistic, ("D", "d", "U", "L", "W", "S", "s"))
    return _sum_design(x, statistic, weights)


@hypothesis_test(STEP)
def record_change_point_test(
    x: ArrayLike, times: Any = None, *, statistic: str = "d", weights: str | ArrayLike = "sqrt"
) -> Design:
    """The largest gap between the running count of records and its expected course.

    It finds where records become more or less frequent. For a plain step, `pettitt_test` has more power.

    Args:
        x: The readings in time order, or a table with a row for each time and a column for each series.
            The series' records are added up.
        statistic: The records that count: "upper", "lower", "d" (highs minus lows) or "s" (both).
        weights: What a record at time t counts for: "equal" (1), "linear" (t - 1), "sqrt" (the root of t),
            or a number for each time.

    >>> from monitor import offline
    >>> result = offline.record_change_point_test([5, 2, 4, 3, 1, 6, 7, 9])
    >>> round(result.statistic, 2), round(result.pvalue, 4), result.details["change_point"]
    (1.63, 0.0018, 5)
    """
    check_choice("statistic", statistic, ("d", "upper", "lower", "s"))
    table, signs = several_series(x), _SIGNS[statistic]
    count, n = table.shape
    chosen = _weights(weights, n)
    means = count * sum(signs) / times_of(n)
    variances = count * np.cumsum(chosen**2 * step_variances(signs, n))

    def bridges(orders: Any) -> Floats:
        sums = np.cumsum((record_steps(table, orders, signs) - means) * chosen, axis=1)
        return np.abs(sums - sums[:, -1:] * (variances / variances[-1]))[:, :-1] / sqrt(variances[-1])

    change_point = int(bridges(np.arange(n)[None, :]).argmax()) + 1
    limit = Law(lambda gap: (1 - float(kolmogorov(gap)), float(kolmogorov(gap))), 0)
    return table_design(
        table,
        lambda orders: bridges(orders).max(axis=1),
        unsigned=True,
        asymptotic=None if np.ptp(chosen) else limit,
        details=change_details((table / count).sum(axis=0), change_point, x, times) | {"series": count},
    )
