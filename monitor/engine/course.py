"""A stream's recent course, kept in bounded memory, and the ramp that fits it."""

from math import isfinite
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Each scale holds the means of four points of the one before: 131,072 readings in all.
_SCALES, _POINTS, _FACTOR = 6, 128, 4
_SHORTEST_WINDOW, _FEWEST_POINTS = 32, 8
_OLDER_START = 0.25  # the prior chance that the ramp began before the window
_STEP_MARGIN = 4.0  # of deviance, by which a step must fit better than any ramp to be believed
_MOST_CORRELATION = 0.98


class Ramp(NamedTuple):
    """A line at the latest reading, with its uncertainty. `pace` is the mean gap between readings."""

    level: float
    slope: float
    level_variance: float
    covariance: float
    slope_variance: float
    pace: float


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

    def ramp(self, age: int) -> Ramp | None:
        """Of a move that began about `age` readings ago. None if it is a step, or too little is known."""
        window = min(max(2 * age, _SHORTEST_WINDOW), self.count)
        if window < _FEWEST_POINTS:
            return None
        scale = next((s for s in range(_SCALES) if _POINTS * _FACTOR**s >= window), _SCALES - 1)
        points = window // _FACTOR**scale
        clocks = np.array(self.clocks[scale][-points:]) - self.clocks[0][-1]
        pace = float(clocks[-1] - clocks[0]) / ((len(clocks) - 1) * _FACTOR**scale)
        with np.errstate(all="ignore"):
            line = _fit(clocks, np.array(self.values[scale][-points:])) if pace > 0 else None
        return Ramp(*line, pace) if line and all(map(isfinite, line)) else None


def _fit(clocks: Floats, values: Floats) -> tuple[float, float, float, float, float] | None:
    """Fit "flat, then a line" with each point as the knot, and average the fits by their likelihood.

    One line from the alarm's onset would be too sure of itself, as the onset is only an estimate.
    """
    count, mean = len(values), values.mean()
    centred, knots = values - mean, clocks[:-3]
    ramps = np.maximum(clocks - knots[:, None], 0.0)
    ramp_means = ramps.mean(axis=1)
    ramps -= ramp_means[:, None]
    sizes = np.maximum((ramps * ramps).sum(axis=1), 1e-300)
    slopes = ramps @ centred / sizes
    total = centred @ centred
    misfits = np.maximum(total - slopes * slopes * sizes, total * 1e-14)
    best = int(misfits.argmin())
    freedom = (count - 3) / _inflation(centred - slopes[best] * ramps[best])
    if freedom * np.log(misfits[best] / max(_step_misfit(centred), total * 1e-14)) > _STEP_MARGIN:
        return None
    weights = (misfits / misfits[best]) ** (-freedom / 2)
    weights[0] *= len(knots) * _OLDER_START / (1 - _OLDER_START)
    weights /= weights.sum()
    noise, leverage = misfits / freedom, -knots - ramp_means
    levels = mean + slopes * leverage
    level, slope = weights @ levels, weights @ slopes
    return (
        float(level),
        float(slope),
        float(weights @ (noise * (1 / count + leverage**2 / sizes) + (levels - level) ** 2)),
        float(weights @ (noise * leverage / sizes + (levels - level) * (slopes - slope))),
        float(weights @ (noise / sizes + (slopes - slope) ** 2)),
    )


def _inflation(residuals: Floats) -> float:
    """How many points count as one independent point, if the residuals are AR(1)."""
    correlation = residuals[1:] @ residuals[:-1] / max(float(residuals @ residuals), 1e-300)
    correlation += (2 + 4 * correlation) / len(residuals)  # Fitting a line takes about this much away.
    correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
    return float((1 + correlation) / (1 - correlation))


def _step_misfit(centred: Floats) -> float:
    count = len(centred)
    before = np.arange(1, count)
    return float(
        centred @ centred - (np.cumsum(centred)[:-1] ** 2 * count / (before * (count - before))).max()
    )
