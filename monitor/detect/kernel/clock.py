"""The stream's pace: its typical interval, and the false-alarm budget in readings."""

import numpy as np

from monitor.detect.kernel.memory import Record, compiled, inlined
from monitor.detect.layout import GAPS
from monitor.detect.settings import DEFAULT_READINGS

STOPPED = 64  # readings with one time, after which a clock that has shown no pace is given up
MOST_READINGS = 1e30
_FAR = 1e18  # seconds; later and earlier times count as missing


@inlined
def tick(head: Record, tuning: Record, time: float) -> None:
    """Note a reading's time. A clock that stands still is taken to go on at its usual pace."""
    head.stalled += 1
    if not abs(time) < _FAR or (head.gap_count and time == head.time):
        head.timed = head.gap_count > 0 and (head.interval > 0 or head.stalled < STOPPED)
        _advance(head, head.now + head.interval)
        return
    if head.gap_count == 0:
        head.time, head.now, head.gap_count = time, time, 1
    moved = time - head.time
    if moved > 0 or head.gap_count == 1:  # Time that has only ever run backwards passes too.
        head.elapsed += abs(moved)
    if moved > 0:
        _note_gap(head, tuning, moved / head.stalled)
    head.time, head.timed, head.stalled = time, 1, 0
    _advance(head, time)


@inlined
def _advance(head: Record, now: float) -> None:
    """Move the position on too. Where readings are evenly timed, the missing ones count."""
    places = 1.0
    if head.by_count and head.regular:
        exact = min(max((now - head.now) / head.interval + head.lag, -1e12), 1e12)
        places = np.floor(exact + 0.5)
        head.lag = 0.8 * (exact - places)  # Jitter cancels out instead of adding up.
    head.position += places
    head.now = now


@inlined
def _note_gap(head: Record, tuning: Record, gap: float) -> None:
    head.gaps[(head.gap_count - 1) % GAPS] = gap
    known = min(head.gap_count, GAPS)
    if head.gap_count < GAPS or head.gap_count & 63 == 0:
        _estimate_interval(head, known)
        set_budget(head, tuning)
    head.gap_count += 1


@compiled
def _estimate_interval(head: Record, known: int) -> None:
    """The mean of the gaps near the median gap: exact for a steady clock, fair to uneven months."""
    median = 0.0
    for candidate in range(known):
        smaller = 0
        for other in range(known):
            smaller += head.gaps[other] < head.gaps[candidate]
        if 2 * smaller < known:
            median = max(median, head.gaps[candidate])
    excess, near = 0.0, 0
    for place in range(known):
        if abs(head.gaps[place] - median) <= 0.2 * median:
            excess += head.gaps[place] - median
            near += 1
    head.interval = median + excess / max(near, 1)
    head.regular = known >= 3 and 3 * near >= 2 * known


@compiled
def set_budget(head: Record, tuning: Record) -> None:
    """Set each reading's share of a false alarm, at the stream's present pace."""
    readings, interval = tuning.budget_readings, max(head.interval, tuning.min_interval)
    if tuning.budget_seconds and interval > 0:
        readings = max(readings, tuning.budget_seconds / interval)
    head.allowance = 1 / min(max(readings or DEFAULT_READINGS, 1.0), MOST_READINGS)
