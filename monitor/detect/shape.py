"""Learn a cycle's shape from its history, and tell whether the cycle is real.

The history has a row for each cycle and a column for each bin, with NaN where no reading fell. This is
the classical decomposition, made robust: take away a moving mean of one cycle, and average the rows.
"""

from math import log, nan
from typing import NamedTuple

import numpy as np

from monitor.detect.moves import median

WEEK = 7
SIGNIFICANT = 4.0  # times its noise, for a harmonic's power. Few cycles need more.
REAL_SHARE = 0.1  # of the variance about the moving mean, that a real cycle explains


class Shape(NamedTuple):
    values: np.ndarray  # by bin from the history's first slot, over one cycle or a week of them
    real: bool
    level: float  # of the latest cycle
    scatter: float  # of the slots about the shape
    wanders: bool  # whether what it leaves is serially correlated


def is_flat(history: np.ndarray) -> bool:
    """Whether neither the bins nor the cycles differ by more than chance. It is far cheaper than a fit."""
    known = np.isfinite(history)
    about = np.where(known, history - history[known].sum() / max(known.sum(), 1), 0.0)
    about /= np.abs(about).max()
    for axis in range(2):
        counts = known.sum(axis=axis)
        between = (about.sum(axis=axis) ** 2 / counts.clip(1)).sum() / max(np.count_nonzero(counts), 1)
        if between > 1.6 * (about**2).sum() / known.sum():
            return False
    return True


def learn(history: np.ndarray, weekly: float | None) -> Shape | None:
    """If the rows are days, a week is the cycle where it explains the share `weekly`. None if empty."""
    known, bins = np.isfinite(history), history.shape[1]
    ordered = np.sort(history[known])
    if not len(ordered):
        return None
    low = ordered.item(len(ordered) // 100)
    scale = ordered.item(-1 - len(ordered) // 100) - low
    if not scale > 0:
        return Shape(np.zeros(bins), False, low, 0.0, False)
    series = ((history.clip(low - scale / 2, low + 1.5 * scale) - low) / scale).ravel()
    slots = np.flatnonzero(known)
    filled = np.interp(np.arange(len(series)), slots, series[slots])
    trend = _moving_mean(filled, bins)
    shape, share = _fit((series - trend).reshape(-1, bins))
    # Rounding turns a slow drift into a sawtooth, whose height is the drift in one cycle.
    real = share > REAL_SHARE and np.ptp(shape) > 1.25 * abs(trend[-1] - trend[0]) / len(history)
    if weekly and len(history) >= 3 * WEEK:
        rest = np.full(-(-len(history) // WEEK) * WEEK * bins, nan)
        rest[: len(series)] = series - _moving_mean(filled, WEEK * bins) - np.resize(shape, len(series))
        week, share = _fit(rest.reshape(-1, WEEK * bins))
        if share > weekly:
            shape, real = np.tile(shape, WEEK) + week, True
    left = (series - np.resize(shape, len(series)))[slots][-4 * bins :]
    about = left - median(left)
    wanders = bool(about[1:] @ about[:-1] > 0.25 * (about @ about))
    return Shape(shape * scale, bool(real), low + median(left[-bins:]) * scale, about.std() * scale, wanders)


def _moving_mean(series: np.ndarray, width: int) -> np.ndarray:
    """Centred, and carried on to both ends at its typical slope."""
    sums = np.concatenate([[0], np.cumsum(series)])
    means, stride = (sums[width:] - sums[:-width]) / width, max(width // 2, 1)
    slope = median(np.diff(means[::stride])) / stride if len(means) > width else 0.0
    before, after = np.arange(-((width - 1) // 2), 0), np.arange(1, width // 2 + 1)
    return np.concatenate([means[0] + slope * before, means, means[-1] + slope * after])


def _fit(rows: np.ndarray) -> tuple[np.ndarray, float]:
    """The shape that the rows have in common, and the share of their variance that it surely explains."""
    known, bins = np.isfinite(rows), np.arange(rows.shape[1])
    counts, ordered = known.sum(axis=0), np.sort(rows, axis=0)
    centre = (ordered[(counts - 1) // 2, bins] + ordered[counts // 2, bins]) / 2
    errors = np.where(known, rows - centre, 0.0)
    # A glitch is drawn in, and a cycle that is far off as a whole teaches nothing.
    limit = 3 * np.sort(np.abs(errors[known]))[3 * counts.sum() // 4]
    errors = errors.clip(-limit, limit)
    known &= (np.abs(errors).sum(axis=1) <= limit / 2 * known.sum(axis=1))[:, None]
    counts, errors = known.sum(axis=0), errors * known
    mean = errors.sum(axis=0) / counts.clip(1)
    seen = np.isfinite(centre) & (counts >= max(counts.max() // 4, 1))
    means = np.tile((centre + mean)[seen], 3)
    spectrum = np.fft.rfft(
        np.interp(bins, np.add.outer([-len(bins), 0, len(bins)], bins[seen]).ravel(), means)
    )
    power, cycles = np.abs(spectrum[1:]) ** 2, float(counts[seen].mean())
    if cycles < 2.5:  # With too few to compare, the highest harmonics are taken for noise.
        noise, explained = median(power[len(power) // 2 :]) / log(2), 0.0
    else:
        thinning = (len(bins) / seen.sum()) ** 2 / (cycles * (cycles - 1))
        noise = _spread((errors - mean) * known) * thinning
        all_noise = _spread(np.nan_to_num(rows - centre - mean)) * thinning
        explained = 2 * power[power > SIGNIFICANT * (1 + 8 / cycles) * all_noise].sum() / len(bins) ** 2
    # Left in, the noise of the shape would pass for wander.
    strong = power > SIGNIFICANT * (1 + 8 / cycles) * noise
    gains = np.where(strong, 1.0, np.nan_to_num(1 - 2 * noise / power).clip(0))
    shape = np.fft.irfft(np.r_[0, spectrum[1:] * gains], len(bins))
    return shape, explained / (float(np.nanmean(rows**2)) + 1e-9)


def _spread(errors: np.ndarray) -> np.ndarray:
    """Each harmonic's sum of squares over the rows, shared with its neighbours."""
    squares = (np.abs(np.fft.rfft(errors)[:, 1:]) ** 2).sum(axis=0)
    return np.convolve(np.r_[squares[0], squares, squares[-1]], [0.25, 0.5, 0.25], "valid")
