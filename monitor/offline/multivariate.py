"""Mann-Kendall over several series that share a clock: sites, the seasons of a cycle, or a covariate.

Permutations move a whole time's readings together, so they allow for correlation between the series.

References: R. M. Hirsch and J. R. Slack (1984), A nonparametric trend test for seasonal data with serial
dependence; C. Libiseller and A. Grimvall (2002), Performance of partial Mann-Kendall tests for trend
detection in the presence of covariates.
"""

from collections.abc import Callable
from itertools import combinations
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.counting import inversions
from monitor.offline.design import Design, Moments, table_design
from monitor.offline.kendall import Pairs, pair_count
from monitor.offline.series import (
    Floats,
    Integers,
    effective_length,
    mid_ranks,
    series,
    several_series,
    tie_sizes,
)
from monitor.records.law import whole_number

_NORMAL_FROM = 30
_LEAST_CYCLES = 3


def _centred_ranks(table: Floats) -> Floats:
    """Doubled, so that they are whole numbers."""
    return np.array([2 * mid_ranks(row) - (len(row) + 1) for row in table])


def _untied(values: Floats) -> int:
    return pair_count(len(values)) - pair_count(tie_sizes(values))


def _concordance(first: Floats, second: Floats) -> float:
    """Pairs that two rows of ranks order alike, less those that they order unlike."""
    both = first * (4 * len(first)) + second
    discordant = inversions(second[None, np.argsort(both)])[0]
    return float(_untied(first) + _untied(second) - _untied(both) - 2 * discordant)


def _summed_variance(table: Floats) -> float:
    """The variance of the series' summed scores, over all orders of the times."""
    ranks = _centred_ranks(table)
    count, n = ranks.shape
    if n < 20 * count:  # Going by pairs of times is then cheaper than by pairs of series.
        sums = (np.sign(ranks[:, lag:] - ranks[:, :-lag]).sum(axis=0) for lag in range(1, n))
        concordance = sum(float(part @ part) for part in sums)
    else:
        concordance = sum(map(_untied, ranks)) + 2 * sum(
            _concordance(*pair) for pair in combinations(ranks, 2)
        )
    return (concordance + float(np.square(ranks.sum(axis=0)).sum())) / 3


def _scorer(table: Floats, factors: ArrayLike = 1.0) -> Callable[[Integers], Floats]:
    untied = np.array([_untied(row) for row in table])

    def score(orders: Integers) -> Floats:
        return np.sum(
            (untied - 2 * np.column_stack([inversions(row[orders]) for row in table])) * factors, axis=1
        )

    return score


def _summed_design(table: Floats, correlated: bool) -> Design:
    count, n = table.shape
    variance = _summed_variance(table) if correlated else Pairs(*table).variance
    if not variance:
        raise InputError("the rises and falls cancel in every order, so there is nothing to test")
    score = _scorer(table)
    observed = float(score(np.arange(n)[None, :])[0])
    return table_design(
        table,
        score,
        observed=observed,
        moments=Moments(0, variance),
        continuity=0 if correlated else 1,
        long=correlated and max(map(effective_length, table)) >= _NORMAL_FROM,
        details={"tau": observed / (count * pair_count(n)), "variance": variance, "series": count},
    )


@hypothesis_test(TREND)
def regional_mann_kendall_test(x: ArrayLike, *, correlated: bool = False) -> Design:
    """Mann-Kendall's score summed over several series, for a trend that they share.

    Args:
        x: The readings in time order, or a table with a row for each time and a column for each series.
        correlated: Allow for correlation between the series in the variance, and so in z and the
            asymptotic p-value. A permutation p-value always allows for it.

    >>> from monitor import offline
    >>> x = [[1, 12], [3, 11], [2, 14], [5, 13], [4, 16], [6, 15]]
    >>> result = offline.regional_mann_kendall_test(x)
    >>> result.statistic, round(result.pvalue, 4)
    (20.0, 0.0361)
    """
    return _summed_design(several_series(x), bool(correlated))


@hypothesis_test(TREND)
def correlated_seasonal_mann_kendall_test(x: ArrayLike, period: int) -> Design:
    """Hirsch and Slack's seasonal Mann-Kendall, which lets the seasons of one cycle be correlated.

    Readings after the last whole cycle are left out. With p seasons it takes O(p n log n) at most.

    Args:
        period: The number of readings in a cycle.

    >>> from monitor import offline
    >>> x = [1, 9, 2, 11, 4, 10, 3, 13, 5, 14, 6, 12]
    >>> result = offline.correlated_seasonal_mann_kendall_test(x, 2)
    >>> result.statistic, round(result.pvalue, 4)
    (22.0, 0.0222)
    """
    values = series(x)
    cycles, rest = divmod(len(values), whole_number("period", period, 2))
    if cycles < _LEAST_CYCLES:
        raise InputError(f"a period of {period} needs {_LEAST_CYCLES} whole cycles, and there are {cycles}")
    design = _summed_design(values[: cycles * period].reshape(cycles, period).T, correlated=True)
    design.n = cycles * int(period)
    if rest:
        design.notes = (f"The last {rest} readings make no whole cycle, and are left out.",)
    return design


@hypothesis_test(TREND)
def partial_mann_kendall_test(x: ArrayLike, covariate: ArrayLike) -> Design:
    """Mann-Kendall's score, less the part that a covariate's own score explains.

    Args:
        covariate: Another series, with a value for each reading.

    >>> from monitor import offline
    >>> x = [3, 1, 4, 2, 5, 9, 6, 8, 7, 10]
    >>> result = offline.partial_mann_kendall_test(x, [2, 1, 5, 3, 4, 9, 2, 6, 1, 7])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (24.05, 0.001)
    """
    values = series(x)
    try:
        other = series(covariate)
    except InputError as error:
        raise InputError(f"covariate: {error}") from None
    if len(other) != len(values):
        raise InputError(f"got {len(values)} values but {len(other)} of the covariate")
    table = np.array([values, other])
    ranks = _centred_ranks(table)
    covariance = (_concordance(*ranks) + float(ranks[0] @ ranks[1])) / 3
    own, others = Pairs(values).variance, Pairs(other).variance
    variance = own - covariance**2 / others
    if variance <= 1e-12 * own:
        raise InputError("the covariate explains the order of every value, so there is nothing to test")
    return table_design(
        table,
        _scorer(table, np.array([1, -covariance / others])),
        moments=Moments(0, variance),
        long=min(map(effective_length, table)) >= _NORMAL_FROM,
        details={"variance": variance, "correlation": covariance / sqrt(own * others)},
    )
