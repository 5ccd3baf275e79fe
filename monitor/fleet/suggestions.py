"""Suggest a group where streams of one field move together."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from monitor.engine import TRACE_COLUMNS, Stream
from monitor.fleet.devices import device_and_field
from monitor.fleet.rounds import FEWEST_MEMBERS

Floats = NDArray[np.float64]

_TIME, _VALUE = TRACE_COLUMNS.index("time"), TRACE_COLUMNS.index("value")
_FEWEST_READINGS, _POINTS = 100, 500
_MOST_COMPARED = 40  # of a field's streams, since each is read from disk
_LEAST_CORRELATION = 0.7
# Unrelated streams that wander often have alike levels, but not alike changes over this many points.
_LAG = 10


class Suggestion(Struct):
    field: str
    streams: list[str]
    correlation: float  # the median, of each member's changes with those of the rest
    rule: str  # TOML for the config file


def suggest_groups(streams: Iterable[Stream], rows_of: Callable[[Stream], Floats]) -> list[Suggestion]:
    """`rows_of` gives a stream's latest rows of `TRACE_COLUMNS`."""
    by_field: defaultdict[str, list[Stream]] = defaultdict(list)
    for stream in streams:
        free = stream.options.peers is None and not stream.series.derived
        if free and stream.detector and stream.lists.n >= _FEWEST_READINGS:
            by_field[device_and_field(stream.series.topic, stream.series.field)[1]].append(stream)
    found = (_suggest(field, alike, rows_of) for field, alike in sorted(by_field.items()))
    return [suggestion for suggestion in found if suggestion]


def _suggest(field: str, alike: list[Stream], rows_of: Callable[[Stream], Floats]) -> Suggestion | None:
    if len(alike) < FEWEST_MEMBERS:
        return None
    alike.sort(key=lambda stream: stream.series.name)
    compared, changes = _changes(alike[:: -(-len(alike) // _MOST_COMPARED)], rows_of)
    kept = list(range(len(compared)))
    while len(kept) >= FEWEST_MEMBERS:
        scores = [_likeness(changes[at], changes[[k for k in kept if k != at]]) for at in kept]
        if min(scores) >= _LEAST_CORRELATION:
            members = alike if len(kept) == len(compared) < len(alike) else [compared[at] for at in kept]
            names = [stream.series.name for stream in members]
            return Suggestion(field, names, float(np.median(scores)), _rules(field, members, alike))
        del kept[int(np.argmin(scores))]
    return None


def _changes(streams: list[Stream], rows_of: Callable[[Stream], Floats]) -> tuple[list[Stream], Floats]:
    """On one grid of times, for the streams that cover the span which most of them share."""
    traces = []
    for stream in streams:
        rows = rows_of(stream)
        if len(rows) >= _FEWEST_READINGS:
            clocks = rows[:, 0] if np.isnan(rows[0, _TIME]) else np.maximum.accumulate(rows[:, _TIME])
            traces.append((stream, clocks, rows[:, _VALUE]))
    if not traces:
        return [], np.empty(0)
    start, end = np.median([(clocks[0], clocks[-1]) for _, clocks, _ in traces], axis=0)
    grid = np.linspace(start, end, min(_POINTS, min(len(values) for _, _, values in traces)))
    levels = np.array([np.interp(grid, clocks, values) for _, clocks, values in traces])
    return [stream for stream, _, _ in traces], levels[:, _LAG:] - levels[:, :-_LAG]


def _likeness(own: Floats, others: Floats) -> float:
    """The correlation with the others' median. It is 0 unless taking that median away leaves less."""
    with np.errstate(all="ignore"):
        shared = np.median(others, axis=0)
        return float(np.corrcoef(own, shared)[0, 1]) if np.std(own - shared) < np.std(own) else 0.0


def _rules(field: str, members: list[Stream], alike: list[Stream]) -> str:
    """One rule with wildcards if every stream of the field belongs, and otherwise one for each member."""
    levels = [stream.series.topic.split("/") for stream in members]
    topics = ["/".join(topic) for topic in levels]
    if len(members) == len(alike):
        same_depth = len(set(map(len, levels))) == 1
        shared = (level[0] if len(set(level)) == 1 else "+" for level in zip(*levels, strict=False))
        topics = ["/".join(shared) if same_depth else "#"]
    own_field = members[0].series.field
    keys = ({"topic": topic, "field": own_field, "peers": field or "peers"} for topic in topics)
    lines = (
        "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in key.items() if v) for key in keys
    )
    return "\n".join(f"[[rules]]\n{line}" for line in lines)
