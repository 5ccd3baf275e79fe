"""From a stream's options to its detector's settings."""

from functools import lru_cache

from monitor.config import StreamOptions
from monitor.config.spans import DAY, Span, parse_span
from monitor.detect import DetectorSettings
from monitor.detect.alarm import KINDS
from monitor.model.change import parse_change
from monitor.records import DEFAULT_SEED

_DEFAULT_BUDGET = Span(readings=10_000, seconds=30 * DAY)  # whichever is stricter

# A backlog arrives in a burst, which says nothing of the sensor's pace. Without this floor a
# stream timed by its arrivals would get another bar after a restart than in an unbroken run.
_LEAST_ARRIVAL_INTERVAL = 0.1


def span_of(given: float | str | None) -> Span:
    return Span() if given is None else parse_span(given)


@lru_cache(maxsize=256)
def detector_settings(options: StreamOptions, timed_by_arrival: bool) -> DetectorSettings:
    budget = _DEFAULT_BUDGET if options.false_alarm_every is None else parse_span(options.false_alarm_every)
    period, step, warmup = span_of(options.period), span_of(options.step), span_of(options.warmup)
    direction = KINDS if options.direction == "both" else options.direction
    return DetectorSettings(
        false_alarm_readings=budget.readings and budget.readings * options.budget_factor,
        false_alarm_seconds=budget.seconds and budget.seconds * options.budget_factor,
        min_interval=_LEAST_ARRIVAL_INTERVAL if timed_by_arrival else 0.0,
        period_readings=period.readings,
        period_seconds=period.seconds,
        step_readings=None if step.readings is None else int(step.readings),
        step_seconds=step.seconds,
        warmup_readings=int(warmup.readings or 0),
        warmup_seconds=warmup.seconds,
        kinds=frozenset([direction] if isinstance(direction, str) else direction),
        method=options.method,
        alpha=options.alpha,
        k=options.k,
        seed=seed_of(options),
        min_change=None if options.min_change is None else parse_change(options.min_change),
        breakouts=options.breakouts,
    )


def seed_of(options: StreamOptions) -> int:
    return DEFAULT_SEED if options.seed is None else options.seed
