"""Mann-Kendall against a circular block bootstrap, which keeps the memory within each block.

Joining blocks breaks the memory between them, so the bare score varies too little, and the test would
reject about twice as often as it says. Each score is therefore studentised by its own series' memory.

References: Z. W. Kundzewicz and A. J. Robson (2004), Change detection in hydrological records;
F. Götze and H. R. Künsch (1996), Second-order correctness of the blockwise bootstrap.
"""

from math import ceil, sqrt

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.autoregression import fitted_lines, lag_one, noise_correlation
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.counting import inversions
from monitor.offline.design import Design
from monitor.offline.kendall import Pairs
from monitor.offline.series import Floats, mid_ranks, series
from monitor.records.law import whole_number

_LEAST_BLOCKS = 4


def _residuals(ranks: Floats) -> Floats:
    return (ranks - fitted_lines(ranks)).round(6)  # What rounding leaves of a straight line is no memory.


def _block_length(ranks: Floats) -> int:
    """The length that is best for the variance of AR(1) noise (Carlstein 1986)."""
    n = len(ranks)
    rho = max(noise_correlation(_residuals(ranks[None, :])[0]), 0)
    best = (1.5 * n * (2 * rho / (1 - rho * rho)) ** 2) ** (1 / 3)
    return min(max(ceil(best), 1), n // _LEAST_BLOCKS)


@hypothesis_test(TREND)
def block_bootstrap_test(x: ArrayLike, block: int | None = None) -> Design:
    """Mann-Kendall's z, scaled for lag-1 autocorrelation, against series made of resampled blocks.

    `details` holds Mann-Kendall's `score` and `tau`, and the `block` that was used.

    Args:
        block: The length of a block. By default it follows from the autocorrelation.

    >>> from monitor import offline
    >>> result = offline.block_bootstrap_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10, 14, 11, 12, 15, 13, 16])
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (6.32, True)
    """
    ranks = mid_ranks(series(x, least=10))
    n, pairs = len(ranks), Pairs(ranks)
    length = _block_length(ranks) if block is None else whole_number("block", block, 1)
    if length > n // 2:
        raise InputError(
            f"the series is too short: blocks of {length} need {2 * length} values, and it has {n}"
        )

    def studentised(rows: Floats) -> Floats:
        rhos = lag_one(_residuals(rows)).clip(-0.9, 1 - 1 / n)
        return (
            (inversions(-rows) - inversions(rows)) * np.sqrt((1 - rhos) / (1 + rhos)) / sqrt(pairs.variance)
        )

    def resample(rng: np.random.Generator, rows: Floats) -> Floats:
        starts = rng.integers(n, size=(len(rows), ceil(n / length), 1))
        return ranks[(starts + np.arange(length)).reshape(len(rows), -1)[:, :n] % n]

    score = float(pairs.scores(ranks[None, :])[0])
    details = {"score": score, "tau": score / pairs.all, "block": length}
    return Design(n=n, scores=ranks, statistic=studentised, shuffle=None, bootstrap=resample, details=details)
