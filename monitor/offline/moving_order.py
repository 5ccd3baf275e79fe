"""The moving order statistics test: is the latest window higher or lower than the baseline?

Reference: T. Tan (2013), A Parametric Test for Trend Based on Moving Order Statistics, MSc thesis,
McMaster University.
"""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.offline.convention import TREND, hypothesis_test
from monitor.offline.design import Design, Law, Moments, Simulation
from monitor.offline.linear_ranks import correlation_tails
from monitor.offline.moving_order_law import (
    SMALLEST_TAIL,
    MovingOrderLaw,
    is_computable,
    law_simulation,
    law_tails,
    window_weights,
)
from monitor.offline.series import Floats, deviations, series
from monitor.records.checks import finite_array, finite_float
from monitor.records.law import whole_number


def window_sums(rows: Floats, weights: Floats) -> Floats:
    return np.sort(rows[:, -len(weights) :]) @ weights


def _standardised_sums(rows: Floats, weights: Floats, baseline: int) -> Floats:
    levels = rows[:, :baseline].mean(axis=1)
    return (window_sums(rows, weights) - levels * weights.sum()) / rows.std(axis=1, ddof=1)


def _draw(rng: np.random.Generator, count: int, n: int, weights: tuple[float, ...], baseline: int) -> Floats:
    return _standardised_sums(rng.standard_normal((count, n)), np.array(weights), baseline)


def _known(values: Floats, weights: Floats, mean: float, sd: float) -> Design:
    if sd <= 0:
        raise InputError(f"sd must be above 0, not {sd:g}")
    law = MovingOrderLaw(len(weights), weights)
    design = Design(
        n=len(values),
        scores=(values[-len(weights) :] - mean) / sd,
        statistic=lambda rows: window_sums(rows, weights),
        exact=Law(lambda value: law_tails(law, value)) if is_computable(law) else None,
        simulation=law_simulation(law),
        shuffle=None,
        details={"baseline": "known"},
    )
    if not np.ptp(weights):
        design.moments = Moments(0, float(weights @ weights))
    elif (
        design.exact
        and min(design.exact.tails(float(design.statistic(design.scores[None, :])[0]))) <= SMALLEST_TAIL
    ):
        design.notes = (f"The exact tail is below {SMALLEST_TAIL:g}, so the p-value is an upper bound.",)
    return design


def _estimated(values: Floats, weights: Floats, baseline: int) -> Design:
    n, window = len(values), len(weights)
    if baseline + window > n:
        raise InputError(
            f"a baseline of {baseline} and a window of {window} overlap in a series of {n} values"
        )
    design = Design(
        n=n,
        scores=deviations(values),
        statistic=lambda rows: _standardised_sums(rows, weights, baseline),
        simulation=Simulation(_draw, (n, tuple(weights.tolist()), baseline)),
        details={"baseline": baseline},
    )
    if not np.ptp(weights):
        # The statistic is then a multiple of the series' correlation with the contrast of the two windows.
        greatest = abs(weights.sum()) * sqrt((n - 1) * (1 / window + 1 / baseline))
        design.exact = Law(lambda value: correlation_tails(value / greatest, n))
    return design


@hypothesis_test(TREND)
def moving_order_test(
    x: ArrayLike,
    window: int | None = None,
    *,
    weights: str | ArrayLike = "equal",
    baseline: int | None = None,
    mean: float | None = None,
    sd: float | None = None,
) -> Design:
    """A weighted sum of the last readings, standardised and sorted. It assumes normal noise.

    Args:
        window: How many of the last readings to sum. By default a quarter of the series.
        weights: "equal", "linear" (1 for the lowest, 2 for the next, ...) or one number for each.
        baseline: How many of the first readings estimate the level. By default as many as `window`.
        mean: The level without a trend, if it is known beforehand.
        sd: The standard deviation, to go with `mean`. Figures taken from this same series would make
            the p-value far too small.

    >>> from monitor import offline
    >>> result = offline.moving_order_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10], window=3)
    >>> round(result.statistic, 2), round(result.pvalue, 4)
    (5.61, 0.0101)
    """
    values = series(x, least=3)
    if window is None:
        window = max(len(values) // 4, 1) if isinstance(weights, str) else len(finite_array(weights))
    if whole_number("window", window, 1) > len(values):
        raise InputError(
            f"the series is too short: a window of {window} does not fit in {len(values)} values"
        )
    chosen = window_weights(window, weights)
    if mean is None and sd is None:
        design = _estimated(
            values, chosen, whole_number("baseline", window if baseline is None else baseline, 1)
        )
    elif mean is None or sd is None or baseline is not None:
        raise InputError("give both mean and sd for a known baseline, or neither to estimate it")
    else:
        design = _known(values, chosen, finite_float(mean, "mean"), finite_float(sd, "sd"))
    design.reads_low = bool(chosen.sum() < 0)
    design.details["window"] = int(window)
    return design
