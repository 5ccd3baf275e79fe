"""Which alarms must prove themselves before they wake anyone.

One false alarm in 10,000 readings is a fair rate for a stream, but 40 streams would then ring every day.
Those alarms keep to ground that the stream has covered before, and are soon over. So an alarm waits until
its stream is well outside its usual range, or it lasts or settles.
"""

from math import inf

from monitor.engine import AlarmEvent, Stream

Range = tuple[float, float]

_GLITCHES = 3  # So many of the most extreme readings on each side are no part of the usual range.
_MARGIN = 0.3  # of that range. Weather passes it by less, and independent normal noise does not reach it.
_READINGS = 300  # False alarms on independent noise are over in 200.
# A sensor at the end of its range, such as a hygrometer in fog, looks stuck for a while. This is twice the
# run at which the alarm fires.
_READINGS_IF_STUCK = 48
# No one waits for readings that are slow in coming, or have stopped.
_LONGEST_DOUBT, _LEAST_PAUSE, _PAUSE_IN_INTERVALS = 12 * 3600.0, 5.0, 10


def is_provisional(stream: Stream) -> bool:
    """An alarm that fired on a young stream is provisional until the stream has shown its habits."""
    return bool(stream.alarm and stream.alarm.provisional and stream.detector and stream.detector.provisional)


def usual_range(alarm: AlarmEvent, stream: Stream) -> Range | None:
    """From the records before the onset, with its margin. None if the alarm needs no more proof."""
    if alarm.pattern == "stuck":
        return -inf, inf
    lows, highs = (
        [entry.value for entry in side.entries(spare=True) if entry.index < alarm.onset_index][_GLITCHES:]
        for side in (stream.lists.lowest, stream.lists.highest)
    )
    if not (lows and highs) or stream.options.min_change is not None:  # The user has said what matters.
        return None
    margin = _MARGIN * (highs[0] - lows[0])
    lowest, highest = stream.options.limits or (-inf, inf)
    usual = max(lows[0] - margin, lowest), min(highs[0] + margin, highest)
    return usual if alarm.provisional or not _has_left(usual, alarm, stream) else None


def is_borne_out(alarm: AlarmEvent, usual: Range, stream: Stream, waited: float, now: float) -> bool:
    """For a doubted alarm that is still firing, `waited` seconds after it came."""
    if alarm.provisional and alarm.pattern != "stuck":  # It may be long past, so only the present counts.
        return not (is_provisional(stream) or usual[0] <= stream.last_value <= usual[1])
    pause = max(_LEAST_PAUSE, _PAUSE_IN_INTERVALS * (stream.mean_interval or 0))
    if _lasted(alarm, stream.lists.n) or waited > _LONGEST_DOUBT or now - (stream.last_seen or now) > pause:
        return True
    return _has_left(usual, alarm, stream)


def was_borne_out(alarm: AlarmEvent, usual: Range, stream: Stream, ending: AlarmEvent) -> bool:
    if ending.outcome == "settled":
        return True
    return not alarm.provisional and (
        _lasted(alarm, ending.index) or _has_left(usual, alarm, stream, ending.index)
    )


def _has_left(usual: Range, alarm: AlarmEvent, stream: Stream, until: float = inf) -> bool:
    values = (entry.value for entry in stream.lists.entries() if alarm.onset_index <= entry.index < until)
    return not all(usual[0] <= value <= usual[1] for value in values)


def _lasted(alarm: AlarmEvent, index: int) -> bool:
    return index - alarm.index >= (_READINGS_IF_STUCK if alarm.pattern == "stuck" else _READINGS)
