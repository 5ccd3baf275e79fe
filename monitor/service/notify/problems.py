"""What one recipient knows of an alarm or a silence, and what there is to say of an incident."""

from math import inf
from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.engine import AlarmEvent, Stream
from monitor.engine.silence import SilenceEvent
from monitor.service.notify import doubts

# After an incident's first message, the least pauses before its updates. The last one repeats: a fault
# that joins an old incident must still reach someone.
_UPDATE_PAUSES = (30.0, 600.0, 3600.0, 6 * 3600.0)
_SUCCESSOR_SECONDS = 3 * 86_400.0
_OPPOSITES = ({"rising", "falling"}, {"widening", "narrowing"})


class Problem(Struct, gc=False):
    event: AlarmEvent | SilenceEvent  # the one that fired
    incident: str
    held: bool = False  # while it is provisional, muted or acknowledged
    doubted_since: float | None = None
    usual: doubts.Range = (-inf, inf)  # A reading outside it ends the doubt.
    sequel_to: str | None = None  # the incident under which its stream's last alarm was told
    told: float | None = None  # when
    ending: AlarmEvent | SilenceEvent | None = None
    end_told: bool = False
    forecast: Literal["unclear", "due", "told"] = "unclear"  # its time to a limit

    @property
    def streams(self) -> list[str]:
        return [self.event.stream] if isinstance(self.event, AlarmEvent) else self.event.streams

    @property
    def outcome(self) -> str | None:
        return self.ending.outcome if isinstance(self.ending, AlarmEvent) else None

    @property
    def story(self) -> str:
        """Problems with the same one share their messages."""
        return self.sequel_to or self.incident

    @property
    def is_audible(self) -> bool:
        return not self.held and self.doubted_since is None

    def may_have_sequel(self, streams: list[Stream], now: float) -> bool:
        """Whether its stream's next alarm is the same trouble, as when a freezer warms in stages."""
        if self.outcome == "settled":
            return self.told is not None and any(stream.settled or stream.alarm for stream in streams)
        return self.outcome == "superseded" and now - (self.told or -inf) < _SUCCESSOR_SECONDS

    def follows(self, earlier: "Problem") -> bool:
        if isinstance(self.event, AlarmEvent) and isinstance(earlier.event, AlarmEvent):
            return {self.event.kind, earlier.event.kind} not in _OPPOSITES
        return False

    def review(self, streams: list[Stream], now: float) -> bool:
        """Hold it back or let it go, as its streams now stand. False if there is no more to say of it."""
        event, muted = self.event, bool(streams) and all(stream.muted(now) for stream in streams)
        if self.ending:
            self.forecast = "unclear"
            self._settle_doubt(streams, now)
            return not muted and (self.told is not None or (self.is_audible and self.outcome != "cleared"))
        if isinstance(event, SilenceEvent):
            self.held = muted and self.told is None
            return any(stream.silent for stream in streams)
        stream = streams[0] if streams else None
        if not (stream and stream.alarm and stream.alarm.id == event.id):
            return False
        held = muted or doubts.is_provisional(stream) or stream.acknowledged
        self.held = held and self.told is None
        if held and self.forecast == "due":
            self.forecast = "unclear"
        self._settle_doubt(streams, now)
        return True

    def _settle_doubt(self, streams: list[Stream], now: float) -> None:
        alarm, since = self.event, self.doubted_since
        if since is None or not streams or not isinstance(alarm, AlarmEvent):
            return
        if isinstance(self.ending, AlarmEvent):
            borne_out = doubts.was_borne_out(alarm, self.usual, streams[0], self.ending)
        else:
            borne_out = doubts.is_borne_out(alarm, self.usual, streams[0], now - since, now)
        self.doubted_since = None if borne_out else since


class Report(NamedTuple):
    """One incident's part in a message."""

    stage: Literal["new", "update", "end"]
    incident: str
    problems: list[Problem]


def report_on(problems: list[Problem], is_open: bool, now: float) -> Report | None:
    """What is due of one incident, given its problems that are not held back."""
    incident = problems[-1].incident
    untold = [problem for problem in problems if problem.told is None or problem.forecast == "due"]
    messages = {problem.told for problem in problems if problem.told is not None}
    if not messages:
        return Report("new", incident, untold)
    if all(problem.ending for problem in problems) and not (is_open and _may_go_on(problems)):
        ended = [problem for problem in problems if not problem.end_told]
        return Report("end", incident, ended) if ended else None
    if untold and not 0 <= now - max(messages) < _UPDATE_PAUSES[min(len(messages), len(_UPDATE_PAUSES)) - 1]:
        return Report("update", incident, untold)
    return None


def _may_go_on(problems: list[Problem]) -> bool:
    """An incident stays open for a while after its last alarm, in case there are more, and its one end
    waits for that. A lone alarm, or devices that are back, need not keep anyone worried so long."""
    alarms = [problem for problem in problems if isinstance(problem.event, AlarmEvent)]
    return bool(alarms) and (len(problems) > 1 or alarms[0].outcome == "superseded")
