"""Mann-Kendall for autocorrelated noise.

The statistic of each test is its corrected z. Referred to the normal law, as published, they
reject too often. By default they are referred to their own law instead,
simulated on trend-free AR(1) noise as autocorrelated as the series.

References: K. H. Hamed and A. R. Rao (1998), A modified Mann-Kendall trend test for autocorrelated data;
S. Yue, P. Pilon, B. Phinney and G. Cavadias (2002), The influence of autocorrelation on the ability to
detect trend in hydrological series; S. Yue and C. Wang (2004), The Mann-Kendall test modified by effective
sample size to detect trend in serially correlated hydrological series.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtri

from monitor.errors import InputError
from monitor.offline.autoregression import fitted_lines, lag_one, noise_correlation, uncertain_autoregressive
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.counting import inversions
from monitor.offline.design import Design, Moments, Simulation
from monitor.offline.kendall import Pairs, pair_count, variance_term
from monitor.offline.series import Floats, mid_ranks, rescaled, series, times_of
from monitor.offline.slope import median_slope
from monitor.records.law import whole_number

_LEAST = 10


def _autocorrelations(rows: Floats, lags: int) -> Floats:
    size = next_fast_len(rows.shape[1] + lags, real=True)
    covariances = irfft(np.abs(rfft(rows - rows.mean(axis=1, keepdims=True), size)) ** 2, size)
    return covariances[:, 1 : lags + 1] / covariances[:, :1]


def _yue_wang_factors(residuals: Floats, lags: int) -> Floats:
    """Yue and Wang's n / n*, from all the autocorrelations of each row."""
    return 1 + 2 * _autocorrelations(residuals, lags) @ (1 - times_of(lags) / residuals.shape[1])


def _hamed_rao_factors(ranks: Floats, lags: int) -> Floats:
    """Hamed and Rao's n / n*, from the autocorrelations of each row that are significant at 5%."""
    n = ranks.shape[1]
    correlations = _autocorrelations(ranks, lags)
    correlations[np.abs(correlations) <= ndtri(0.975) / sqrt(n)] = 0
    rest = n - times_of(lags)
    return 1 + 2 * correlations @ (rest * (rest - 1) * (rest - 2)) / (n * (n - 1) * (n - 2))


def _whitened(rows: Floats) -> Floats:
    return rows[:, 1:] - lag_one(rows)[:, None] * rows[:, :-1]


def _whitened_around(rows: Floats, lines: Floats) -> Floats:
    return _whitened(rows - lines) + lines[:, :-1]


def _untied_z(rows: Floats) -> Floats:
    n = rows.shape[1]
    scores = pair_count(n) - 2 * inversions(rows)
    return (scores - np.sign(scores)) / sqrt(variance_term(n))


def _corrected_z(rows: Floats, factors: Floats) -> Floats:
    return _untied_z(rows)[factors > 0] / np.sqrt(factors[factors > 0])


def _hamed_rao_z(rows: Floats, lags: int) -> Floats:
    ranks = np.empty_like(rows)
    np.put_along_axis(ranks, np.argsort(rows - fitted_lines(rows)), times_of(rows.shape[1]), axis=1)
    return _corrected_z(rows, _hamed_rao_factors(ranks, lags))


def _yue_wang_z(rows: Floats, lags: int) -> Floats:
    return _corrected_z(rows, _yue_wang_factors(rows - fitted_lines(rows), lags))


def _trend_free_z(rows: Floats) -> Floats:
    return _untied_z(_whitened_around(rows, fitted_lines(rows)))


def _plain_z(rows: Floats) -> Floats:
    return _untied_z(_whitened(rows))


def _draw(
    rng: np.random.Generator, count: int, n: int, rho: float, z_of: Callable[..., Floats], *extra: int
) -> Floats:
    # On normal noise the least-squares line stands in well for Sen's, at a small part of the cost.
    return z_of(uncertain_autoregressive(rng, count, n, rho), *extra)


def _sens_line(values: Floats) -> Floats:
    line = times_of(len(values)) * median_slope(values)
    if np.ptp(values - line) <= 1e-14 * np.abs(values).max():
        raise InputError("the series is a straight line, so it has no noise to correct for")
    return line


def _design(values: Floats, tested: Floats, simulation: Simulation, factor: float = 1) -> Design:
    """Mann-Kendall on `tested`, which was made from `values`, with its variance times `factor`."""
    pairs = Pairs(tested)
    if not pairs.untied:
        raise InputError("the series is constant after pre-whitening, so there is nothing to test")
    score = float(pairs.scores(tested[None, :])[0])
    z = Moments(0, pairs.variance * factor).z(score, continuity=1)
    return Design(
        n=len(values),
        scores=values,
        statistic=lambda rows: np.array([z]),
        moments=Moments(0, 1),
        simulation=simulation,
        shuffle=None,
        details={"score": score, "tau": score / pairs.all, "variance": pairs.variance * factor},
    )


def _variance_design(x: ArrayLike, lags: int | None, name: str) -> Design:
    values = rescaled(series(x, _LEAST))
    n = len(values)
    lags = n - 1 if lags is None else min(whole_number("lags", lags, 1), n - 1)
    residuals = values - _sens_line(values)
    if name == "Hamed-Rao":
        factor, z_of = float(_hamed_rao_factors(mid_ranks(residuals)[None, :], lags)[0]), _hamed_rao_z
    else:
        factor, z_of = float(_yue_wang_factors(residuals[None, :], lags)[0]), _yue_wang_z
    if factor <= 0:
        raise InputError(
            f"the {name} variance is not positive (factor {factor:.3g}): the negative autocorrelations "
            "outweigh the rest, as in a short, alternating or cyclic series; use fewer lags, "
            "pre-whitening or the seasonal test"
        )
    return _design(values, values, Simulation(_draw, (n, noise_correlation(residuals), z_of, lags)), factor)


@hypothesis_test(TREND)
def hamed_rao_test(x: ArrayLike, lags: int | None = None) -> Design:
    """Mann-Kendall with its variance corrected for the autocorrelation of the detrended ranks.

    The statistic is z. The corrected variance can come out negative, and then this raises ValueError.

    >>> from monitor import offline
    >>> result = offline.hamed_rao_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10, 14, 11, 12, 15, 13, 16], lags=2)
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (4.37, 0.018)
    """
    return _variance_design(x, lags, "Hamed-Rao")


@hypothesis_test(TREND)
def yue_wang_test(x: ArrayLike, lags: int | None = None) -> Design:
    """Mann-Kendall with its variance corrected for the autocorrelation of the detrended values.

    The statistic is z. Over all lags the correction is very noisy, so `lags=1` has more power.

    >>> from monitor import offline
    >>> result = offline.yue_wang_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10, 14, 11, 12, 15, 13, 16], lags=1)
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (6.99, 0.009)
    """
    return _variance_design(x, lags, "Yue-Wang")


@hypothesis_test(TREND)
def pre_whitening_test(x: ArrayLike) -> Design:
    """Mann-Kendall after removing the lag-1 autocorrelation, and with it a part of any trend.

    >>> from monitor import offline
    >>> result = offline.pre_whitening_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10, 14, 11, 12, 15, 13, 16])
    >>> round(result.statistic, 2), round(result.pvalue, 3)
    (2.18, 0.019)
    """
    values = rescaled(series(x, _LEAST))
    rho = noise_correlation(values - fitted_lines(values[None, :])[0])
    return _design(values, _whitened(values[None, :])[0], Simulation(_draw, (len(values), rho, _plain_z)))


@hypothesis_test(TREND)
def trend_free_pre_whitening_test(x: ArrayLike) -> Design:
    """Mann-Kendall after pre-whitening the noise around Sen's line, which keeps the trend whole.

    >>> from monitor import offline
    >>> x = [3, 1, 4, 2, 5, 9, 6, 8, 7, 10, 14, 11, 12, 15, 13, 16]
    >>> result = offline.trend_free_pre_whitening_test(x)
    >>> round(result.statistic, 2), result.pvalue < 0.01
    (4.16, True)
    """
    values = rescaled(series(x, _LEAST))
    line = _sens_line(values)
    simulation = Simulation(_draw, (len(values), noise_correlation(values - line), _trend_free_z))
    return _design(values, _whitened_around(values[None, :], line[None, :])[0], simulation)
