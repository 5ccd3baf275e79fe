"""Find a strong cycle in a stream that has no `period`."""

import numpy as np

LEAST_CYCLES = 4
LEAST_READINGS = 36
_OVERSAMPLING = 4
_HOUR, _DAY = 3600.0, 86400.0
_CALENDAR = (60.0, _HOUR, 12 * _HOUR, _DAY, 7 * _DAY, 365.2425 * _DAY)


def suggest_period(values: np.ndarray, times: np.ndarray | None = None) -> tuple[float, float | None] | None:
    """The length of a strong cycle, in readings and, if there are times, in seconds."""
    if len(values) < LEAST_READINGS:
        return None
    even, interval = _on_a_grid(np.asarray(values, np.float64), times)
    series = _detrended(even)
    period = None if series is None else _strongest_period(series)
    if series is None or period is None or _is_rounding(even, period):
        return None
    slack = 0.25 * period / len(series)  # a quarter turn over the whole series
    if interval:
        for seconds in _CALENDAR:
            if abs(period * interval / seconds - 1) < max(slack, 0.02):
                return _whole(seconds / interval, 0.02), seconds
    period = _whole(period, max(0.4 * period / len(series), min(0.003, 0.1 / period)))
    return period, period * interval if interval else None


def _is_rounding(values: np.ndarray, period: float) -> bool:
    """Rounding turns a slow drift into stairs, and so into a sawtooth as high as the drift in one cycle."""
    width = max(round(period), 2)
    cycles = (values / 4)[: len(values) // width * width].reshape(-1, width)
    drift = np.median(cycles[1:] - cycles[:-1], axis=0).mean()
    shape = (cycles - cycles.mean(axis=1, keepdims=True)).mean(axis=0) - drift * np.arange(width) / width
    return bool(2 * shape.std() < abs(drift))  # A sawtooth's is 0.29 of its height.


def _whole(period: float, slack: float) -> float:
    return float(round(period) if abs(round(period) / period - 1) < slack else round(period, 3))


def _on_a_grid(values: np.ndarray, times: np.ndarray | None) -> tuple[np.ndarray, float | None]:
    """The values at even times, gaps bridged, and the interval; as they are if the times will not serve."""
    if times is None or not np.isfinite(times).all():
        return values, None
    gaps = np.diff(times)
    if not (gaps > 0).any():
        return values, None
    median = np.median(gaps[gaps > 0])
    usual = gaps[np.abs(gaps - median) <= 0.2 * median]
    span = float(times.max() - times.min())
    interval = float(usual.mean()) if 2 * len(usual) > len(gaps) else span / len(gaps)
    if span / interval > 4 * len(values):
        return values, None
    order = np.argsort(times, kind="stable")
    grid = times.min() + interval * np.arange(round(span / interval) + 1)
    return np.interp(grid, times[order], values[order] / 4), interval


def _detrended(values: np.ndarray) -> np.ndarray | None:
    """Scaled to about 1, without glitches or a smooth trend. None if nothing is left."""
    low, high = np.quantile(values / 4, [0.01, 0.99])
    if low == high or len(values) < LEAST_READINGS:
        return None
    margin = (high - low) / 4
    scaled = (np.clip(values / 4, low - margin, high + margin) - low) / (high - low)
    places = np.linspace(-1, 1, len(values))
    rest = scaled - np.polyval(np.polyfit(places, scaled, 2), places)
    return rest if rest.std() > 1e-6 else None


def _strongest_period(series: np.ndarray) -> float | None:
    """The period of the strongest line in the spectrum: a peak far above the power on both its sides."""
    size = len(series)
    padded = 1 << (_OVERSAMPLING * size - 1).bit_length()
    power = np.abs(np.fft.rfft(series * np.hanning(size), padded)) ** 2
    step = padded / size  # places for each cycle in the series
    peaks = np.flatnonzero((power[1:] >= power[:-1]) & (power[1:] >= np.append(power[2:], 0))) + 1
    peaks = peaks[peaks >= (LEAST_CYCLES - 0.2) * step]
    lines = [peak for peak in peaks[np.argsort(-power[peaks])[:12]] if _is_line(power, peak, step)]
    if not lines:
        return None
    line = lines[0]
    # The strongest line may be an overtone of a weaker one.
    overtones = [low for low in lines if low < line and abs(line - round(line / low) * low) < step / 2]
    turns = max([round(line / low) for low in overtones if round(line / low) <= 4], default=1)
    return turns * padded / (line + _vertex(power, line))


def _is_line(power: np.ndarray, peak: int, step: float) -> bool:
    near, far = round(2 * step), round(step * min(max(peak / step / 3, 12), 200))
    sides = [power[max(peak - far, 0) : peak - near + 1], power[peak + near : peak + far]]
    floor = max(np.median(side) for side in sides if len(side))
    # A line must also matter: hold a fair share of the variation that is no slower than it.
    share = power[peak - near : peak + near].sum() / power[peak // 2 :].sum()
    return bool(
        power[peak] > (35 if share > 0.6 else 50) * floor
        and share > 0.15
        and power[peak] > 1e-6 * power.max()
    )


def _vertex(power: np.ndarray, peak: int) -> float:
    if peak + 1 == len(power):
        return 0.0
    left, middle, right = np.log(power[peak - 1 : peak + 2] + 1e-300)
    return float((left - right) / (2 * (left - 2 * middle + right)))
