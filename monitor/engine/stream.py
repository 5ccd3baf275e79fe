"""One stream: what it has learned from its readings, and what people have said of it."""

import struct
from array import array
from collections.abc import Callable, Iterable
from math import inf, nan
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from monitor.config import StreamOptions
from monitor.config.spans import parse_seconds
from monitor.detect import Detector
from monitor.detect.alarm import KINDS
from monitor.engine import episodes
from monitor.engine.boards import Boards
from monitor.engine.course import Course
from monitor.engine.derived import Tapped, tapped
from monitor.engine.events import AlarmEvent, Event, RecordEvent
from monitor.engine.forecast import Forecast, forecast
from monitor.engine.reorder import ReorderBuffer
from monitor.engine.role import Role
from monitor.engine.shift import Shift
from monitor.engine.tuning import detector_settings, seed_of
from monitor.model import Series, format_time
from monitor.model.screen import Screen
from monitor.records import SPARE_PLACES, RecordLists

# One row of doubles for each reading, for charts. `record` is 1 for top, 2 for bottom, 3 for both.
TRACE_COLUMNS = ("index", "time", "value", "t", "evidence", "kth_top", "kth_bottom", "record")
_trace_row = struct.Struct(f"{len(TRACE_COLUMNS)}d").pack


class Rejected(NamedTuple):
    """A reading outside `valid_range`, which came `after` so many that counted."""

    after: int
    time: float
    value: float
    label: str | None


class Struck(Struct, frozen=True, gc=False):
    """A reading that was struck, with the index that it had then."""

    id: int
    index: int
    value: float
    time: float | None
    label: str | None
    replacement: float | None


class Stream:
    """`generation` tells a stream from its namesake before a reset, and `revision` from itself before
    readings were taken out, so that no alarm id is used twice."""

    # Past 30 attributes, Python gives each instance a dict of its own, which is large and slow.
    __slots__ = (
        "accepted_at", "acknowledged", "alarm", "alarms_total", "boards", "course", "detector",
        "detector_offset", "first_seen", "first_time", "generation", "imported", "last_offered", "last_seen",
        "last_time", "last_value", "late", "latest_own_time", "lists", "muted_until", "options", "renumbered",
        "reorder", "review_at", "revision", "role", "screen", "screened", "series", "shift", "silent",
        "skipped", "strikes", "tap", "timed_by_arrival", "trace", "trace_labels", "trace_rejected",
    )  # fmt: skip

    def __init__(
        self, series: Series, options: StreamOptions, timed_by_arrival: bool = False, generation: int = 0
    ) -> None:
        self.series = series
        self.timed_by_arrival = timed_by_arrival
        self.generation = generation
        self.revision = 0
        self.reorder: ReorderBuffer | None = None
        self.screen = Screen()
        self.skipped = 0
        self.late = 0
        self.latest_own_time = -inf
        self.first_seen: float | None = None
        self.last_seen: float | None = None
        self.imported = 0  # readings that never arrived
        self.last_offered: tuple[float, float] | None = None  # value and time, for `drop_repeats`
        self.silent = False  # The service's clock decides, so it is not stored.

        self.alarm: AlarmEvent | None = None  # the one firing now
        self.alarms_total = dict.fromkeys(KINDS, 0)
        self.shift: Shift | None = None
        self.review_at = 0  # the index at which `episodes.review` is due
        self.renumbered: dict[str, tuple[int, int]] = {}  # by past alarm's id: its index and onset today

        self.muted_until: float | None = None
        self.acknowledged = False
        self.accepted_at = 0  # the index of the latest reading that someone said was expected
        self.strikes: list[Struck] = []

        self.tap: list[Tapped] | None = None  # the engine's, if streams are derived from this one

        self.start_trace(False)
        self.options = options
        self.start_learning()

    def start_learning(self) -> None:
        """Forget all that the readings have taught."""
        options = self.options
        self.role = Role()
        self.role.take_hints(self.series, options)
        self.lists = RecordLists(options.k, seed_of(options), SPARE_PLACES)
        self.boards = Boards(options.k, self.lists.seed)
        self.detector: Detector | None = None
        self.detector_offset = 0  # readings before the detector's first
        self.last_value = nan
        self.first_time: float | None = None
        self.last_time: float | None = None
        self.course: Course | None = None  # only with `limits`
        self.set_options(options)
        self._fit_detector()

    def describe(self, series: Series, events: list[Event]) -> None:
        """Take on what the source now says of the stream."""
        before, self.series = self.series, series
        if series != before:  # Each reading from the journal has its own copy.
            self.take_hints(events)

    def take_hints(self, events: list[Event]) -> None:
        """Judge its role again by its name, unit and options."""
        if self.role.take_hints(self.series, self.options):
            self._follow_role(events)

    def _follow_role(self, events: list[Event]) -> None:
        self._fit_detector()
        if self.role.fires:
            events += episodes.reconcile(self, "shows no change now")
        else:
            self.shift, self.review_at = None, 0
            events += episodes.close(self, f"is a {self.role.name}, and raises no alarms")

    def _fit_detector(self) -> None:
        if not self.role.watched or self.options.direction in ("none", ()):
            self.detector = None
        elif self.detector is None:
            self.detector = Detector(detector_settings(self.options, self.timed_by_arrival))
            self.detector_offset = self.lists.n

    def start_trace(self, wanted: bool) -> None:
        """Log readings from here on, for the caller to drain."""
        self.trace = array("d") if wanted else None
        self.trace_labels: dict[int, str] = {}  # by index
        self.trace_rejected: list[Rejected] = []

    def set_options(self, options: StreamOptions) -> None:
        """What was learned under the old ones stays: see `retuning`."""
        self.options = options
        self.course = (self.course or Course()) if options.limits else None
        lateness = parse_seconds(options.lateness)
        held = self.reorder.held if self.reorder else ()
        self.reorder = ReorderBuffer(lateness, held) if lateness or held else None
        self.screened = bool(options.valid_range or options.drop_repeats or self.reorder)
        self.boards.configure(options.better, options.season, self.lists)

    @property
    def display_name(self) -> str | None:
        return self.options.name

    @property
    def unit(self) -> str | None:
        return self.options.unit or self.screen.unit or self.series.unit or None

    @property
    def better(self) -> str | None:
        return self.options.better or ("lower" if self.series.race_time else None)

    def judge(self, kind: str) -> str:
        """The word for a kind of alarm: improving or worsening, where one way is better."""
        if not self.better or kind not in ("rising", "falling"):
            return kind
        return "improving" if (kind == "rising") == (self.better == "higher") else "worsening"

    @property
    def total(self) -> bool:
        return self.role.name == "total"

    @property
    def evidence_ratio(self) -> float:
        """1 or more exactly while an alarm is open, even where the detector has relearned otherwise."""
        ratio = self.detector.evidence_ratio if self.detector and self.role.fires else 0.0
        return ratio if (ratio >= 1) == bool(self.alarm) else 1.0 if self.alarm else 0.99

    @property
    def settled(self) -> AlarmEvent | None:
        """The alarm that left it at a new level, until that is accepted or it recovers."""
        return self.shift.alarm if self.shift and self.shift.marked else None

    @property
    def mean_interval(self) -> float | None:
        """Seconds between arrivals."""
        arrivals = self.lists.n - self.imported
        if arrivals < 2 or self.first_seen is None or self.last_seen is None:
            return None
        return max(self.last_seen - self.first_seen, 0.0) / (arrivals - 1)

    @property
    def forecast(self) -> Forecast | None:
        return forecast(self, self.alarm.kind, self.alarm.onset_index) if self.alarm else None

    def muted(self, now: float | None) -> bool:
        return self.muted_until is not None and (now is None or now < self.muted_until)

    def on_chart(self, alarms: Iterable[AlarmEvent]) -> list[AlarmEvent]:
        """Its past alarms, at the indices that their readings have since a strike or an import."""
        places = ((alarm, self.renumbered.get(alarm.id)) for alarm in alarms)
        return [replace(alarm, index=at[0], onset_index=at[1]) if at else alarm for alarm, at in places]

    def add(
        self, value: float, time: float | None, label: str | None, events: list[Event], records: bool
    ) -> None:
        """Count one reading. This is the live path's inner loop."""
        role = self.role
        if role.open and role.see(value, label):
            self._follow_role(events)
        lists, detector = self.lists, self.detector
        clock = nan if time is None else time
        if self.last_time is None:
            self.first_time = time
        elif clock < self.last_time:
            self.late += 1
        self.last_value, self.last_time = value, time
        ranks = lists.add(value, time, label)
        level = role.unwrap(value) if role.name == "direction" else value
        alarm = detector.update(level, clock) if detector else None
        if self.trace is not None:
            evidence = detector.evidence_ratio if detector and role.fires else 0.0
            record = (ranks[0] > 0) + 2 * (ranks[1] > 0) if ranks else 0
            self.trace.frombytes(
                _trace_row(lists.n, clock, value, lists.t, evidence, lists.kth_top, lists.kth_bottom, record)
            )
            if label is not None:
                self.trace_labels[lists.n] = label
        if label is not None or self.boards.season:
            events += self.boards.take(self.series, lists.n, value, time, label, not self.total)
        if ranks and records:
            self.announce_record(ranks, lists.n, value, time, label, events.append)
        if self.tap is not None:
            self.tap.append(tapped(self, value, time))
        if self.course is not None:
            self.course.add(value, time)
        if self.shift is not None and not self.alarm:
            self.shift.follow(value)
        if alarm:
            events += episodes.announce(self, alarm)
        if lists.n == self.review_at:
            events += episodes.review(self)

    def announce_record(
        self,
        ranks: tuple[int, int],
        index: int,
        value: float,
        time: float | None,
        label: str | None,
        emit: Callable[[Event], None],
    ) -> None:
        if self.total:  # Every reading of a running total is a record, and none is news.
            return
        when = format_time(time, self.series.time_style)
        if ranks[0]:
            emit(RecordEvent(self.series.name, "top", ranks[0], value, when, label, index))
        if ranks[1]:
            emit(RecordEvent(self.series.name, "bottom", ranks[1], value, when, label, index))
