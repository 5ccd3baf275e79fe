"""What one recipient has yet to be told, and when. No I/O: the caller brings the clock.

It holds the state of each problem, not a queue of texts. So a service that was down for a day gets one
message on how things stand, and a problem that was muted meanwhile is left out of it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.config import Notify, Rule
from monitor.config.topics import matches
from monitor.engine import AlarmEvent, Engine, Event, RecordEvent, Stream
from monitor.engine.board_objects import BestEvent
from monitor.engine.incident_event import IncidentEvent
from monitor.engine.silence import SilenceEvent
from monitor.service.notify.doubts import usual_range
from monitor.service.notify.pace import Pace
from monitor.service.notify.problems import Problem, Report, report_on
from monitor.store.incidents import StoredIncidents

# What begins together makes one message: it waits for a lull in the news, but not for long.
_LULL_SECONDS, _LONGEST_GATHERING = 2.0, 5.0
_MOST_APART = 3  # More incidents than this at one time share a digest.
_FLOOD_WINDOW, _RECORD_WINDOW = 600.0, 3600.0
_FORECAST_SECONDS, _FORECASTS_AT_ONCE = 60.0, 10  # Each takes a millisecond or two.
_UNWANTED_SIDE = {"higher": "bottom", "lower": "top"}


class Notice(NamedTuple):
    """What one message is about: incidents, or else records."""

    reports: list[Report]
    records: list[RecordEvent | BestEvent]


class Agenda:
    """`problems` and `records` are its durable state. `changed` has the keys that are yet to be stored."""

    def __init__(self, wants: Notify, engine: Engine, incidents: StoredIncidents) -> None:
        self.problems: dict[str, Problem] = {}  # by episode
        self.records: dict[str, RecordEvent | BestEvent] = {}
        self.changed: set[str] = set()
        self.waiting = 0  # incidents that are due a message, and 1 for any records
        self._wants, self._engine, self._incidents = wants, engine, incidents
        self._wanted = Rule(topic=wants.topic, field=wants.field)
        self._pace, self._record_pace = Pace(_FLOOD_WINDOW), Pace(_RECORD_WINDOW)
        self._first_news = self._last_news = -_LONGEST_GATHERING
        self._forecasts_due, self._forecasts_from = list[str](), 0.0

    def hear(self, events: Iterable[Event], now: float) -> None:
        for event in events:
            if isinstance(event, IncidentEvent):
                for problem in filter(None, map(self.problems.get, event.alarms)):
                    self._file_under(problem, event.id)
            elif isinstance(event, (RecordEvent, BestEvent)):
                self._hear_record(event, now)
            elif event.status == "firing":
                self._hear_firing(event, now)
            elif event.episode in self.problems:
                self.problems[event.episode].ending = event
                self._note(event.episode, now)

    def due(self, now: float) -> list[Notice]:
        """The messages to send now. Call it only when `hear` has had all of the engine's events."""
        self._look_for_forecasts(now)
        reports, records_due = self._reports(now), bool(self.records and self._record_pace.room(now))
        self.waiting = len(reports) + records_due
        if 0 <= now - self._last_news < _LULL_SECONDS and now - self._first_news < _LONGEST_GATHERING:
            return []
        notices = []
        if reports and (room := self._pace.room(now)):
            apart = len(reports) <= min(room, _MOST_APART)
            notices = [Notice([report], []) for report in reports] if apart else [Notice(reports, [])]
        if records_due:
            notices.append(Notice([], list(self.records.values())))
        if notices:
            self._first_news = now
        return notices

    def sent(self, notice: Notice, now: float) -> None:
        (self._pace if notice.reports else self._record_pace).spend(now)
        self.waiting -= len(notice.reports) or 1
        for report in notice.reports:
            is_over = all(problem.ending for problem in report.problems) and report.stage != "update"
            for problem in report.problems:
                problem.told, problem.end_told = now, is_over
                problem.forecast = "told" if problem.forecast == "due" else problem.forecast
                self.changed.add(problem.event.id)
            for problem in report.problems[:_FORECASTS_AT_ONCE]:
                if self._has_forecast(problem):
                    problem.forecast = "told"
        if notice.records:
            self.changed.update(self.records)
            self.records.clear()

    def _hear_firing(self, event: AlarmEvent | SilenceEvent, now: float) -> None:
        problem = Problem(event, self._incidents.of(event.id) or event.id)
        if event.id in self.problems or not (streams := self._streams(problem)):
            return
        if isinstance(event, AlarmEvent):
            problem.held = event.provisional or event.muted
            if usual := usual_range(event, streams[0]):
                problem.doubted_since, problem.usual = now, usual
        self.problems[event.id] = problem
        self._note(event.id, now)

    def _hear_record(self, event: RecordEvent | BestEvent, now: float) -> None:
        stream = self._engine.streams.get(event.stream)
        kinds = {"record", "best"} if isinstance(event, BestEvent) else {"record"}
        if (
            not stream
            or not self._follows(stream)
            or stream.muted(now)
            or kinds.isdisjoint(self._wants.events)
        ):
            return
        if isinstance(event, BestEvent):  # One result's events come widest first, and that one says it all.
            key = f"{event.stream}\0{event.index}"
            self.records.setdefault(key, event)
        elif event.side != _UNWANTED_SIDE.get(stream.better or ""):
            key = f"{event.stream}\0{event.side}"
            self.records[key] = event
        else:
            return
        self._note(key, now)

    def _note(self, key: str, now: float) -> None:
        self.changed.add(key)
        if not 0 <= now - self._last_news < _LULL_SECONDS:
            self._first_news = now
        self._last_news = now

    def _file_under(self, problem: Problem, incident: str) -> None:
        if incident != problem.incident:
            problem.incident = incident
            self.changed.add(problem.event.id)

    def _follows(self, stream: Stream) -> bool:
        series, wanted = stream.series, self._wanted
        return (wanted.topic == "#" or matches(wanted.topic, series.topic)) and (
            wanted.field == "*" or wanted.takes_field(series.field)
        )

    def _streams(self, problem: Problem) -> list[Stream]:
        """Those of its streams that are the recipient's concern."""
        if ("alarm" if isinstance(problem.event, AlarmEvent) else "silence") not in self._wants.events:
            return []
        return [s for s in map(self._engine.streams.get, problem.streams) if s and self._follows(s)]

    def _has_forecast(self, problem: Problem) -> bool:
        is_open_alarm = isinstance(problem.event, AlarmEvent) and not problem.ending
        return is_open_alarm and any(s.options.limits and s.forecast for s in self._streams(problem))

    def _look_for_forecasts(self, now: float) -> None:
        """A slope is often unclear when its alarm fires. Once it is clear, that is worth an update."""
        if not self._forecasts_due and not 0 <= now - self._forecasts_from < _FORECAST_SECONDS:
            self._forecasts_from = now
            self._forecasts_due = [k for k, p in self.problems.items() if p.told and p.forecast == "unclear"]
        for key in self._forecasts_due[-_FORECASTS_AT_ONCE:]:
            problem = self.problems.get(key)
            if problem and self._has_forecast(problem):
                problem.forecast = "due"
                self.changed.add(key)
        del self._forecasts_due[-_FORECASTS_AT_ONCE:]

    def _reports(self, now: float) -> list[Report]:
        stories, open_incidents = defaultdict(list), set()
        for key, problem in list(self.problems.items()):
            if incident := self._incidents.of(key):
                self._file_under(problem, incident)
                open_incidents.add(incident)
            streams, was_audible = self._streams(problem), problem.is_audible
            is_done = problem.end_told and not incident and not problem.may_have_sequel(streams, now)
            if is_done or not problem.review(streams, now):
                del self.problems[key]
                self.changed.add(key)
                continue
            if problem.is_audible != was_audible:
                self._note(key, now)
            if problem.is_audible:
                stories[problem.story].append(problem)
        self._join_sequels(stories, now)
        reports = (
            report_on(problems, any(problem.incident in open_incidents for problem in problems), now)
            for problems in stories.values()
        )
        return list(filter(None, reports))

    def _join_sequels(self, stories: dict[str, list[Problem]], now: float) -> None:
        """An incident that is only one more alarm of a troubled stream is an update, not a new problem."""
        ended = (problem for story in stories.values() for problem in story if problem.ending)
        troubled = {p.streams[0]: p for p in ended if p.may_have_sequel(self._streams(p), now)}
        for key, (problem, *others) in list(stories.items()) if troubled else ():
            earlier = troubled.get(problem.streams[0])
            if earlier and not others and problem.told is None and problem.follows(earlier):
                problem.sequel_to = earlier.story
                stories[earlier.story] += stories.pop(key)
                self.changed.add(problem.event.id)
