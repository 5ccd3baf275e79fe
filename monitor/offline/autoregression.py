"""AR(1) noise: making it, and measuring it around a line."""

from math import sqrt

import numpy as np

from monitor.offline.series import Floats
from monitor.records.jit import compiled


@compiled()
def autoregressive(shocks: Floats, rhos: Floats) -> Floats:
    """Rows of noise with the variance of `shocks`, each with its own lag-1 correlation."""
    rows = shocks.copy()
    for number, row in enumerate(rows):
        rho = rhos[number]
        fresh = sqrt(1 - rho * rho)
        for i in range(1, len(row)):
            row[i] = rho * row[i - 1] + fresh * row[i]
    return rows


def uncertain_autoregressive(rng: np.random.Generator, count: int, n: int, rho: float) -> Floats:
    """Rows of normal noise. `rho` is an estimate from n readings, so each row gets its own."""
    rhos = np.clip(rng.normal(rho, sqrt((1 - rho * rho) / n), count), -0.99, 1 - 1 / n**2)
    return autoregressive(rng.standard_normal((count, n)), rhos)


def noise_correlation(residuals: Floats) -> float:
    """The AR(1) coefficient of the noise. Fitting a line lowers the estimate by (2 + 5 rho) / n."""
    n = len(residuals)
    rho = (n * float(lag_one(residuals[None, :])[0]) + 2) / (n - 5)
    return min(max(rho, -0.99), 1 - 1 / n)


def lag_one(rows: Floats) -> Floats:
    """The lag-1 autocorrelation of each row; 0 for a constant one."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    squares = np.einsum("ij,ij->i", centred, centred)
    return np.einsum("ij,ij->i", centred[:, 1:], centred[:, :-1]) / np.where(squares > 0, squares, 1)


def fitted_lines(rows: Floats) -> Floats:
    """The least-squares line of each row, less the row's mean."""
    times = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    return np.outer(rows @ times / (times @ times), times)
