"""An alarm as one plain sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING

from monitor.detect import Alarm
from monitor.model import format_time, format_value

if TYPE_CHECKING:
    from monitor.engine.stream import Stream

_JUMPS = {"rising": "jumped", "falling": "dropped"}
_NOISE = {"widening": "noisier", "narrowing": "steadier"}


def describe(alarm: Alarm, stream: Stream) -> str:
    """For an alarm on the stream's latest reading, or one that is still firing."""
    told = _ending if alarm.status == "resolved" else _beginning
    # Such levels need not be those of the readings: lights that stay off can "drop".
    adjusted = alarm.deseasonalized and alarm.kind in _JUMPS
    aside = ", allowing for its cycle" if adjusted and alarm.outcome != "superseded" else ""
    return f"{stream.series.name} {told(alarm, stream)}{aside}."


def _beginning(alarm: Alarm, stream: Stream) -> str:
    onset, (before, after) = _onset(alarm, stream), _sizes(alarm.before, alarm.after, stream)
    if alarm.pattern == "stuck":
        return f"has been stuck at {_number(stream.last_value, stream, 10)} since {onset}"
    if alarm.kind in _NOISE:
        numbers = f": its readings scatter by {after}, against {before} before" if _agrees(alarm) else ""
        return f"has been {_NOISE[alarm.kind]} since {onset}{numbers}"
    if stream.role.name == "direction" and before and after:
        return f"has turned from {before} to {after} since {onset}"
    word = stream.judge(alarm.kind)
    if not _agrees(alarm):  # Method z can fire on records that the level does not show.
        return f"has been {word} since {onset}"
    if alarm.pattern == "drift" or stream.better:
        return f"is {word}: its level went from {before} to {after} since {onset}"
    return f"{_JUMPS[alarm.kind]} from {before} to {after} at {onset}"


def _ending(alarm: Alarm, stream: Stream) -> str:
    before, after = _sizes(alarm.before, alarm.after, stream)
    if alarm.outcome == "superseded":
        return "has a new alarm, which takes the place of this one"
    if alarm.pattern == "stuck":
        return "is moving again"
    if alarm.kind in _NOISE:
        if alarm.outcome == "recovered" or not _agrees(alarm):
            return f"is no longer {_NOISE[alarm.kind]} than it was"
        return f"stays {_NOISE[alarm.kind]}: its readings scatter by {after}, against {before} before"
    if not after:
        return f"is no longer {alarm.kind}"
    if alarm.outcome == "settled":
        return f"has settled at {after}, from {before}"
    return f"is back at {after}" + (" after a spike" if alarm.pattern == "spike" else "")


def _agrees(alarm: Alarm) -> bool:
    if alarm.before is None or alarm.after is None:
        return False
    return alarm.after > alarm.before if alarm.kind in ("rising", "widening") else alarm.after < alarm.before


def _onset(alarm: Alarm, stream: Stream) -> str:
    """To the second, or to the minute if that says the same."""
    time = None if alarm.onset_time is None else round(alarm.onset_time, 3) // 1
    if (text := format_time(time, stream.series.time_style)) is None:
        return f"reading {alarm.onset_index}"
    day, _, clock = text.partition("T")
    zone = " UTC" if clock.endswith("Z") else ""
    return f"{day} {clock.removesuffix('Z').removesuffix(':00')}{zone}" if clock else day


def _sizes(before: float | None, after: float | None, stream: Stream) -> tuple[str, str]:
    """With as few digits as tell the two apart, or empty."""
    if before is None or after is None:
        return "", ""
    for digits in range(4, 17):
        pair = _number(before, stream, digits), _number(after, stream, digits)
        if pair[0] != pair[1] or before == after:
            break
    return pair


def _number(value: float, stream: Stream, digits: int) -> str:
    if stream.series.race_time:
        return format_value(float(f"{value:.{digits}g}"), True, digits)
    return f"{format_value(value, False, digits)} {stream.unit or ''}".rstrip()
