"""An alarm or a silence as an incident sees it."""

from datetime import UTC, datetime
from math import inf
from typing import NamedTuple

from msgspec import Struct

from monitor.engine import AlarmEvent, Stream
from monitor.engine.silence import SilenceEvent
from monitor.fleet.devices import device_and_field

_HOUR = 3600.0
# Each span is a number of the stream's readings, kept between two durations.
_TOGETHER = 5, 60.0, 6 * _HOUR
_HOLD = 60.0, 10.0, 12 * _HOUR
_FEWEST_READINGS_HELD = 3
_ALARMS_PER_HOLD, _MOST_HOLDS = 10, 3.0
# The onset of a slow change is known to about half of the time that it took to find.
_ONSET_DOUBT, _MOST_ONSET_DOUBT = 0.5, 12 * _HOUR
_MOST_REACHES_IN_A_LULL = 6


class Ending(NamedTuple):
    episode: str
    clock: float
    time: str | None
    cleared: bool = False
    size: float | None = None


class Member(Struct, kw_only=True, gc=False):
    """Times are by the stream's clock: epoch seconds, or places in a file without times."""

    id: str
    streams: list[str]
    device: str
    onset: float
    fired: float
    pace: float  # the mean gap between its readings
    dated: bool = True
    own_clock: bool = False  # A replay would give it the same times.
    silence: bool = False
    provisional: bool = False
    size: float = 0.0  # in standard deviations of its noise: when it fired, or at its end if that is more
    message: str
    onset_time: str | None
    time: str | None
    ended: float | None = None
    end_time: str | None = None
    hold: float = 0.0  # how long after its end its device's alarms still join; 0 if a person ended it
    incident: str = ""
    serial: int = 0  # the order of joining
    with_device: bool = False  # It joined only for being on one of the incident's devices.

    @property
    def reach(self) -> float:
        """How far apart two alarms may be, and be together."""
        return self._span(*_TOGETHER)

    def lull(self, alarms: int) -> float:
        """How long a flood of so many alarms may pause: the more it has, the likelier is another."""
        readings, least, most = _TOGETHER
        return self._span(readings * min(alarms, _MOST_REACHES_IN_A_LULL), least, most)

    @property
    def lead_time(self) -> float:
        """How long its effects may take to show."""
        return self._span(*_HOLD)

    @property
    def doubt(self) -> float:
        """How far off its onset may be."""
        doubt = _ONSET_DOUBT * (self.fired - self.onset)
        return min(doubt, _MOST_ONSET_DOUBT) if self.dated else doubt

    def sets_in_with(self, first: "Member") -> bool:
        """Whether their onsets agree, or it set in as `first` fired, soon after that began."""
        reach, apart = max(first.reach, self.reach), abs(self.onset - first.onset)
        if apart <= max(reach, min(first.doubt, self.doubt)):
            return True
        soon = apart <= _MOST_ONSET_DOUBT or not self.dated
        return soon and abs(self.onset - first.fired) <= max(reach, self.doubt)

    def finish(self, ending: Ending, alarms: int) -> None:
        """`alarms` is how many its device has in the incident: a large upset takes longer to die down."""
        self.ended, self.end_time = ending.clock, ending.time
        self.size = max(self.size, abs(ending.size or 0.0))
        readings, least, most = _HOLD
        readings *= min(1 + (alarms - 1) / _ALARMS_PER_HOLD, _MOST_HOLDS)
        hold = max(self._span(readings, least, most), _FEWEST_READINGS_HELD * self.pace)
        self.hold = 0.0 if ending.cleared else least if self.silence else hold

    def _span(self, readings: float, least: float, most: float) -> float:
        return max(least, min(readings * self.pace, most)) if self.dated else readings * self.pace


def alarm_member(alarm: AlarmEvent, stream: Stream, fired: float, first: float | None) -> Member:
    """`fired` is when the alarm could be known, and `first` the clock at the stream's first reading."""
    pace = max(fired - first, 0.0) / (alarm.index - 1) if first is not None and alarm.index > 1 else 0.0
    onset = seconds_of(alarm.onset_time)
    return Member(
        id=alarm.id,
        streams=[alarm.stream],
        device=device_and_field(stream.series.topic, stream.series.field)[0],
        onset=fired - (alarm.index - alarm.onset_index) * pace if onset is None else min(onset, fired),
        fired=fired,
        pace=pace,
        dated=alarm.time is not None,
        own_clock=alarm.time is not None and not stream.timed_by_arrival,
        provisional=alarm.provisional,
        size=inf if alarm.size is None else abs(alarm.size),
        message=alarm.message,
        onset_time=alarm.onset_time,
        time=alarm.time,
    )


def alarm_ending(alarm: AlarmEvent, clock: float) -> Ending:
    return Ending(alarm.episode, clock, alarm.time, alarm.outcome == "cleared", alarm.size)


def silence_member(silence: SilenceEvent, stream: Stream | None, now: float) -> Member:
    return Member(
        id=silence.id,
        streams=silence.streams,
        device=device_and_field(silence.topic, stream.series.field if stream else "")[0],
        onset=seconds_of(silence.last_seen) or now,
        fired=now,
        pace=(stream.mean_interval if stream else None) or 0.0,
        silence=True,
        message=silence.message,
        onset_time=silence.last_seen,
        time=silence.time,
    )


def seconds_of(time: str | None) -> float | None:
    """The inverse of `format_time`."""
    if time is None:
        return None
    return datetime.fromisoformat(time + "-01-01"[max(len(time) - 4, 0) :]).replace(tzinfo=UTC).timestamp()
