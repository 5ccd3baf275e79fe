"""Measure a move from what a ladder remembers: its onset, the levels either side, and the noise.

A position counts the values fed before it. Levels are in the ladder's own units.
"""

from math import ceil, floor, log2, nan, sqrt

import numpy as np

from monitor.detect.layout import LEVEL, MEAN_ROUGHNESS, SHRINK, history
from monitor.detect.state import State, fed_of, heights_of, values_of

_BEND_TO_DEVIATION = 1 / 0.6745 / sqrt(6)  # from the median second difference of normal values
_FEWEST_BLOCKS = 12  # from which a rung's noise is measured


def deviation(roughness: float) -> float:
    """The standard deviation of normal noise that is so rough."""
    return roughness / MEAN_ROUGHNESS * roughness / MEAN_ROUGHNESS


def in_units(ladder: int, level: float) -> float:
    return (level if ladder == LEVEL else deviation(level)) / SHRINK


def from_units(ladder: int, size: float) -> float:
    return size * SHRINK if ladder == LEVEL else sqrt(size * SHRINK) * MEAN_ROUGHNESS


def median(values: np.ndarray) -> float:
    ordered = np.sort(values)  # For so few values this is ten times quicker than `np.median`.
    return (ordered.item(len(values) // 2) + ordered.item((len(values) - 1) // 2)) / 2 if len(values) else nan


class Ladder:
    """One ladder as it stands at one reading."""

    def __init__(self, state: State, ladder: int) -> None:
        self.fed, self._state, self._ladder, self._heights = fed_of(state), state, ladder, heights_of(state)
        self._rings: dict[int, np.ndarray] = {}
        self._noises: dict[tuple[int, int], float] = {}

    def _ring(self, height: int) -> np.ndarray:
        if height not in self._rings:
            self._rings[height] = values_of(self._state, height, self._ladder)
        return self._rings[height]

    def since(self, start: int) -> tuple[np.ndarray, int]:
        """The values from a position on, from the lowest rung that remembers so far, and its block's size."""
        for height in self._heights:
            block = 4 ** (height + self._ladder)
            count = max(self.fed // block - max(start, 0) // block, 1)
            if count <= history(height, self._ladder):
                break
        return self._ring(height)[-count:], block

    def remembers(self, position: int) -> bool:
        """Whether each value since is still known, and not only means of several."""
        return self.since(position)[1] == 1

    def level(self, start: int, stop: int) -> float:
        """Between two positions: the mean of the middle half, which is exact on a flat line."""
        values, block = self.since(start)
        ordered = np.sort(values[: max(len(values) - (self.fed // block - stop // block), 0)])
        trim = (len(ordered) + 1) // 4
        middle = ordered[trim : len(ordered) - trim]
        return middle.item(0) + float((middle - middle[0]).sum()) / len(middle) if len(middle) else nan

    def latest(self, width: int, back: int = 0) -> float:
        """The level of the last `width` values, or of such a stretch so many further back."""
        return self.level(self.fed - (back + 1) * width, self.fed - back * width)

    def noise(self, width: int, last: int = 128) -> float:
        """The standard deviation of a mean of `width` values, from bends, which ignore a straight drift."""
        scale = max(log2(width) / 2 - self._ladder, 0)
        top = min(max(floor(log2(self.fed / _FEWEST_BLOCKS) / 2) - self._ladder, 0), self._heights[-1])
        below, above = (self._noise(min(height, top), last) for height in (floor(scale), ceil(scale)))
        measured = (below + scale % 1 * (above - below)) / 2 ** max(scale - top, 0)
        return max(measured, self._noise(0, last) / 2**scale)  # Few blocks may show too little.

    def _noise(self, height: int, last: int) -> float:
        if (height, last) not in self._noises:
            values = self._ring(height)[-last:]
            bends = np.abs(values[2:] + values[:-2] - 2 * values[1:-1])
            self._noises[height, last] = _BEND_TO_DEVIATION * median(bends) if len(bends) else 0.0
        return self._noises[height, last]

    def range_before(self, stop: int) -> float:
        """About the distance from the 1st to the 99th percentile of the values before a position."""
        ranges = [0.0]
        for height in range(3):
            values = self._ring(height)
            ordered = np.sort(values[: max(len(values) - (self.fed - stop) // 4**height - 1, 0)])
            if len(ordered):
                ranges.append(ordered.item(-1 - len(ordered) // 100) - ordered.item(len(ordered) // 100))
        return max(ranges)

    def onset(self, sign: int, start: int) -> int:
        """The position of the onset of a move that began after `start`."""
        values, block = self.since(start)
        return max(self.fed // block - _best_tail(sign * values), 0) * block


def _best_tail(values: np.ndarray) -> int:
    """The length of the tail that stands highest above the rest, as a step or as a ramp."""
    if len(values) < 2:
        return len(values)
    # Clipped to the third most extreme or the latest, so that a glitch or two cannot claim the onset.
    ordered = np.sort(values)
    trim = min(2, (len(values) - 1) // 4)
    low, high = ordered[trim], max(ordered[-1 - trim], values[-1])
    if low == high:
        return 1
    scaled = (values.clip(low, high) - low) / (high - low)
    centred, size = scaled - scaled.mean(), len(values)
    lengths = np.arange(1.0, size)
    sums = np.cumsum(centred[::-1])[:-1]
    by_step = np.maximum(sums, 0) ** 2 * size / (lengths * (size - lengths))
    ramp_total = lengths * (lengths + 1) / 2
    by_ramp = np.maximum(np.cumsum(sums), 0) ** 2 / (
        ramp_total * (2 * lengths + 1) / 3 - ramp_total**2 / size
    )
    # In noise the two are hard to tell apart, and then the step's later onset is the safer claim.
    variance = (centred @ centred - by_ramp.max()) / size
    return int(np.argmax(by_ramp if by_ramp.max() > by_step.max() + 3 * variance else by_step)) + 1
