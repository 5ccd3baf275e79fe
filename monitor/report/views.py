"""What the browser is told of a stream. Only the scripts in static/ read these shapes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from monitor.engine import AlarmEvent, Stream, Summary
from monitor.engine.board_views import standings
from monitor.engine.episodes import so_far
from monitor.model import format_time
from monitor.records import Entry
from monitor.records.extremes import TOP
from monitor.records.law import z_scores
from monitor.report.thinning import EVIDENCE, INDEX, KTH_BOTTOM, KTH_TOP, RECORD, TIME, VALUE, Rows, T

View = dict[str, Any]

_SPARK_POINTS = 64
_MOST_PLACES = 100


def naming(stream: Stream) -> View:
    return {"name": stream.series.name, "field": stream.series.field, "title": stream.display_name}


def states(stream: Stream, now: float | None) -> list[str]:
    """What the list can be filtered by. It may be in several at once."""
    marks = stream.alarm, stream.silent, stream.settled, stream.muted(now)
    return [name for name, mark in zip(("firing", "silent", "settled", "muted"), marks, strict=True) if mark]


def heading(stream: Stream, now: float | None = None) -> View:
    """Its present state, and how to spell its values and times."""
    return naming(stream) | {
        "unit": stream.unit,
        "time_style": stream.series.time_style.name.lower(),
        "race_time": stream.series.race_time,
        "better": stream.better,
        "best_side": "top" if stream.boards.side == TOP else "bottom",
        "role": stream.role.name,
        "total": stream.total,
        "watched": stream.detector is not None and stream.role.fires,
        "derived": stream.series.derived,
        "holders": len(stream.boards.board),
        "n": stream.lists.n,
        "last_value": stream.last_value,
        "last_time": format_time(stream.last_time, stream.series.time_style),
        "last_seen": stream.last_seen,
        "evidence": stream.evidence_ratio,
        "states": states(stream, now),
        "alarm": so_far(stream),
        "settled": stream.settled,
        "forecast": stream.forecast,
        "acknowledged": stream.acknowledged,
        "muted_until": stream.muted_until if stream.muted(now) else None,
        "episodes": sum(stream.alarms_total.values()),
    }


def means(rows: Rows, points: int) -> View:
    """Means over equal runs of readings, each at its mean index and time."""
    if not len(rows):
        return {"index": [], "time": [], "value": []}
    index = rows[:, INDEX]
    bucket = ((index - index[0]) * points // (index[-1] - index[0] + 1)).astype(np.intp)
    counts = np.bincount(bucket)
    share = 1 / counts[bucket]  # Dividing first keeps huge values from overflowing.
    at, time, value = (np.bincount(bucket, rows[:, c] * share)[counts > 0] for c in (INDEX, TIME, VALUE))
    return {"index": at.round(1).tolist(), "time": time.round(3).tolist(), "value": value.tolist()}


def sparkline(rows: Rows) -> View:
    line = means(rows, _SPARK_POINTS)
    return {"index": line["index"], "value": line["value"]}


def record_count(rows: Rows) -> int:
    return int(np.count_nonzero(rows[:, RECORD]))


def landmarks(stream: Stream, alarms: Iterable[AlarmEvent]) -> set[int]:
    """The indices that thinning must keep: those of the alarms and of the leaderboards."""
    places = (*stream.lists.top[:_MOST_PLACES], *stream.lists.bottom[:_MOST_PLACES])
    return {entry.index for entry in places} | {
        index for alarm in alarms for index in (alarm.onset_index, alarm.index - 1, alarm.index)
    }


def detail(stream: Stream, summary: Summary, alarms: Sequence[AlarmEvent], rows: Rows, records: int) -> View:
    """`rows` are thinned, from a trace that held `records` records."""

    def places(entries: list[Entry]) -> list[View]:
        style = stream.series.time_style
        return [
            {"value": e.value, "time": format_time(e.time, style), "label": e.label, "index": e.index}
            for e in entries[:_MOST_PLACES]
        ]

    figures = ("k", "t", "z", "p_value", "upper_records", "lower_records", "skipped", "late")
    seasons = (it for it in summary.seasons[-_MOST_PLACES:] if it.top and it.bottom)
    return {name: getattr(summary, name) for name in (*figures, "period", "gaps", "strikes")} | {
        "standings": standings(stream.boards.board, stream.series.time_style, _MOST_PLACES),
        "seasons": [{"season": it.season, "top": it.top[0], "bottom": it.bottom[0]} for it in seasons],
        "top": places(stream.lists.top),
        "bottom": places(stream.lists.bottom),
        "alarms": alarms,
        "chart": _chart(rows, summary.k),
        "records_unmarked": records - record_count(rows),
    }


def _chart(rows: Rows, k: int) -> View:
    """Columns. JSON has no NaN or infinity, so msgspec writes those as null."""
    index = rows[:, INDEX].astype(np.int64)
    return {
        "index": index.tolist(),
        "time": rows[:, TIME].tolist(),
        "value": rows[:, VALUE].tolist(),
        "z": z_scores(rows[:, T], index, k).round(2).tolist(),
        "evidence": (np.floor(rows[:, EVIDENCE] * 1000) / 1000).tolist(),  # Only firing may show as 1.
        "kth_top": np.where(index >= k, rows[:, KTH_TOP], np.nan).tolist(),
        "kth_bottom": np.where(index >= k, rows[:, KTH_BOTTOM], np.nan).tolist(),
        "record": rows[:, RECORD].astype(np.int64).tolist(),
    }
