"""Rebuild a stream from its stored readings. Retuning, striking and importing are all this."""

from collections.abc import Iterable
from math import inf

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.engine import episodes
from monitor.engine.blocks import add_block
from monitor.engine.boards import Boards
from monitor.engine.events import AlarmEvent
from monitor.engine.stored import (
    COUNTED,
    EVIDENCE,
    INDEX,
    KTH_BOTTOM,
    KTH_TOP,
    RECORD,
    STRIKE,
    TIME,
    VALUE,
    StoredReadings,
    T,
)
from monitor.engine.stream import Stream
from monitor.model import Block
from monitor.records import RecordLists

_MOST_RENUMBERED = 500  # past alarms that keep their place on the chart
_READINGS_AT_ONCE = 16_384  # No other thread runs while compiled code does.


def rebuild(
    stream: Stream, stored: StoredReadings, cause: str, past: Iterable[AlarmEvent] = ()
) -> list[AlarmEvent]:
    """Have the stream learn afresh, under its options, from the readings that are not struck or out of range.

    Both arguments change. The past raises nothing: the only event is the end of an open alarm that
    no longer holds, whose message gives the `cause`. If the first readings are lost, the lists keep
    what they hold of those, and T loses only the own steps of readings that no longer count.
    """
    rows, was_counted, lost = stored.rows, stored.counted, stored.lost_of(stream)
    counted = _in_range(stream, rows[:, VALUE]) & (rows[:, STRIKE] == 0)
    indices = lost + np.cumsum(counted)
    _restore_labels(stream, stored)
    lists, boards, late = stream.lists, stream.boards, stream.late
    told = stream.alarm, dict(stream.alarms_total), stream.acknowledged, stream.shift
    first_time, latest = stream.first_time, (stream.last_value, stream.last_time)

    stream.start_learning()
    stream.start_trace(True)
    stream.alarm, stream.shift, stream.tap, stream.review_at = None, None, None, 0
    if lost:
        _seed(stream, lists, lost)
        stream.first_time, (stream.last_value, stream.last_time) = first_time, latest
    accepted = was_counted & (rows[:, INDEX] <= stream.accepted_at)
    stream.accepted_at = int(indices[accepted].max(initial=0))
    _learn(stream, stored[counted])
    trace = StoredReadings.traced_by(stream).rows
    if lost:
        stream.boards = _repaired(boards, stored, counted, indices)
        stream.set_options(stream.options)
        _carry_records(stream.lists, lists, stored, counted)
        kept = [T, KTH_TOP, KTH_BOTTOM, RECORD]
        trace[:, kept] = rows[counted][:, kept]

    stream.start_trace(True)
    stream.alarm, stream.alarms_total, stream.acknowledged, shift = told
    stream.shift = shift if stream.detector and stream.role.fires else None
    stream.late = late
    stream.revision += bool((was_counted & ~counted).any())
    _renumber(stream, past, rows[was_counted, INDEX], indices[was_counted])
    rows[:, INDEX], rows[:, COUNTED] = indices, counted
    rows[counted, T:COUNTED] = trace[:, T:COUNTED]
    rows[~counted, EVIDENCE] = 0
    return episodes.reconcile(stream, cause)


def out_of_range(stored: StoredReadings) -> int:
    return int(np.count_nonzero(~stored.counted & (stored.rows[:, STRIKE] == 0)))


def _learn(stream: Stream, readings: StoredReadings) -> None:
    """A change that was accepted is accepted again, or it would come back as news."""

    def add(part: StoredReadings) -> None:
        labelled = part.labels.any()
        for start in range(0, len(part), _READINGS_AT_ONCE):
            some = part[start : start + _READINGS_AT_ONCE]
            labels = some.labels if labelled else None
            add_block(stream, Block(stream.series, some.rows[:, VALUE], some.rows[:, TIME], labels), False)

    if accepted := max(stream.accepted_at - stream.lists.n, 0):
        add(readings[:accepted])
        episodes.accept(stream)
    add(readings[accepted:])


def _in_range(stream: Stream, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    lowest, highest = stream.options.valid_range or (-inf, inf)
    missing = [value for value in stream.options.missing or () if not isinstance(value, str)]
    return (values >= lowest) & (values <= highest) & ~np.isin(values, missing)


def _restore_labels(stream: Stream, stored: StoredReadings) -> None:
    """Format 1 stored no labels with the readings, but the lists and boards know some."""
    known = {entry.index: entry.label for entry in stream.lists.entries() if entry.label}
    known |= stream.boards.labels()
    for position in np.flatnonzero(stored.counted & np.isin(stored.rows[:, INDEX], list(known))).tolist():
        stored.labels[position] = stored.labels[position] or known[int(stored.rows[position, INDEX])]


def _seed(stream: Stream, old: RecordLists, lost: int) -> None:
    """Start the new lists from what the old ones hold of the lost readings."""
    lists = stream.lists
    for side, old_side in ((lists.highest, old.highest), (lists.lowest, old.lowest)):
        for entry in old_side.entries(spare=True):
            if entry.index <= lost and _in_range(stream, np.array(entry.value)):
                side.offer(entry.value, entry.index, entry.time, entry.label)
    lists.n = stream.detector_offset = lost


def _carry_records(
    lists: RecordLists, old: RecordLists, stored: StoredReadings, counted: NDArray[np.bool_]
) -> None:
    """Which readings were records cannot be worked out again, so each keeps the steps of T that it had."""
    rows, was_counted = stored.rows, stored.counted
    record = rows[:, RECORD].astype(np.int64)
    upper, lower, change = record & 1, record >> 1, counted.astype(np.int64) - was_counted
    lists.upper_records = min(old.upper_records + int(upper @ change), lists.m)
    lists.lower_records = min(old.lower_records + int(lower @ change), lists.m)
    lists.t = lists.upper_records - lists.lower_records
    steps = (upper - lower) * counted
    rows[:, T] = lists.t - steps.sum() + np.cumsum(steps)
    rows[~was_counted, KTH_TOP] = rows[~was_counted, KTH_BOTTOM] = np.nan


def _repaired(
    boards: Boards, stored: StoredReadings, counted: NDArray[np.bool_], indices: NDArray[np.int64]
) -> Boards:
    """The old boards know lost readings too, so they are corrected and not replaced."""
    if not boards.season and not len(boards.board) and not stored.labels.any():
        return boards
    for position in np.flatnonzero(counted != stored.counted).tolist():
        value, time, label = stored.reading(position)
        if counted[position]:
            boards.insert(int(indices[position]), value, time, label)
        else:
            boards.remove(int(indices[position]) + 1, time, label)
    return boards


def _renumber(
    stream: Stream, past: Iterable[AlarmEvent], before: NDArray[np.float64], after: NDArray[np.int64]
) -> None:
    if np.array_equal(before, after):
        return
    order = np.argsort(before)
    before, after = before[order], after[order]

    def moved(index: int) -> int:
        at = int(np.searchsorted(before, index))
        return max(int(after[at]), 1) if at < len(before) and before[at] == index else index

    def place(alarm: AlarmEvent) -> tuple[int, int]:
        return moved(alarm.index), moved(alarm.onset_index)

    stream.renumbered = {alarm.id: place(alarm) for alarm in stream.on_chart(past)[-_MOST_RENUMBERED:]}
    if stream.alarm:
        index, onset = place(stream.alarm)
        stream.alarm = replace(stream.alarm, index=index, onset_index=onset)
