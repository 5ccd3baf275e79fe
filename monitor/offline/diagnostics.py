"""What in a series voids a p-value: ties, autocorrelation, a cycle or a step."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from monitor.offline.autoregression import fitted_lines, lag_one
from monitor.offline.series import Floats, Integers, deviations, mid_ranks, tie_sizes, winsorized
from monitor.offline.steps import Step, find_step, without_step

_HEAVY_TIES = 0.1  # The share of the readings that the commonest value holds.
_LEAST_FOR_AUTOCORRELATION = 10
_HARMLESS_AUTOCORRELATION = 0.05
_ROUNDING = 1e-9  # Residuals this small beside the series are no noise.
_LEAST_CYCLES = 4
_NEIGHBOURS = 20  # Frequencies on each side that set the background of a peak.
_PEAKS_TRIED = 64
_FALSE_CYCLE_CHANCE = 0.002


class Diagnosis(NamedTuple):
    """Each finding is None where there is no cause for concern."""

    commonest_share: float | None
    autocorrelation: float | None
    period: int | None
    step: Step | None = None

    def seasons(self, places: Integers) -> Integers | None:
        return None if self.period is None else places % self.period


def _residuals(values: Floats) -> Floats | None:
    """What a straight line leaves, or None if that is only rounding. A few wild values are pulled in."""
    centred = deviations(values)
    residuals = centred - fitted_lines(centred[None, :])[0]
    if np.ptp(residuals) <= _ROUNDING * np.ptp(centred):
        return None
    centred = winsorized(centred)
    return centred - fitted_lines(centred[None, :])[0]


def autocorrelation(values: Floats) -> float | None:
    """The lag-1 rank correlation around a line, if it is both significant and large enough to matter."""
    n, residuals = len(values), _residuals(values)
    if residuals is None or n < _LEAST_FOR_AUTOCORRELATION:
        return None
    # Taking a line from tied values would order them by time, so those are ranked as they are.
    is_tied = tie_sizes(values).max() > _HEAVY_TIES * n
    ranks = mid_ranks(values if is_tied else residuals)[None, :]
    rho = float(lag_one(ranks - fitted_lines(ranks))[0])
    # A positive correlation makes false trends, and a negative one only hides real ones.
    z = (rho + 2 / n) * sqrt(n)
    return rho if (z > 2 or z < -3) and abs(rho) > _HARMLESS_AUTOCORRELATION else None


def _peak_chance(powers: Floats, peak: int) -> float:
    """The chance that noise stands this far above the median of the neighbouring frequencies.

    Periodogram values are independent exponentials, and the median of those is a sum of exponentials.
    """
    reach = min(_NEIGHBOURS, peak - 1)
    around = np.r_[powers[peak - reach : peak], powers[peak + 1 : peak + reach + 1]]
    middle = len(around) // 2
    background = np.sort(around)[middle] + 1e-20 * powers[peak]
    return float(np.prod(1 / (1 + powers[peak] / background / (len(around) - np.arange(middle + 1)))))


def _best_whole_period(residuals: Floats, peak: int) -> int:
    """Among the periods that this frequency stands for, the one whose wave fits best."""
    n = len(residuals)
    candidates = np.unique(np.round(n / np.linspace(peak - 1, peak + 1, 41)).astype(int).clip(2))
    places = np.arange(n)

    def strength(period: int) -> float:
        wave = np.exp(2j * np.pi * np.arange(period) / period)
        return float(np.abs(np.bincount(places % period, residuals) @ wave))

    return max(candidates.tolist(), key=strength)


def cycle_length(values: Floats) -> int | None:
    """The period of the strongest cycle that stands clear of the spectrum around it."""
    residuals = _residuals(values)
    if residuals is None or len(values) < 4 * _LEAST_CYCLES:
        return None
    # Whitening flattens the spectrum of a wandering series, whose slow end would pass for a cycle.
    whitened = residuals[1:] - max(lag_one(residuals[None, :])[0], 0) * residuals[:-1]
    powers = np.abs(rfft(whitened - whitened.mean(), len(values))) ** 2
    tops = np.flatnonzero(powers == sliding_window_view(np.pad(powers, 2), 5).max(axis=1))
    tops = tops[(tops >= _LEAST_CYCLES) & (powers[tops] > 0)]
    strengths = np.abs(rfft(residuals))[tops]
    for peak in tops[np.argsort(-strengths)[:_PEAKS_TRIED]].tolist():
        if _peak_chance(powers, peak) * len(powers) < _FALSE_CYCLE_CHANCE:
            return _best_whole_period(residuals, peak)
    return None


def without_cycle(values: Floats, seasons: Integers) -> Floats:
    """The series less each season's mean distance from a line, so that a trend stays whole."""
    centred = deviations(values)
    residuals = centred - fitted_lines(centred[None, :])[0]
    return centred - (np.bincount(seasons, residuals) / np.maximum(np.bincount(seasons), 1))[seasons]


def diagnose(values: Floats, places: Integers, period: int | None = None) -> Diagnosis:
    """`places` number the readings so that gaps show. Autocorrelation is what a cycle and a step leave."""
    commonest = int(tie_sizes(values).max())
    if period is None:
        # A cycle keeps its phase across a gap only if the gap is filled.
        has_small_gaps = len(values) <= places[-1] < 2 * len(values)
        period = cycle_length(
            np.interp(np.arange(places[-1] + 1), places, values) if has_small_gaps else values
        )
    rest = values if period is None else without_cycle(values, places % period)
    if step := find_step(rest):
        centred = deviations(rest)
        rest = without_step(centred[None, :], step.change_point)[0]
        rest *= np.ptp(rest) > _ROUNDING * np.ptp(centred)
    is_tied = commonest > max(_HEAVY_TIES * len(values), 2)
    return Diagnosis(commonest / len(values) if is_tied else None, autocorrelation(rest), period, step)
