"""Tests on runs of signs: above and below the median, or up and down."""

from functools import lru_cache
from math import log

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from monitor.errors import InputError
from monitor.offline.convention import PERSISTENCE, PERSISTENCE_ONLY, hypothesis_test
from monitor.offline.design import Design, Law, Moments, lattice_law
from monitor.offline.series import Floats, has_ties, median_signs, series

# The count of runs up and down is coarse, so its normal law needs a long series.
_NORMAL_FROM = 1000


def _signs(values: Floats) -> tuple[Floats, int, int]:
    """The signs about the median without the zeros, and how many are above and below."""
    signs = median_signs(values)
    above, below = int((signs > 0).sum()), int((signs < 0).sum())
    if not above or not below:
        raise InputError(
            f"so many values are equal that none lies {'below' if above else 'above'} the median"
        )
    return signs[signs != 0], above, below


def _log_choose(total: ArrayLike, chosen: ArrayLike) -> Floats:
    """Minus infinity where the choice is impossible."""
    return gammaln(np.add(total, 1)) - gammaln(np.add(chosen, 1)) - gammaln(np.subtract(total, chosen) + 1)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


@lru_cache(maxsize=8)
def _runs_law(above: int, below: int) -> Law:
    runs = np.arange(2, 2 * min(above, below) + 1 + (above != below))
    fewer, more = runs // 2 - 1, (runs - 1) // 2
    ways = np.logaddexp(
        _log_choose(above - 1, fewer) + _log_choose(below - 1, more),
        _log_choose(above - 1, more) + _log_choose(below - 1, fewer),
    )
    return lattice_law(_normalised(ways), least=2)


@lru_cache(maxsize=8)
def _returns_law(half: int) -> Law:
    returns = np.arange(1, half + 1)
    rest = 2 * half - returns
    return lattice_law(
        _normalised(returns * log(2) + np.log(returns / rest) + _log_choose(rest, half)), least=1
    )


def _changes(rows: np.ndarray) -> Floats:
    return (rows[:, 1:] * rows[:, :-1] < 0).sum(axis=1, dtype=np.float64)


def _latest(marked: np.ndarray) -> np.ndarray:
    """For each place in each row, the last marked place up to it, or 0."""
    return np.maximum.accumulate(marked * np.arange(marked.shape[1]), axis=1)


def _squared_run_lengths(rows: Floats) -> Floats:
    ages = np.arange(rows.shape[1]) - _latest(np.diff(rows, prepend=0) != 0)
    return (2.0 * ages + 1).sum(axis=1)  # The first L odd numbers add up to L squared.


def _runs_up_and_down(rows: Floats) -> Floats:
    steps = (rows[:, 1:] > rows[:, :-1]).astype(np.int8) - (rows[:, 1:] < rows[:, :-1])
    if not steps.all():  # A level step continues the run that it is in.
        steps = np.take_along_axis(steps, _latest(steps != 0), axis=1)
    return 1 + _changes(steps)


@hypothesis_test(PERSISTENCE)
def median_runs_test(x: ArrayLike) -> Design:
    """The number of runs above and below the median.

    >>> from monitor import offline
    >>> result = offline.median_runs_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, round(result.pvalue, 4)
    (3.0, 0.026)
    """
    values = series(x)
    signs, above, below = _signs(values)
    mixed = 2 * above * below / len(signs)
    return Design(
        n=len(values),
        scores=signs,
        statistic=lambda rows: 1 + _changes(rows),
        reads_low=True,
        moments=Moments(mixed + 1, mixed * (mixed - 1) / (len(signs) - 1)),
        exact=_runs_law(above, below),
    )


@hypothesis_test(PERSISTENCE)
def up_down_runs_test(x: ArrayLike) -> Design:
    """The number of runs of rises and of falls.

    >>> from monitor import offline
    >>> result = offline.up_down_runs_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, round(result.pvalue, 3)
    (4.0, 0.016)
    """
    values = series(x)
    n = len(values)
    moments = None if has_ties(values) else Moments((2 * n - 1) / 3, (16 * n - 29) / 90)
    return Design(
        n=n,
        scores=values,
        statistic=_runs_up_and_down,
        reads_low=True,
        moments=moments,
        long=n > _NORMAL_FROM,
    )


@hypothesis_test(PERSISTENCE_ONLY)
def ramachandran_ranganathan_test(x: ArrayLike) -> Design:
    """The sum of the squared lengths of the runs about the median.

    >>> from monitor import offline
    >>> result = offline.ramachandran_ranganathan_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, round(result.pvalue, 3)
    (56.0, 0.01)
    """
    values = series(x)
    return Design(n=len(values), scores=_signs(values)[0], statistic=_squared_run_lengths)


@hypothesis_test(PERSISTENCE_ONLY)
def cusum_test(x: ArrayLike) -> Design:
    """How often the running sum of the signs about the median returns to 0.

    >>> from monitor import offline
    >>> result = offline.cusum_test([1, 2, 4, 3, 7, 9, 10, 12, 11, 8, 6, 5])
    >>> result.statistic, round(result.pvalue, 4)
    (2.0, 0.2727)
    """
    values = series(x)
    signs, above, below = _signs(values)
    return Design(
        n=len(values),
        scores=signs,
        statistic=lambda rows: (np.cumsum(rows, axis=1) == 0).sum(axis=1, dtype=np.float64),
        reads_low=True,
        exact=_returns_law(above) if above == below else None,
    )
