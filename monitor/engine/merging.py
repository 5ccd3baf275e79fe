"""Put imported history among a stream's stored readings, in time order, with an overlap counted once."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.engine.stored import TIME, VALUE, StoredReadings
from monitor.engine.stream import Stream
from monitor.model import TimeStyle

# Another recorder stamps the same message by its own clock, and may round to seconds.
_CLOCK_SKEW = 5.0
_SAME_TIME = 1e-6

_Keys = Callable[[StoredReadings], list[Hashable]]


class Merge(NamedTuple):
    added: StoredReadings
    overlap: int
    too_old: int  # They fall among readings that are no longer stored, and might count twice.


def plan(stream: Stream, stored: StoredReadings, history: StoredReadings) -> Merge:
    """Which readings of the history the stream does not have. All must have times."""
    history, offered = _by_time(history), len(history)
    if stored.lost_of(stream):
        times = stored.rows[:, TIME]
        begins = np.nanmin(times) if len(stored) else np.nextafter(stream.last_time or np.inf, np.inf)
        history = history[history.rows[:, TIME] >= begins]
    too_old, own = offered - len(history), _by_time(stored)
    labelled = own.labels.any() and history.labels.any()

    def same_result(readings: StoredReadings) -> list[Hashable]:
        with np.errstate(over="ignore"):
            values = readings.rows[:, VALUE].astype(np.float32).tolist()  # An export may round.
        holders = (" ".join((label or "").casefold().split()) for label in readings.labels)
        return list(zip(values, holders, strict=True)) if labelled else values

    skew = min(_CLOCK_SKEW, _interval(history) / 4)
    rules: list[tuple[_Keys, float]] = [(same_result, _SAME_TIME), (same_result, skew)]
    if not labelled and stream.series.time_style in (TimeStyle.UTC, TimeStyle.LOCAL):
        rules.append((lambda readings: [None] * len(readings), _SAME_TIME))  # One moment has one reading.
    for keys, tolerance in rules:
        own, history = _unpaired(own, history, keys, tolerance)
    return Merge(history, offered - too_old - len(history), too_old)


def merge(stream: Stream, stored: StoredReadings, added: StoredReadings) -> StoredReadings:
    """Prepare the stream and its readings for `rebuild`."""
    stream.imported += len(added)
    stream.latest_own_time = max(stream.latest_own_time, float(added.rows[:, TIME].max()))
    return _by_time(StoredReadings.joined(stored, added))


def _by_time(readings: StoredReadings) -> StoredReadings:
    return readings[np.argsort(readings.rows[:, TIME], kind="stable")]


def _interval(readings: StoredReadings) -> float:
    gaps = np.diff(np.unique(readings.rows[:, TIME]))
    return float(np.median(gaps)) if len(gaps) else np.inf


def _unpaired(
    own: StoredReadings, history: StoredReadings, keys: _Keys, tolerance: float
) -> tuple[StoredReadings, StoredReadings]:
    """Pair readings of equal key that are within the tolerance in time, one to one. Gives the rest."""
    own_times, times = own.rows[:, TIME], history.rows[:, TIME]
    near_own, near = _near(own_times, times, tolerance), _near(times, own_times, tolerance)
    waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    for position, key in zip(near_own.tolist(), keys(own[near_own]), strict=True):
        waiting[key].append(position)
    own_left, left = np.ones(len(own), bool), np.ones(len(history), bool)
    for position, key in zip(near.tolist(), keys(history[near]), strict=True):
        queue, time = waiting.get(key), times.item(position)
        while queue and own_times.item(queue[0]) < time - tolerance:
            queue.popleft()
        if queue and own_times.item(queue[0]) <= time + tolerance:
            own_left[queue.popleft()] = left[position] = False
    return own[own_left], history[left]


def _near(times: NDArray[np.float64], others: NDArray[np.float64], tolerance: float) -> NDArray[np.intp]:
    """The positions of those that have any of the others within the tolerance."""
    first, end = (
        np.searchsorted(others, times - tolerance),
        np.searchsorted(others, times + tolerance, "right"),
    )
    return np.flatnonzero(end > first)
