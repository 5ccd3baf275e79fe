"""What happened in a replay: its incidents, each with its alarms and how they ended."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from monitor.cli.replay_boards import short_times
from monitor.engine import AlarmEvent, Event, IncidentEvent, Summary
from monitor.model import printable
from monitor.model.spelling import counted, listed

_MOST_INCIDENTS = 20
_MOST_ALARMS = 3  # of one incident
_MOST_NAMES = 8
_ENDINGS = {"recovered": "green", "settled": "yellow"}


class Episodes:
    """Each alarm that fired, and the one that resolved it."""

    def __init__(self) -> None:
        self.fired: Counter[str] = Counter()  # by stream
        self.starts: dict[str, AlarmEvent] = {}
        self.ends: dict[str, AlarmEvent] = {}

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, AlarmEvent):
                self.fired[event.stream] += event.status == "firing"
                (self.starts if event.status == "firing" else self.ends)[event.episode] = event


def tally(summaries: Sequence[Summary], episodes: Episodes, incidents: Sequence[IncidentEvent]) -> str:
    streams, readings = counted(len(summaries), "stream"), counted(sum(it.n for it in summaries), "reading")
    if not episodes.starts:
        return f"No alarms. Read {readings} of {streams}."
    firing = sum(it.alarm is not None for it in summaries)
    settled = sum(it.settled is not None and it.alarm is None for it in summaries)
    found = f"{counted(len(episodes.starts), 'alarm')}, {firing or 'none'} still firing"
    moved = f", {counted(settled, 'stream')} settled at a new level" if settled else ""
    return f"{counted(len(incidents), 'incident')} in {readings} of {streams}: {found}{moved}."


def most_telling(incidents: Sequence[IncidentEvent]) -> list[IncidentEvent]:
    """In their own order. Where not all fit, those still firing do, then the largest, then the latest."""
    ranked = sorted(incidents, key=lambda incident: (incident.status == "firing", len(incident.streams)))
    chosen = {incident.id for incident in ranked[-_MOST_INCIDENTS:]}
    return [incident for incident in incidents if incident.id in chosen]


def print_incidents(
    console: Console, incidents: Sequence[IncidentEvent], episodes: Episodes, summaries: Mapping[str, Summary]
) -> None:
    shown = most_telling(incidents)
    for incident in shown:
        alarms = [episodes.starts[identity] for identity in incident.alarms]
        console.print()
        if len(alarms) > 1:
            size = f"{counted(len(alarms), 'alarm')} on {counted(len(incident.streams), 'stream')}"
            console.print(
                f"{size}{', the likeliest cause first' * (len(incident.streams) > 1)}:", style="bold"
            )
        for alarm in alarms[:_MOST_ALARMS]:
            for indent, line in _story(alarm, episodes.ends.get(alarm.id), summaries[alarm.stream]):
                console.print(Padding.indent(line, indent + 2 * (len(alarms) > 1)))
        if rest := alarms[_MOST_ALARMS:]:
            names = listed(dict.fromkeys(alarm.stream for alarm in rest), _MOST_NAMES)
            console.print(
                Padding.indent(printable(f"... and {len(rest):,} more, on {names}"), 2), style="dim"
            )
    if others := len(incidents) - len(shown):
        rest_of_them = f"... and {counted(others, 'other incident')}; --json --incidents has them all."
        console.print(f"\n{rest_of_them}", style="dim")


def _story(start: AlarmEvent, end: AlarmEvent | None, summary: Summary) -> Iterable[tuple[int, Text]]:
    """Lines with their indents. An open alarm gives its move so far."""
    events = [start, end] if end else [start]
    times = short_times([event.time for event in events])
    fired, *ended = (time or f"reading {event.index:,}" for event, time in zip(events, times, strict=True))
    outcome = Text("still firing", "red")
    if end:
        outcome = Text(f"{end.outcome or 'resolved'} {ended[0]}", _ENDINGS.get(end.outcome or "", ""))
    pattern = end.pattern if end and end.pattern == "spike" else start.pattern  # Only its end tells a spike.
    yield (
        0,
        Text.assemble(
            f"Fired {fired}, ", outcome, (f" ({pattern}{', provisional' * start.provisional})", "dim")
        ),
    )
    now = start if end else summary.alarm or start
    yield 2, Text(printable(now.message))
    if end and (end.outcome == "settled" or pattern == "spike"):
        yield 2, Text(printable(end.message))
