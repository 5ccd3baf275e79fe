"""When a drifting stream will reach one of its `limits`."""

from __future__ import annotations

from math import isfinite, sqrt
from typing import TYPE_CHECKING

from msgspec import Struct

from monitor.engine.course import Ramp
from monitor.model import format_time, format_value

if TYPE_CHECKING:
    from monitor.engine.stream import Stream

_Z_80 = 1.2816  # A normal law has 80% within this many sd.
_CLEAR = 4.0  # standard errors between a slope and zero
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
    ramp = course.ramp(stream.lists.n - onset_index + 1) if isfinite(limit) else None
    if ramp is None or sign * ramp.slope <= _CLEAR * sqrt(ramp.slope_variance):
        return None
    spans = _crossing(ramp, limit)
    if not spans[0] > 0 or not isfinite(spans[2]):
        return None
    now, style = stream.last_time, stream.series.time_style
    times = [None if now is None else format_time(float(round(now + span)), style) for span in spans]
    seconds = [None if now is None else span for span in spans]
    return Forecast(
        limit=limit,
        slope=ramp.slope * (1 if now is None else _HOUR),
        per="reading" if now is None else "hour",
        time=times[0],
        earliest=times[1],
        latest=times[2],
        seconds=seconds[0],
        seconds_low=seconds[1],
        seconds_high=seconds[2],
        readings=spans[0] / ramp.pace,
        readings_low=spans[1] / ramp.pace,
        readings_high=spans[2] / ramp.pace,
        message=_sentence(stream, ramp.slope, limit, spans),
    )


def _crossing(ramp: Ramp, limit: float) -> tuple[float, float, float]:
    """The span until the line meets the limit, and until each edge of its 80% band does (Fieller 1954)."""
    span = (limit - ramp.level) / ramp.slope
    # Solve (slope d)^2 = z^2 var(level + slope (span + d)) for d.
    variance = ramp.level_variance + 2 * span * ramp.covariance + span * span * ramp.slope_variance
    a = ramp.slope * ramp.slope / _Z_80**2 - ramp.slope_variance
    b = ramp.covariance + span * ramp.slope_variance
    root = sqrt(max(b * b + a * variance, 0.0))
    return span, max(span + (b - root) / a, 0.0), span + (b + root) / a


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
