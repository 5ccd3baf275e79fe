"""What one recipient knows of an alarm or a silence, and what there is to say of an incident."""

from typing import Literal, NamedTuple

from msgspec import Struct

from monitor.engine import AlarmEvent, Stream
from monitor.engine.silence import SilenceEvent

# After an incident's first message, the least pauses before its updates. The last one repeats: a fault
# that joins an old incident must still reach someone.
_UPDATE_PAUSES = (30.0, 600.0, 3600.0, 6 * 3600.0)


def is_provisional(stream: Stream) -> bool:
    """An alarm that fired on a young stream is provisional until the stream has settled."""
    return bool(stream.alarm and stream.alarm.provisional and getattr(stream.detector, "provisional", True))


class Problem(Struct, gc=False):
    event: AlarmEvent | SilenceEvent  # the one that fired
    incident: str
    held: bool = False  # while it is provisional or muted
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


class Report(NamedTuple):
    """One incident's part in a message."""

    stage: Literal["new", "update", "end"]
    incident: str
    problems: list[Problem]


def report_on(problems: list[Problem], is_open: bool, now: float) -> Report | None:
    """What is due of one incident, given its problems that are not held back."""
    incident = problems[0].incident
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
