"""Tell a step from a trend, a curve and slow wandering.

A step must fit better than a line and a smooth curve, and be larger than AR(1) noise makes by chance.
"""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from monitor.offline.autoregression import fitted_lines, lag_one, uncertain_autoregressive
from monitor.offline.change_points import step_gains
from monitor.offline.design import Simulation
from monitor.offline.resampling import default_resamples, simulate
from monitor.offline.series import Floats, deviations, winsorized

# A trend test follows if no step is found, so this much is added to the chance of a false finding.
FALSE_STEP_CHANCE = 0.01
# Means of blocks keep a step or a trend, and bring slow wander down to lag 1.
MOST_BLOCKS = 500
_LEAST = 12
_SHORTEST_SIDE = 3
_FIRST_DRAWS = 199  # enough to dismiss most series
# The prices of a step's place and of a curve's bend, in twice the log likelihood. They lean towards a
# trend, which a step can mimic by its choice of place. docs/reproduction.md measures the outcome.
_STEP_PENALTY = 4.0
_BEND_PENALTY = 4.0


class Step(NamedTuple):
    """`change_point` is the last reading (from 1) before it."""

    change_point: int
    rises: bool
    pvalue: float
    min_pvalue: float


def block_means(values: Floats) -> tuple[Floats, int]:
    """At most `MOST_BLOCKS` means, and how many readings each has. The first few may be left over."""
    size = ceil(len(values) / MOST_BLOCKS)
    return values[len(values) % size :].reshape(-1, size).mean(axis=1), size


def _best_splits(centred: Floats) -> Floats:
    edge = _SHORTEST_SIDE - 1
    return step_gains(centred)[:, edge:-edge].argmax(axis=1) + _SHORTEST_SIDE


def without_step(rows: Floats, splits: Floats | int) -> Floats:
    """Each row less the mean of each side of its split."""
    early = np.arange(rows.shape[1]) < np.reshape(splits, (-1, 1))
    before, after = (np.mean(rows, axis=1, where=side, keepdims=True) for side in (early, ~early))
    return rows - np.where(early, before, after)


def _memory(residuals: Floats) -> Floats:
    """How many readings are worth one independent one."""
    rhos = lag_one(residuals).clip(0, 0.99)
    return (1 + rhos) / (1 - rhos)


def _strengths(rows: Floats) -> Floats:
    """The F ratio of the best step, for the effective number of readings."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    residuals = without_step(centred, _best_splits(centred))
    total, left = np.square(centred).sum(axis=1), np.square(residuals).sum(axis=1)
    return (total - left) / (left + 1e-20 * total) / _memory(residuals)


def _draw(rng: np.random.Generator, count: int, n: int, rho: float) -> Floats:
    return _strengths(uncertain_autoregressive(rng, count, n, rho))


def _noise_correlation(row: Floats) -> float:
    """Halfway between the estimates with the step left in and taken out, less the bias of a short series.

    The first hides most real steps in a short series, and the second takes wandering for a step.
    """
    n = row.shape[1]
    rho = float(lag_one(row)[0] + lag_one(without_step(row, _best_splits(row)))[0]) / 2
    return min(max((n * rho + 2) / (n - 3), 0), 1 - 1 / n)


def _bends(n: int) -> Floats:
    """A parabola, and curves that level off or take off over 5% and 15% of the series, less their lines."""
    times = np.linspace(0, 1, n)
    decays = np.exp(-times / np.array([[0.05], [0.15]]))
    curves = np.vstack([np.square(times), decays, decays[:, ::-1]])
    return curves - curves.mean(axis=1, keepdims=True) - fitted_lines(curves)


def _fits_best(centred: Floats) -> bool:
    row, bends = centred[None, :], _bends(len(centred))
    residuals = without_step(row, _best_splits(row))
    around_line = centred - fitted_lines(row)[0]
    around_curves = around_line - bends * (bends @ around_line / np.square(bends).sum(axis=1))[:, None]
    floor, effective = 1e-20 * (centred @ centred), len(centred) / float(_memory(residuals)[0])

    def misfit(rest: Floats) -> float:
        return effective * log(rest @ rest + floor)

    smooth = min(misfit(around_line), min(map(misfit, around_curves)) + _BEND_PENALTY)
    return misfit(residuals[0]) + _STEP_PENALTY < smooth


def find_step(values: Floats) -> Step | None:
    if len(values) < _LEAST or values.min() == values.max():
        return None
    whole = deviations(winsorized(deviations(values)))
    means = deviations(block_means(whole)[0])
    if not means.any() or not _fits_best(means):
        return None
    n, strength = len(means), _strengths(means[None, :])[0]
    rho = _noise_correlation(means[None, :])
    for count, level in ((_FIRST_DRAWS, 4 * FALSE_STEP_CHANCE), (default_resamples(n), FALSE_STEP_CHANCE)):
        sample = simulate(Simulation(_draw, (n, rho)), n, count, rng=0)
        pvalue = (1 + int(np.count_nonzero(sample >= strength))) / (count + 1)
        if pvalue > level:
            return None
    change_point = int(_best_splits(whole[None, :])[0])
    return Step(change_point, bool(whole[change_point:].mean() > 0), pvalue, 1 / (count + 1))
