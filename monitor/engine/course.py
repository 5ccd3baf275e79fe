"""A stream's recent course, kept in bounded memory, and the ramp that fits it."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each scale holds the means of four points of the one before: 131,072 readings in all.
_SCALES, _POINTS, _FACTOR = 6, 128, 4
_SHORTEST_WINDOW, _FEWEST_POINTS = 32, 8
_OLDER_START = 0.25  # the prior chance that the ramp began before the window
_FEWEST_ON_RAMP, _FINER_KNOTS, _REFINEMENTS = 3, 20, 3
_STEP_MARGIN = 1.0  # noise variances, by which a ramp must fit better than any step
_CLEAR = 3.0  # standard errors between the likeliest slope and zero
_MOST_CORRELATION = 0.98


class Ramps(NamedTuple):
    """Lines that may be the stream's, each as of its latest reading, with its chance and uncertainty."""

    chance: Floats
    level: Floats
    slope: Floats
    level_variance: Floats
    covariance: Floats
    slope_variance: Floats
    pace: float  # the mean gap between readings


class Course(Struct, gc=False):
    clocks: list[list[float]] = []  # by scale
    values: list[list[float]] = []
    count: int = 0

    def add(self, value: float, time: float | None) -> None:
        """O(1). Without times, the count of readings is the clock."""
        self.count += 1
        clock = float(self.count) if time is None else time
        for scale in range(_SCALES):
            if scale == len(self.clocks):
                self.clocks.append([])
                self.values.append([])
            clocks, values = self.clocks[scale], self.values[scale]
            clocks.append(clock)
            values.append(value)
            del clocks[:-_POINTS], values[:-_POINTS]
            if self.count % _FACTOR ** (scale + 1):
                break
            clock, value = sum(clocks[-_FACTOR:]) / _FACTOR, sum(values[-_FACTOR:]) / _FACTOR

    def add_many(self, values: Floats, times: Floats | None) -> None:
        clocks = [None] * len(values) if times is None else times.tolist()
        for value, time in zip(values.tolist(), clocks, strict=True):
            self.add(value, time)

    def ramps(self, age: int) -> Ramps | None:
        """Of a move that began about `age` readings ago. None if it is unclear, or more like a step."""
        window = min(max(3 * age, _SHORTEST_WINDOW), self.count)
        if window < _FEWEST_POINTS:
            return None
        scale = next((s for s in range(_SCALES) if _POINTS * _FACTOR**s >= window), _SCALES - 1)
        points = window // _FACTOR**scale
        clocks = np.array(self.clocks[scale][-points:]) - self.clocks[0][-1]
        pace = float(clocks[-1] - clocks[0]) / ((len(clocks) - 1) * _FACTOR**scale)
        width = (
            pace * (_FACTOR ** (2 * scale) - 1) ** 0.5
        )  # of an even spread with the variance of a point's times
        with np.errstate(all="ignore"):
            return _fit(clocks, np.array(self.values[scale][-points:]), pace, width) if pace > 0 else None


def _fit(clocks: Floats, values: Floats, pace: float, width: float) -> Ramps | None:
    """Fit "flat, then a line" for each place of the knot, and weigh the fits by their likelihood.

    One line from the alarm's onset would be too sure of itself, as the onset is only an estimate.
    """
    count, mean = len(values), values.mean()
    centred, knots = values - mean, np.sort(clocks)[:-1]
    for _ in range(_REFINEMENTS):  # A steep ramp places its knot between two points.
        best = int(_hinges(clocks, centred, knots, width)[-1].argmin())
        finer = np.linspace(knots[max(best - 1, 0)], knots[min(best + 1, len(knots) - 1)], _FINER_KNOTS)
        knots = np.unique(np.concatenate([knots, finer[1:-1]]))
    ramps, sizes, slopes, misfits = _hinges(clocks, centred, knots, width)
    best = int(misfits.argmin())
    freedom = (count - 3) / _inflation(centred - slopes[best] * (ramps[best] - ramps[best].mean()))
    beats_flat = freedom * (centred @ centred / misfits[best] - 1) >= _CLEAR**2
    if (clocks > knots[best]).sum() < _FEWEST_ON_RAMP or not (
        beats_flat and misfits[best] * (1 + _STEP_MARGIN / freedom) < _step_misfit(centred)
    ):
        return None
    prior = np.gradient(knots)
    prior[0] += prior.sum() * _OLDER_START / (1 - _OLDER_START)
    chance = prior * (misfits / misfits[best]) ** (-freedom / 2)
    noise, leverage = misfits / freedom, -knots - ramps.mean(axis=1)
    # Gentle slopes are likelier than steep ones, and an alarm tends to fire when noise makes one look steep.
    slopes = slopes * np.maximum(1 - noise / sizes / slopes**2, 0.5)
    variances = noise * (1 / count + leverage**2 / sizes), noise * leverage / sizes, noise / sizes
    return Ramps(chance / chance.sum(), mean + slopes * leverage, slopes, *variances, pace)


def _hinges(
    clocks: Floats, centred: Floats, knots: Floats, width: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each knot: the ramp's shape, its sum of squares, its slope, and the residual sum of squares."""
    since = clocks - knots[:, None]
    ramps = np.maximum(since, 0.0)
    if width:  # A point that is the mean of readings on both sides of the knot rounds its corner.
        ramps += np.maximum(width / 2 - np.abs(since), 0.0) ** 2 / (2 * width)
    sizes = np.maximum(ramps.var(axis=1) * len(clocks), 1e-300)
    slopes, total = ramps @ centred / sizes, centred @ centred
    return ramps, sizes, slopes, np.maximum(total - slopes * slopes * sizes, total * 1e-14)


def _inflation(residuals: Floats) -> float:
    """How many points count as one independent point, if the residuals are AR(1)."""
    correlation = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
    correlation += (2 + 4 * correlation) / len(residuals)  # Fitting a line takes about this much away.
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    return (1 + correlation) / (1 - correlation)


def _step_misfit(centred: Floats) -> float:
    count = len(centred)
    before = np.arange(1, count)
    return float(
        centred @ centred - (np.cumsum(centred)[:-1] ** 2 * count / (before * (count - before))).max()
    )
