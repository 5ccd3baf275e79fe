"""When a drifting stream will reach one of its `limits`."""

from __future__ import annotations

from math import inf, isfinite
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

from monitor.engine.course import Ramps
from monitor.model import format_time, format_value

if TYPE_CHECKING:
    from monitor.engine.stream import Stream

_Z = np.array([[NormalDist().inv_cdf((step + 0.5) / 45)] for step in range(45)])  # equally likely scores
_MOST_DOUBT = 3.0  # The slope is unclear if the limit may well be this many times further off.
_HOUR, _DAY = 3600.0, 86_400.0
_UNITS = (("year", 365.25 * _DAY), ("day", _DAY), ("hour", _HOUR), ("minute", 60.0), ("second", 1.0))


class Forecast(Struct, frozen=True, kw_only=True):
    """Spans count from the latest reading. Each interval holds the crossing with a chance of 80%."""

    limit: float
    slope: float
    per: str  # "hour", or "reading" for a stream without times
    time: str | None
    earliest: str | None
    latest: str | None
    seconds: float | None
    seconds_low: float | None
    seconds_high: float | None
    readings: float
    readings_low: float
    readings_high: float
    message: str


def forecast(stream: Stream, kind: str, onset_index: int) -> Forecast | None:
    """For an episode of this kind and onset. None if the slope is unclear, or no limit lies ahead."""
    limits, course = stream.options.limits, stream.course
    if not limits or course is None or kind not in ("rising", "falling"):
        return None
    sign, limit = (1, limits[1]) if kind == "rising" else (-1, limits[0])
    ramps = course.ramps(stream.lists.n - onset_index + 1) if isfinite(limit) else None
    if ramps is None:
        return None
    spans, gap = _crossing(ramps, limit, sign), limit - float(ramps.chance @ ramps.level)
    if not (sign * gap > 0 and spans[0] > 0 and spans[2] <= _MOST_DOUBT * spans[0] < inf):
        return None
    slope = gap / spans[0]
    now, style = stream.last_time, stream.series.time_style
    times = [None if now is None else format_time(float(round(now + span)), style) for span in spans]
    seconds = [None if now is None else span for span in spans]
    return Forecast(
        limit=limit,
        slope=slope * (1 if now is None else _HOUR),
        per="reading" if now is None else "hour",
        time=times[0],
        earliest=times[1],
        latest=times[2],
        seconds=seconds[0],
        seconds_low=seconds[1],
        seconds_high=seconds[2],
        readings=spans[0] / ramps.pace,
        readings_low=spans[1] / ramps.pace,
        readings_high=spans[2] / ramps.pace,
        message=_sentence(stream, slope, limit, spans),
    )


def _crossing(ramps: Ramps, limit: float, sign: int) -> tuple[float, float, float]:
    """The median of the span until the limit is met, and its 10th and 90th percentiles.

    For one line, the quantile at z is where the band of z standard errors meets the limit (Fieller 1954).
    """
    with np.errstate(all="ignore"):
        span = (limit - ramps.level) / ramps.slope
        # Solve (slope d)^2 = z^2 var(level + slope (span + d)) for d.
        variance = ramps.level_variance + 2 * span * ramps.covariance + span**2 * ramps.slope_variance
        a = ramps.slope**2 - _Z**2 * ramps.slope_variance
        b = _Z**2 * (ramps.covariance + span * ramps.slope_variance)
        spans = span + (b + np.sign(_Z) * np.sqrt(b * b + a * _Z**2 * variance)) / a
    spans[(sign * ramps.slope <= 0) | ((a <= 0) & (_Z > 0)) | np.isnan(spans)] = inf
    order = np.argsort(spans, axis=None)
    below = np.cumsum(np.broadcast_to(ramps.chance / len(_Z), spans.shape).ravel()[order])
    at = np.minimum(np.searchsorted(below, (0.5, 0.1, 0.9)), len(order) - 1)
    likeliest, low, high = np.maximum(spans.ravel()[order[at]], 0.0).tolist()
    return likeliest, low, high


def _sentence(stream: Stream, slope: float, limit: float, spans: tuple[float, float, float]) -> str:
    word, length = "reading", 1.0
    if stream.last_time is not None:
        word, length = next((unit for unit in _UNITS if spans[0] >= 2 * unit[1]), _UNITS[-1])
    width = (spans[2] - spans[1]) / length  # Rounding must not hide it, or the chance would not be 80%.
    decimals = 0 if width >= 10 else 1 if width >= 1 else 2
    likeliest, low, high = (f"{span / length:.{decimals}f}" for span in spans)
    unit = f" {stream.unit}" if stream.unit else ""
    pace = f"{slope * length:+.3g}{unit} {'an' if word == 'hour' else 'a'} {word}"
    target = format_value(limit, stream.series.race_time) + unit
    return (
        f"At {pace} it will reach its limit of {target} in about {likeliest} {word}s (80%: {low} to {high})."
    )
