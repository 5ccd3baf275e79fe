"""The public detector."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from math import isfinite, nan
from typing import Any

import numpy as np

from monitor.detect.alarm import KINDS, Alarm
from monitor.detect.detector import Detector
from monitor.detect.settings import DEFAULT_READINGS, DetectorSettings
from monitor.errors import InputError
from monitor.model.change import Change, parse_change
from monitor.records import DEFAULT_SEED
from monitor.records.checks import finite_array, finite_float

Time = float | date | np.datetime64


class TrendDetector:
    """Raise an alarm when a stream's level or noise drifts or jumps, or its sensor sticks.

    A span is a number of readings or a `datetime.timedelta`.

    >>> detector = TrendDetector()
    >>> [(alarm.kind, alarm.pattern) for alarm in detector.update_many(range(100))]
    [('rising', 'drift')]

    Parameters
    ----------
    false_alarm_every:
        The span that may hold one false alarm, A. For independent readings from any one distribution
        and without breakouts, the chance of one within N readings is at most N / A.
    period:
        The span of a cycle to subtract. Daily and weekly ones are learned from the times.
    step:
        Judge the means of buckets of this span.
    warmup:
        The span at the start in which nothing fires.
    direction:
        What may fire: a kind, a list of kinds, or "both" for all four.
    method:
        "records", or "z" to fire on the Z of the k-record test, with no guarantee.
    alpha:
        The level of that test.
    k:
        Its depth.
    seed:
        Orders equal readings.
    min_change:
        A smaller move is no alarm: a number in the readings' units, or a percentage such as "2%".
    breakouts:
        Whether a record broken by a margin fires at once. The bound above does not cover those alarms.
    """

    def __init__(
        self,
        false_alarm_every: float | timedelta = DEFAULT_READINGS,
        period: float | timedelta | None = None,
        *,
        step: int | timedelta | None = None,
        warmup: int | timedelta = 0,
        direction: str | Iterable[str] = "both",
        method: str = "records",
        alpha: float = 0.001,
        k: int = 10,
        seed: int = DEFAULT_SEED,
        min_change: float | str | None = None,
        breakouts: bool = True,
    ) -> None:
        spans = {"false_alarm": false_alarm_every, "period": period, "step": step, "warmup": warmup}
        fields: dict[str, Any] = {}
        for name, span in spans.items():
            if isinstance(span, timedelta):
                fields[f"{name}_seconds"] = span.total_seconds()
            elif span is not None:
                fields[f"{name}_readings"] = span
        kinds = _kinds(direction)
        if method == "z" and kinds <= {"widening", "narrowing"}:
            raise InputError("method z finds only rising and falling")
        fields |= {"min_change": _least_change(min_change), "breakouts": breakouts}
        self._detector = Detector(
            DetectorSettings(**fields, kinds=kinds, method=method, alpha=alpha, k=k, seed=seed)
        )
        self._needs_times = any(fields.get(f"{name}_seconds") for name in ("period", "step", "warmup"))

    @property
    def evidence_ratio(self) -> float:
        """How near an alarm is, from 0. It is at least 1 exactly while an episode fires."""
        return self._detector.evidence_ratio

    @property
    def firing(self) -> str | None:
        """The kind of the episode under way, or None."""
        return self._detector.firing

    def update(self, x: float, time: Time | None = None) -> Alarm | None:
        """Take one reading. `time` is epoch seconds or a datetime, in UTC unless it has a zone."""
        if time is None:
            self._allow_no_times()
        return self._detector.update(finite_float(x), _seconds(time))

    def update_many(self, xs: Iterable[float], times: Iterable[Time | None] | None = None) -> list[Alarm]:
        """Take many readings, with the results of `update` on each. If one is bad, none is taken."""
        values = finite_array(xs)
        if times is None:
            if len(values):
                self._allow_no_times()
            return self._detector.update_many(values)
        seconds = _all_seconds(times)
        if len(seconds) != len(values):
            raise InputError(f"there are {len(values)} readings but {len(seconds)} times")
        if np.isnan(seconds).any():
            self._allow_no_times()
        return self._detector.update_many(values, seconds)

    def _allow_no_times(self) -> None:
        if self._needs_times:
            raise InputError("with a duration as period, step or warmup, every reading needs a time")

    def __getstate__(self) -> dict[str, Any]:
        # Only plain values, so that a pickle does not depend on the private classes.
        settings = self._detector.settings
        return {"settings": vars(settings), "state": self._detector.dump(), "needs_times": self._needs_times}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._detector = Detector.load(DetectorSettings(**saved["settings"]), saved["state"])
        self._needs_times = saved["needs_times"]


def _least_change(given: float | str | None) -> Change | None:
    try:
        return None if given is None else parse_change(given)
    except ValueError as error:
        raise InputError(f"min_change {error}") from None


def _kinds(direction: str | Iterable[str]) -> frozenset[str]:
    if isinstance(direction, str):
        return frozenset(KINDS if direction == "both" else [direction])
    try:
        return frozenset(direction)
    except TypeError:
        raise InputError(f"direction must be both, a kind or a list of kinds, not {direction!r}") from None


def _seconds(time: Any) -> float:
    if time is None:
        return nan
    try:
        if isinstance(time, datetime):
            seconds = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
        elif isinstance(time, date):
            seconds = datetime(time.year, time.month, time.day, tzinfo=UTC).timestamp()
        elif isinstance(time, np.datetime64):
            seconds = float(_datetimes_as_seconds(time))
        else:
            seconds = nan if isinstance(time, str | bytes) else float(time)
    except (TypeError, ValueError, OverflowError):
        seconds = nan
    if not isfinite(seconds):
        raise InputError(f"a time must be a datetime or finite epoch seconds, not {time!r}")
    return seconds


def _datetimes_as_seconds(moments: Any) -> Any:
    return (moments.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _all_seconds(times: Iterable[Time | None]) -> np.ndarray:
    if hasattr(times, "__array__"):
        array = np.asarray(times)
        if array.ndim == 1 and array.dtype.kind in "Mfiu":
            seconds = _datetimes_as_seconds(array) if array.dtype.kind == "M" else array.astype(np.float64)
            if np.isfinite(seconds).all():
                return seconds
    if not isinstance(times, Iterable):
        raise InputError(f"times must be a sequence, not {times!r}")
    return np.array([_seconds(time) for time in times], np.float64)
