"""All the streams, and the gate that a reading passes to reach its own."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import inf, nan
from typing import Any

import msgspec

from monitor.config import Rules, StreamOptions
from monitor.engine import derived, episodes, retuning
from monitor.engine.blocks import add_block, is_repeat, screen
from monitor.engine.derived import Tapped
from monitor.engine.events import AlarmEvent, Event
from monitor.engine.reorder import Held, ReorderBuffer
from monitor.engine.stored import StoredReadings
from monitor.engine.stream import Rejected, Stream
from monitor.model import Block, Reading, Series


class Engine:
    """Streams are independent, so each can be stored or moved alone: see `dump_stream` and `adopt`.

    Without `records` it gives only alarm events. With `trace`, each stream logs its readings to
    `Stream.trace`, which the caller drains.
    """

    def __init__(
        self, rules: Rules, *, max_streams: int | None = None, records: bool = True, trace: bool = False
    ) -> None:
        self.rules = rules
        self.overrides: dict[str, dict[str, Any]] = {}  # by stream, the options set on the page
        self.max_streams = max_streams
        self.records = records
        self.trace = trace
        self.streams: dict[str, Stream] = {}
        self.skipped: Counter[str] = Counter()
        self.generation = 0
        self.version = 0  # rises whenever a stream is added, replaced or removed
        self._tap: list[Tapped] | None = None
        self._holding: dict[str, ReorderBuffer] = {}
        self._looked_at, self._next_due = -inf, inf  # Between these times nothing is overdue.

    def update(self, readings: Iterable[Reading], now: float | None = None) -> list[Event]:
        """Count readings that arrived at `now`, in order."""
        events: list[Event] = []
        streams, records = self.streams, self.records
        for reading in readings:
            series, time = reading.series, reading.time
            stream = streams.get(series.name) or self._open(series, time is None and now is not None)
            if stream is None:
                continue
            if series is not stream.series:
                stream.describe(series, events)
            stream.last_seen = now
            if stream.first_seen is None:
                stream.first_seen = now
            if time is None:
                time = now
            elif time > stream.latest_own_time:
                stream.latest_own_time = time
            value = stream.screen.admit(reading, stream.options)
            if isinstance(value, str):
                self._skip(stream, value)
            elif stream.screened:
                self._add_screened(stream, Reading(series, value, time, reading.label), now, events)
            else:
                stream.add(value, time, reading.label, events, records)
        return events

    def update_block(self, block: Block) -> list[Event]:
        """Count history, which is in order already: `lateness` does not apply."""
        return self.count_block(block)[1]

    def count_block(self, block: Block) -> tuple[Block, list[Event]]:
        """As `update_block`, and which readings were let in."""
        stream = self.streams.get(block.series.name) or self._open(block.series, False, len(block.values))
        if stream is None:
            return block, []
        events: list[Event] = []
        stream.describe(block.series, events)
        stream.skipped += block.skipped
        if stream.screened:
            block, left_out = screen(stream, block)
            stream.skipped += sum(left_out.values())
            self.skipped += left_out
        return block, events + add_block(stream, block, self.records)

    def start_tapping(self) -> list[Tapped]:
        """From now on, streams with `peers` or `rate` add what they count to this list. Drain it."""
        self._tap = []
        for stream in self.streams.values():
            self._connect(stream)
        return self._tap

    def news(self, retained: Sequence[Reading]) -> list[Reading]:
        """The readings of a retained message that cannot have been counted yet."""
        known = ((reading, self.streams.get(reading.series.name)) for reading in retained)
        fresh = [r for r, s in known if s is None or (r.time is not None and r.time > s.latest_own_time)]
        self.skipped["retained"] += len(retained) - len(fresh)
        return fresh

    def count_gaps(self, names: Iterable[str]) -> None:
        """Note that these streams sent something other than a number."""
        for name in names:
            if stream := self.streams.get(name):
                stream.skipped += 1

    def overdue(self, now: float) -> list[str]:
        """The streams that hold a reading which has waited out its `lateness`."""
        if self._looked_at <= now < self._next_due:
            return []
        self._looked_at = now
        self._next_due = min((buffer.due for buffer in self._holding.values()), default=inf)
        return sorted(name for name, buffer in self._holding.items() if buffer.overdue(now))

    def release(self, names: Iterable[str], now: float) -> list[Event]:
        events: list[Event] = []
        for name in names:
            stream = self.streams.get(name)
            if stream and stream.reorder:
                self._add_held(stream, stream.reorder.release(now), events)
        return events

    def adopt(self, stream: Stream) -> None:
        """Take in a stream, new or loaded, or in place of its namesake."""
        self.streams[stream.series.name] = stream
        self.version += 1
        if stream.trace is None:
            stream.start_trace(self.trace)
        self._connect(stream)
        self._note_held(stream)

    def drop(self, name: str) -> Stream:
        """Let go of a stream that lives on elsewhere."""
        self.version += 1
        self._holding.pop(name, None)
        return self.streams.pop(name)

    def reset(self, name: str) -> list[AlarmEvent]:
        """Forget a stream. Its next reading starts it afresh."""
        self.generation += 1
        return episodes.close(self.drop(name), "was reset")

    def options_for(self, series: Series) -> StreamOptions:
        """What is set on the page wins over the rules."""
        options = derived.options_for(self.rules, series)
        if overrides := self.overrides.get(series.name):
            return msgspec.convert(msgspec.structs.asdict(options) | overrides, StreamOptions)
        return options

    def options_due(self, stream: Stream) -> StreamOptions:
        """A stream that the rules no longer want rests as it is, until they want it again."""
        options = self.options_for(stream.series)
        if options.ignore or derived.is_orphan(self.rules, stream.series):
            return msgspec.structs.replace(stream.options, ignore=True)
        return options

    def outdated(self, stream: Stream) -> list[str]:
        """The options in which the stream differs from today's rules."""
        options = self.options_due(stream)
        return [] if options == stream.options else retuning.changed_keys(stream.options, options)

    def bring_up_to_date(self, stream: Stream) -> list[Event]:
        """Put it under today's rules, for a caller that stores no readings: its detector may start afresh."""
        options = self.options_due(stream)
        if retuning.must_relearn(self.outdated(stream), options):
            events: list[Event] = [*retuning.relearn(stream, options, StoredReadings.uncounted())]
            stream.start_trace(self.trace)
        else:
            events = [*retuning.adjust(stream, options)]
        self.adopt(stream)
        return events

    def _open(self, series: Series, timed_by_arrival: bool, readings: int = 1) -> Stream | None:
        if self.max_streams is not None and len(self.streams) >= self.max_streams:
            self.skipped["stream_limit"] += readings
            return None
        options = self.options_for(series)
        if options.ignore:
            self.skipped["ignored"] += readings
            return None
        stream = Stream(series, options, timed_by_arrival, self.generation)
        self.adopt(stream)
        return stream

    def _add_screened(self, stream: Stream, reading: Reading, now: float | None, events: list[Event]) -> None:
        value, time, limits = reading.value, reading.time, stream.options.valid_range
        if limits and not limits[0] <= value <= limits[1]:
            self._skip(stream, "out_of_range")
            if stream.trace is not None:
                clock = nan if time is None else time
                stream.trace_rejected.append(Rejected(stream.lists.n, clock, value, reading.label))
        elif stream.options.drop_repeats and time is not None and is_repeat(stream, value, time):
            self._skip(stream, "repeat")
        elif stream.reorder and time is not None and now is not None:
            self._add_held(stream, stream.reorder.push(Held(time, value, reading.label, now)), events)
        else:
            stream.add(value, time, reading.label, events, self.records)

    def _connect(self, stream: Stream) -> None:
        stream.tap = self._tap if stream.options.peers or stream.options.rate else None

    def _skip(self, stream: Stream, reason: str) -> None:
        stream.skipped += 1
        self.skipped[reason] += 1

    def _add_held(self, stream: Stream, released: list[Held], events: list[Event]) -> None:
        for held in released:
            stream.add(held.value, held.time, held.label, events, self.records)
        self._note_held(stream)

    def _note_held(self, stream: Stream) -> None:
        if stream.reorder and stream.reorder.held:
            self._holding[stream.series.name] = stream.reorder
            self._next_due = min(self._next_due, stream.reorder.due)
        else:
            self._holding.pop(stream.series.name, None)
