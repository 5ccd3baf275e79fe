"""A notice in plain words: with names, units, local times and a link."""

from urllib.parse import quote

from monitor.engine import AlarmEvent, Engine, RecordEvent
from monitor.engine.board_objects import BestEvent
from monitor.engine.episodes import so_far
from monitor.engine.silence import SilenceEvent
from monitor.model import format_value, printable
from monitor.service.notify.agenda import Notice
from monitor.service.notify.problems import Problem, Report
from monitor.service.notify.sender import Message
from monitor.service.words import counted, duration, epoch, local_time
from monitor.store.incidents import StoredIncidents

# Together these keep a message within the 2,000 characters that Discord takes, and a title on a lock screen.
_MOST_LINES, _LONGEST_NAME = 6, 80
_SPREAD = {"widening": "noisier", "narrowing": "steadier"}
_MOVES = {"jump": "it jumped {} on {}", "spike": "it spiked {} on {}"}
_SCOPES = {"overall": "record", "season": "season best", "personal": "personal best"}


def _short(text: str) -> str:
    """The end of a name tells most."""
    text = printable(text)
    return text if len(text) <= _LONGEST_NAME else f"…{text[-_LONGEST_NAME:]}"


def _listed(lines: list[str], total: int) -> list[str]:
    return [*lines, f"…and {total - len(lines):,} more."] if total > len(lines) else lines


class Wording:
    def __init__(self, engine: Engine, incidents: StoredIncidents, page: str) -> None:
        self._engine, self._incidents, self._page = engine, incidents, page

    def message(self, notice: Notice) -> Message:
        if notice.records:
            return self._records(notice.records)
        return self._report(notice.reports[0]) if len(notice.reports) == 1 else self._digest(notice.reports)

    def ranked(self, report: Report) -> list[Problem]:
        """What is still wrong before what is over, then the likeliest cause first."""
        incident = self._incidents.get(report.incident)
        places = {name: place for place, name in enumerate(incident.streams)} if incident else {}
        return sorted(
            report.problems,
            key=lambda p: (_is_over(p), p.outcome == "superseded", places.get(p.streams[0], len(places))),
        )

    def _report(self, report: Report) -> Message:
        problems, ended = self.ranked(report), report.stage == "end"
        if ended:  # The last word on each stream.
            problems = [problem for problem in problems if problem.outcome != "superseded"] or problems
        lead, more = problems[0], len(problems) - 1
        title = self._end(lead) if ended else self._headline(lead)
        title = (
            ("Update: " if report.stage == "update" else "") + title + (f", and {more:,} more" * bool(more))
        )
        lines = [f"{self._end(p)}." if ended and p.told else self._story(p) for p in problems[:_MOST_LINES]]
        body = "\n".join([*_listed(lines, len(problems)), self._link(lead.streams[0])])
        if _is_over(lead):
            return Message(title, body, "success" if ended else "info")
        return Message(title, body, "warning")

    def _digest(self, reports: list[Report]) -> Message:
        going_on = [report for report in reports if report.stage != "end"]
        ended = [report for report in reports if report.stage == "end"]
        counts = [
            f"{counted(sum(len(report.problems) for report in part), 'problem')} {state}"
            for part, state in ((going_on, "began"), (ended, "ended"))
            if part
        ]
        lines = []
        for report in [*sorted(going_on, key=lambda r: all(map(_is_over, r.problems))), *ended][:_MOST_LINES]:
            lead, more = self.ranked(report)[0], len(report.problems) - 1
            line = f"{self._end(lead)}." if report.stage == "end" else self._story(lead)
            lines.append(line + f" With it: {more:,} more." * bool(more))
        body = "\n".join([*_listed(lines, len(reports)), self._page])
        return Message(", and ".join(counts), body, "warning" if going_on else "success")

    def _records(self, records: list[RecordEvent | BestEvent]) -> Message:
        lines = [self._record(record) for record in records[-_MOST_LINES:]]
        names = {record.stream for record in records}
        title = "New record" if len(records) == 1 else f"{len(records):,} new records"
        if len(names) > 1:
            return Message(title, "\n".join([*_listed(lines, len(records)), self._page]), "info")
        body = "\n".join([*_listed(lines, len(records)), self._link(records[0].stream)])
        return Message(f"{title}: {self._name(records[0].stream)}", body, "info")

    def _record(self, record: RecordEvent | BestEvent) -> str:
        name, (value,) = self._name(record.stream), self._values(record.stream, record.value, digits=10)
        when = f" on {local_time(record.time)}" if record.time else ""
        if isinstance(record, RecordEvent):
            return f"{name} had its {'highest' if record.side == 'top' else 'lowest'} reading, {value}{when}."
        (previous,) = self._values(record.stream, record.previous, digits=10)
        feat = f"{_short(record.label)} set a {_SCOPES[record.scope]}"
        return f"{feat} in {name}: {value}{when}. It was {previous}."

    def _headline(self, problem: Problem) -> str:
        return f"{self._subject(problem)} {'was' if _is_over(problem) else 'is'} {self._state(problem)}"

    def _story(self, problem: Problem) -> str:
        event = problem.event
        if isinstance(event, SilenceEvent):
            detail = (
                f"it was last heard on {local_time(event.last_seen)}" if event.last_seen else "it stopped"
            )
        else:
            stream = None if problem.ending else self._engine.streams.get(event.stream)
            detail = self._change((stream and so_far(stream)) or event, bool(problem.ending))
        story = f"{self._headline(problem)}: {detail}."
        if problem.ending:
            return story if problem.outcome == "superseded" else f"{story} {self._end(problem, 'It')}."
        return story + (self._outlook(event) if isinstance(event, AlarmEvent) else "")

    def _change(self, alarm: AlarmEvent, ended: bool) -> str:
        onset = local_time(alarm.onset_time) if alarm.onset_time else f"reading {alarm.onset_index:,}"
        if alarm.pattern == "stuck":
            stream = None if ended else self._engine.streams.get(alarm.stream)
            if stream is None:
                return f"it stopped changing on {onset}"
            return f"it has read {self._values(alarm.stream, stream.last_value)[0]} since {onset}"
        if alarm.before is None or alarm.after is None:
            return f"it began on {onset}"
        move = "from {} to {}".format(*self._values(alarm.stream, alarm.before, alarm.after))
        if alarm.kind in _SPREAD:
            return f"its spread went {move} since {onset}"
        return _MOVES.get(alarm.pattern, "it went {} since {}").format(move, onset)

    def _outlook(self, alarm: AlarmEvent) -> str:
        stream = self._engine.streams.get(alarm.stream)
        if stream is None or alarm.kind in _SPREAD:
            return ""
        (value,), forecast = self._values(alarm.stream, stream.last_value), stream.forecast
        latest = f" It now reads {value}." if stream.lists.n > alarm.onset_index else ""
        return latest + (f" {printable(forecast.message)}" if forecast else "")

    def _end(self, problem: Problem, subject: str | None = None) -> str:
        subject, end = subject or self._subject(problem), problem.ending
        if isinstance(end, SilenceEvent):
            if end.returned is None:
                return f"{subject} is no longer watched for silence"
            return f"{subject} is back after {duration(epoch(end.returned) - epoch(end.last_seen))}"
        level = ""
        if end and end.after is not None and end.kind not in _SPREAD:
            level = f", at {self._values(end.stream, end.after)[0]}"
        if problem.outcome == "settled":
            return (
                f"{subject} has not recovered, but settled at a new {'level' if level else 'spread'}{level}"
            )
        if problem.outcome == "recovered":
            return f"{subject} is back to normal"
        if problem.outcome == "cleared":
            return f"{subject} had its alarm cleared"
        return f"{subject} is no longer {self._state(problem)}"

    def _state(self, problem: Problem) -> str:
        event = problem.event
        if isinstance(event, SilenceEvent):
            return "silent"
        if event.pattern == "stuck":
            return "stuck"
        stream = self._engine.streams.get(event.stream)
        return _SPREAD.get(event.kind) or (stream.judge(event.kind) if stream else event.kind)

    def _subject(self, problem: Problem) -> str:
        if isinstance(problem.event, AlarmEvent):
            return self._name(problem.event.stream)
        streams = filter(None, map(self._engine.streams.get, problem.streams))
        names = [stream.display_name for stream in streams if stream.display_name]
        return _short(problem.event.topic) + f" ({_short(', '.join(names))})" * bool(names)

    def _name(self, name: str) -> str:
        stream = self._engine.streams.get(name)
        return _short((stream and stream.display_name) or name)

    def _values(self, name: str, *values: float, digits: int = 4) -> list[str]:
        """With the stream's unit, in as few digits as tell them apart."""
        stream = self._engine.streams.get(name)
        race_time = bool(stream and stream.series.race_time)
        unit = f" {_short(stream.unit)}" if stream and stream.unit and not race_time else ""
        while digits < 17 and len({f"{value:.{digits}g}" for value in values}) < len(set(values)):
            digits += 1
        return [format_value(round(x, 2) if race_time else x, race_time, digits) + unit for x in values]

    def _link(self, name: str) -> str:
        return f"{self._page}#stream={quote(name, safe='', errors='replace')}"


def _is_over(problem: Problem) -> bool:
    """A stream that settled somewhere new still needs a look."""
    return bool(problem.ending) and problem.outcome != "settled"
