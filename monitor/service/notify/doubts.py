"""Which alarms must prove themselves before they wake anyone.

One false alarm in 10,000 readings is a fair rate for a stream, but 40 streams would then ring every day.
Those alarms are small and soon over, so a small one waits until it grows, lasts or settles.
"""

from monitor.engine import AlarmEvent, Stream

# In standard deviations of the noise. Alarms on independent noise are under 1.5, and over in 200 readings.
_SMALL, _GROWN, _READINGS_IF_SMALL = 2.0, 2.5, 300
# A sensor at the end of its range, such as a hygrometer in fog, looks stuck for a while. This is twice the
# run at which the alarm fires.
_READINGS_IF_STUCK = 48
# No one waits for readings that are slow in coming, or have stopped.
_LONGEST_DOUBT, _LEAST_PAUSE, _PAUSE_IN_INTERVALS = 12 * 3600.0, 5.0, 10


def is_provisional(stream: Stream) -> bool:
    """An alarm that fired on a young stream is provisional until the stream has shown its habits."""
    return bool(stream.alarm and stream.alarm.provisional and stream.detector and stream.detector.provisional)


def is_doubtful(alarm: AlarmEvent) -> bool:
    return alarm.pattern == "stuck" or (alarm.size is not None and alarm.size < _SMALL)


def is_borne_out(alarm: AlarmEvent, stream: Stream, waited: float, now: float) -> bool:
    """For a doubtful alarm that is still firing, `waited` seconds after it came."""
    pause = max(_LEAST_PAUSE, _PAUSE_IN_INTERVALS * (stream.mean_interval or 0))
    if _lasted(alarm, stream.lists.n) or waited > _LONGEST_DOUBT or now - (stream.last_seen or now) > pause:
        return True
    so_far = stream.detector.progress() if stream.detector and alarm.pattern != "stuck" else None
    return bool(so_far and (so_far.size or 0) >= _GROWN)


def was_borne_out(alarm: AlarmEvent, ending: AlarmEvent) -> bool:
    return ending.outcome == "settled" or _lasted(alarm, ending.index)


def _lasted(alarm: AlarmEvent, index: int) -> bool:
    return index - alarm.index >= (_READINGS_IF_STUCK if alarm.pattern == "stuck" else _READINGS_IF_SMALL)
