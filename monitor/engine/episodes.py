"""From a detector's alarms to a stream's events. Each `firing` gets exactly one `resolved`."""

from __future__ import annotations

import dataclasses
import hashlib
from typing import TYPE_CHECKING

from msgspec.structs import replace

from monitor.detect import Alarm
from monitor.engine.events import AlarmEvent
from monitor.engine.forecast import Forecast, forecast
from monitor.engine.messages import describe
from monitor.engine.shift import after_episode
from monitor.model import format_time

if TYPE_CHECKING:
    from monitor.engine.stream import Stream

# After a detector has relearned, it may disagree with what was announced. It gets this many new
# readings to come round, so that whatever is then said rests on the present and not on the past.
GRACE_READINGS = 32
_LASTING = ("drift", "stuck")  # Other patterns that began in silence are the past.


def announce(stream: Stream, alarm: Alarm) -> list[AlarmEvent]:
    """The events for an alarm on the latest reading."""
    if not stream.role.fires:
        return []
    alarm = _restated(stream, alarm)
    if alarm.status == "firing":
        ended = close(stream, "has a new alarm", "superseded")
        stream.alarm = _event(stream, alarm, None)
        stream.alarms_total[alarm.kind] += 1
        return [*ended, stream.alarm]
    if stream.alarm is None or stream.alarm.kind != alarm.kind:  # It began in silence, and ends so.
        return []
    event = _event(stream, alarm, stream.alarm)
    stream.alarm, stream.acknowledged = None, False
    stream.shift = after_episode(stream.shift, event, _cycle_readings(stream, alarm))
    return [event]


def so_far(stream: Stream) -> AlarmEvent | None:
    """The open alarm, with the move as it stands now."""
    ongoing = stream.detector.progress() if stream.alarm and stream.detector else None
    if stream.alarm is None or ongoing is None or ongoing.kind != stream.alarm.kind:
        return stream.alarm
    ongoing, ahead = _restated(stream, ongoing), stream.forecast
    move = {
        "before": ongoing.before,
        "after": ongoing.after,
        "pattern": ongoing.pattern,
        "size": ongoing.size,
    }
    return replace(stream.alarm, **move, forecast=ahead, message=_message(stream, ongoing, ahead))


def close(stream: Stream, cause: str, outcome: str = "cleared") -> list[AlarmEvent]:
    """Resolve an open episode that the detector will not, so that no dashboard stays red."""
    if stream.alarm is None:
        return []
    resolved = replace(
        stream.alarm,
        id=_alarm_id(stream, stream.alarm.kind, "cleared", stream.lists.n),
        status="resolved",
        outcome=outcome,
        forecast=None,
        index=stream.lists.n,
        time=format_time(stream.last_time, stream.series.time_style),
        t=stream.lists.t,
        z=stream.lists.z,
        message=f"{stream.series.name} {cause}.",
    )
    stream.alarm, stream.acknowledged = None, False
    return [resolved]


def accept(stream: Stream) -> list[AlarmEvent]:
    """Take the present as normal."""
    if stream.detector:
        stream.detector.accept()
    stream.shift = None
    return close(stream, "changed as expected")


def reconcile(stream: Stream, cause: str) -> list[AlarmEvent]:
    """After relearning: end an episode that the detector no longer sees, and put off one that it now does."""
    seen = _seen(stream)
    events = close(stream, cause) if stream.alarm and stream.alarm.kind != seen else []
    stream.review_at = stream.lists.n + GRACE_READINGS if seen and not stream.alarm else 0
    return events


def review(stream: Stream) -> list[AlarmEvent]:
    """The grace is over: bring the events in line with the detector."""
    events = reconcile(stream, "shows no change now")
    if (
        stream.review_at
        and stream.detector
        and (ongoing := stream.detector.progress())
        and ongoing.pattern in _LASTING
    ):
        index = stream.lists.n - stream.detector_offset
        events += announce(stream, dataclasses.replace(ongoing, index=index, time=stream.last_time))
    stream.review_at = 0
    return events


def _seen(stream: Stream) -> str | None:
    return stream.detector.firing if stream.detector and stream.role.fires else None


def _restated(stream: Stream, alarm: Alarm) -> Alarm:
    """In the stream's own values and indices."""
    keys = ("index", "onset_index", "episode_index")
    indices = {key: getattr(alarm, key) + stream.detector_offset for key in keys}
    return dataclasses.replace(stream.role.restate(alarm), **indices)


def _message(stream: Stream, alarm: Alarm, ahead: Forecast | None) -> str:
    return describe(alarm, stream) + (f" {ahead.message}" if ahead else "")


def _event(stream: Stream, alarm: Alarm, fired: AlarmEvent | None) -> AlarmEvent:
    identity, style = _alarm_id(stream, alarm.kind, alarm.status, alarm.index), stream.series.time_style
    ahead = None if fired else forecast(stream, alarm.kind, alarm.onset_index)
    return AlarmEvent(
        id=identity,
        stream=stream.series.name,
        kind=alarm.kind,
        status=alarm.status,
        index=alarm.index,
        time=format_time(alarm.time, style),
        onset_index=alarm.onset_index,
        onset_time=format_time(alarm.onset_time, style),
        before=alarm.before,
        after=alarm.after,
        provisional=alarm.provisional,
        t=stream.lists.t,
        z=stream.lists.z,
        message=_message(stream, alarm, ahead),
        forecast=ahead,
        episode=fired.id if fired else identity,
        pattern=alarm.pattern,
        outcome=alarm.outcome,
        size=alarm.size,
        muted=fired.muted if fired else stream.muted(stream.last_seen),
    )


def _alarm_id(stream: Stream, kind: str, status: str, index: int) -> str:
    # No clock goes in: live, replay, recovery and the cluster must agree.
    life = f"{stream.generation}.{stream.revision}" if stream.revision else stream.generation
    identity = f"{stream.series.name}\0{life}\0{kind}\0{status}\0{index}\0{stream.last_value.hex()}"
    return hashlib.sha256(identity.encode(errors="surrogatepass")).hexdigest()[:20]


def _cycle_readings(stream: Stream, alarm: Alarm) -> int:
    """The length of the stream's cycle, at the pace of this episode."""
    period = stream.detector.period if stream.detector else None
    if not period or alarm.time is None or alarm.onset_time is None or alarm.time <= alarm.onset_time:
        return 0
    return round(min(period * (alarm.index - alarm.onset_index) / (alarm.time - alarm.onset_time), 1e6))
