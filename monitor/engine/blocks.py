"""The compiled path for many readings of one stream. It gives the events that `Stream.add` would."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from monitor.engine import episodes
from monitor.engine.derived import tapped
from monitor.engine.events import Event
from monitor.engine.stream import Stream
from monitor.model import Block
from monitor.model.readings import Labels

_REPEAT_SECONDS = 2.0


@dataclass(frozen=True)
class _Picked:
    """Labels at chosen positions, fetched only when asked for."""

    labels: Labels
    positions: range | NDArray[np.intp]

    def __getitem__(self, position: int) -> str | None:
        return self.labels[int(self.positions[position])]


def is_repeat(stream: Stream, value: float, time: float) -> bool:
    """A radio sends one reading several times within a second or two."""
    last = stream.last_offered
    if last is not None and value == last[0] and abs(time - last[1]) <= _REPEAT_SECONDS:
        return True
    stream.last_offered = (value, time)
    return False


def screen(stream: Stream, block: Block) -> tuple[Block, dict[str, int]]:
    """The readings that the stream's options let in, and how many were left out for which reason."""
    values, times = block.values, block.times
    kept = np.arange(len(values))
    if stream.options.valid_range:
        lowest, highest = stream.options.valid_range
        kept = kept[(values >= lowest) & (values <= highest)]
    in_range = len(kept)
    if stream.options.drop_repeats and times is not None:
        pairs = zip(values[kept].tolist(), times[kept].tolist(), strict=True)
        kept = kept[np.array([not is_repeat(stream, *pair) for pair in pairs], dtype=bool)]
    screened = Block(
        block.series,
        values[kept],
        None if times is None else times[kept],
        None if block.labels is None else _Picked(block.labels, kept),
        order=None if block.order is None else block.order[kept],
    )
    return screened, {"out_of_range": len(values) - in_range, "repeat": in_range - len(kept)}


def add_block(stream: Stream, block: Block, records: bool) -> list[Event]:
    """A reading at which the role changes, or a review is due, goes by way of `Stream.add`."""
    events: list[Event] = []
    start, count = 0, len(block.values)
    while start < count:
        until_review = stream.review_at - stream.lists.n - 1
        stop = min(count, start + until_review) if until_review >= 0 else count
        holders = None if block.labels is None else _Picked(block.labels, range(start, stop))
        stop = start + stream.role.see_until_change(block.values[start:stop], holders)
        times = None if block.times is None else block.times[start:stop]
        events += _add_run(stream, Block(block.series, block.values[start:stop], times, holders), records)
        if stop < count:
            time = None if block.times is None else block.times.item(stop)
            label = None if block.labels is None else block.labels[stop]
            stream.add(block.values.item(stop), time, label, events, records)
        start = stop + 1
    return events


def _add_run(stream: Stream, block: Block, records: bool) -> list[Event]:
    count, first_index = len(block.values), stream.lists.n + 1
    if not count:
        return []
    if block.times is not None:
        stream.late += int(np.count_nonzero(block.times[1:] < block.times[:-1]))
        stream.late += bool(stream.last_time is not None and block.times[0] < stream.last_time)
    evidence = None if stream.trace is None else np.zeros(count)
    levels, shown = stream.role.for_detector(block.values), evidence if stream.role.fires else None
    alarms = stream.detector.update_many(levels, block.times, shown) if stream.detector else []
    events: list[Event] = []
    start = 0
    for alarm in alarms:  # An alarm carries T and Z as they stood at its reading.
        stop = stream.detector_offset + alarm.index - first_index + 1
        _add_part(stream, block, range(start, stop), evidence, events, records)
        events += episodes.announce(stream, alarm)
        start = stop
    _add_part(stream, block, range(start, count), evidence, events, records)
    return events


def _add_part(
    stream: Stream,
    block: Block,
    part: range,
    evidence: NDArray[np.float64] | None,
    events: list[Event],
    records: bool,
) -> None:
    if not part:
        return
    span = slice(part.start, part.stop)
    values = block.values[span]
    times = None if block.times is None else block.times[span]
    labels = None if block.labels is None else _Picked(block.labels, part)
    first_index = stream.lists.n + 1
    detail = stream.lists.add_many(values, times, labels, detail=records or evidence is not None)
    if stream.last_time is None and times is not None:
        stream.first_time = float(times[0])
    if stream.tap is not None:
        clocks = [None] * len(values) if times is None else times.tolist()
        stream.tap += [tapped(stream, *reading) for reading in zip(values.tolist(), clocks, strict=True)]
    if stream.course is not None:
        stream.course.add_many(values, times)
    stream.last_value = float(values[-1])
    stream.last_time = None if times is None else float(times[-1])
    if stream.shift and not stream.alarm:
        stream.shift.follow_many(values)
    start = len(events)
    events += stream.boards.take_many(stream.series, first_index, values, times, labels, not stream.total)
    has_bests = len(events) > start
    if detail is None:
        return
    record = (detail.top_rank > 0) + 2 * (detail.bottom_rank > 0)
    if records:
        for at in np.flatnonzero(record).tolist():
            ranks = int(detail.top_rank[at]), int(detail.bottom_rank[at])
            time = None if times is None else float(times[at])
            label = None if labels is None else labels[at]
            stream.announce_record(ranks, first_index + at, float(values[at]), time, label, events.append)
        if has_bests:
            events[start:] = sorted(events[start:], key=attrgetter("index"))
    if stream.trace is not None and evidence is not None:
        indices = np.arange(first_index, first_index + len(values))
        clock = np.full(len(values), np.nan) if times is None else times
        columns = indices, clock, values, detail.t, evidence[span], detail.kth_top, detail.kth_bottom, record
        stream.trace.frombytes(np.column_stack(columns).tobytes())
