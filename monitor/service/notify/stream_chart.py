"""The chart that goes with a message: the stretch of a stream's history that shows its problem."""

import asyncio

import numpy as np

from monitor.engine import TRACE_COLUMNS, AlarmEvent
from monitor.model import TimeStyle, format_time
from monitor.service.notify.chart import draw
from monitor.service.notify.problems import Problem
from monitor.service.words import in_local_zone
from monitor.store import Store

# The change takes up a quarter of the chart at most, so that there is a past to compare it with.
_PAST_PER_CHANGE, _FEWEST_READINGS, _MOST_READINGS = 4, 300, 10_000
_COLUMNS = [TRACE_COLUMNS.index(name) for name in ("index", "time", "value")]


async def chart_of(store: Store, problem: Problem) -> bytes | None:
    """None for a silence, which has nothing to show, and where the readings are no longer kept."""
    alarm, stream = problem.event, store.engine.streams.get(problem.streams[0])
    if not isinstance(alarm, AlarmEvent) or stream is None:
        return None
    (alarm,) = stream.on_chart([alarm])
    wanted = _PAST_PER_CHANGE * (stream.lists.n - alarm.onset_index)
    rows = store.history.read(stream, min(max(wanted, _FEWEST_READINGS), _MOST_READINGS))
    indices, times, values = rows[:, _COLUMNS].T
    if len(values) < 2 or indices[-1] < alarm.onset_index:
        return None
    places = times if np.all(np.diff(times) >= 0) and times[-1] - times[0] >= 60 else indices
    onset = float(np.interp(alarm.onset_index - 1, indices, places))  # So that one reading has a width.
    first, last = (_label(time, stream.series.time_style) for time in times[[0, -1]])
    return await asyncio.to_thread(draw, places, values, onset, (first, last), stream.series.race_time)


def _label(time: float, style: TimeStyle) -> str:
    written = format_time(time, style) or ""
    moment = in_local_zone(written)
    return f"{moment:%Y-%m-%d %H:%M}" if moment else written[:10]
