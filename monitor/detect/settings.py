"""The settings of one detector."""

from dataclasses import dataclass
from math import inf
from numbers import Integral, Real

from monitor.detect.alarm import KINDS
from monitor.errors import InputError
from monitor.model.change import Change
from monitor.records import DEFAULT_SEED

DEFAULT_READINGS = 10_000
METHODS = ("records", "z")
_LARGEST_COUNT = 2**62


@dataclass(frozen=True, kw_only=True)
class DetectorSettings:
    """Spans come as a count of readings or in seconds. Seconds need readings that have times.

    Of two false-alarm spans the stricter holds, and with neither it is 10,000 readings. Seconds are
    converted by the stream's typical interval, taken to be at least `min_interval`.
    """

    false_alarm_readings: float | None = None
    false_alarm_seconds: float | None = None
    min_interval: float = 0.0
    period_readings: float | None = None
    period_seconds: float | None = None
    step_readings: int | None = None
    step_seconds: float | None = None
    warmup_readings: int = 0
    warmup_seconds: float | None = None
    kinds: frozenset[str] = frozenset(KINDS)
    method: str = "records"
    alpha: float = 0.001
    k: int = 10
    seed: int = DEFAULT_SEED
    min_change: Change | None = None
    breakouts: bool = True

    def __post_init__(self) -> None:
        _check_number("false_alarm_every", self.false_alarm_readings, least=1)
        _check_number("period", self.period_readings, least=2)
        _check_number("min_interval", self.min_interval, least=0)
        _check_number("warmup", self.warmup_seconds, least=0)
        _check_duration("false_alarm_every", self.false_alarm_seconds)
        _check_duration("period", self.period_seconds)
        _check_duration("step", self.step_seconds)
        if self.step_readings is not None:
            _check_count("step", self.step_readings, least=1)
        _check_count("warmup", self.warmup_readings, least=0)
        _check_count("k", self.k, least=1)
        if self.period_readings and self.period_seconds:
            raise InputError("period must be a count or a duration, not both")
        if self.step_readings and self.step_seconds:
            raise InputError("step must be a count or a duration, not both")
        if not self.kinds or not self.kinds <= set(KINDS):
            raise InputError(f"direction must be both, or any of {', '.join(KINDS)}")
        if self.method not in METHODS:
            raise InputError(f"method must be records or z, not {self.method!r}")
        if not (_is_number(self.alpha) and 0 < self.alpha < 1):
            raise InputError(f"alpha must lie between 0 and 1, not {self.alpha!r}")
        if not isinstance(self.breakouts, bool):
            raise InputError(f"breakouts must be True or False, not {self.breakouts!r}")
        if isinstance(self.seed, bool) or not isinstance(self.seed, Integral):
            raise InputError(f"seed must be a whole number, not {self.seed!r}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_number(name: str, value: float | None, least: float) -> None:
    if value is not None and not (_is_number(value) and least <= value < 1e308):
        raise InputError(f"{name} must be a finite number of at least {least}, not {value!r}")


def _check_duration(name: str, seconds: float | None) -> None:
    if seconds is not None and not (_is_number(seconds) and 0 < seconds < inf):
        raise InputError(f"{name} must be a positive duration, not {seconds!r} seconds")


def _check_count(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < _LARGEST_COUNT:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
