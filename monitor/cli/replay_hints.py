"""Advice after a replay: a cycle that wants a `period`, and settings that had no effect."""

import re
from collections.abc import Iterator

import numpy as np

from monitor.config.spans import DAY, YEAR, parse_span
from monitor.detect import suggest_period
from monitor.engine import Engine, Stream
from monitor.model import Block
from monitor.model.spelling import listed

_LEADING_READINGS = 20_000
_MOST_STREAMS = 50  # Each costs a Fourier transform.
_UNITS = (("y", YEAR), ("d", DAY), ("h", 3600.0), ("m", 60.0), ("s", 1.0))
_SPANS = ("period", "step", "warmup", "false_alarm_every")
_LEFT_OUT = {"out_of_range": "outside `valid_range`", "repeat": "repeats", "ignored": "in ignored streams"}
_RACE = re.compile(
    r"\d ?(k|k?m|miles?)(?![a-z])|marathon|sprint|hurdles|(?<![a-z])(time|seconds)(?![a-z])", re.I
)


class Hints:
    def __init__(self) -> None:
        self._leading: dict[str, list[Block]] = {}

    def look_at(self, stream: Stream, block: Block) -> None:
        """Keep the leading readings of a stream that may want a period."""
        name = stream.series.name
        if (
            not stream.role.fires
            or stream.series.derived
            or stream.detector is None
            or stream.options.period is not None
        ):
            return
        if name in self._leading or len(self._leading) < _MOST_STREAMS:
            kept = self._leading.setdefault(name, [])
            if room := _LEADING_READINGS - sum(len(earlier.values) for earlier in kept):
                times = None if block.times is None else block.times[:room].copy()
                kept.append(Block(block.series, block.values[:room].copy(), times))

    def messages(self, engine: Engine) -> Iterator[str]:
        for reason, count in engine.skipped.items():
            if count:
                yield f"Left out {count:,} of the readings: {_LEFT_OUT.get(reason, reason)}."
        untimed = [
            stream for stream in engine.streams.values() if stream.lists.n and stream.last_time is None
        ]
        for key in _SPANS:
            spans = (getattr(stream.options, key) for stream in untimed)
            if span := next((span for span in spans if span and parse_span(span).seconds), None):
                yield f"`{key}` = {span} needs times, and the rows have none. Give it as a count of readings."
        unsure = [it.series.name for it in engine.streams.values() if _may_be_a_race(it)]
        if unsure:
            yield (
                f"{listed(unsure, most=4)}: the highest result leads. "
                "If these are times, add --better lower, or give `better` in a rule."
            )
        cycles: dict[str, list[str]] = {}
        for name, blocks in self._leading.items():
            learned = (detector := engine.streams[name].detector) and detector.period
            if not learned and (period := _period(blocks)):
                cycles.setdefault(period, []).append(name)
        for period, names in sorted(cycles.items(), key=lambda cycle: -len(cycle[1]))[:3]:
            verb = "has" if len(names) == 1 else "have"
            yield f"{listed(names, most=4)} {verb} a strong cycle. To allow for it, add --period {period}."


def _may_be_a_race(stream: Stream) -> bool:
    """Times in plain seconds look like any other score, but for the event's name."""
    boards = stream.boards
    guessed = len(boards.holders) > 1 and boards.better is None and not boards.timed
    return guessed and bool(_RACE.search(stream.series.name))


def _period(blocks: list[Block]) -> str | None:
    times = [block.times for block in blocks if block.times is not None]
    values = np.concatenate([block.values for block in blocks])
    cycle = suggest_period(values, np.concatenate(times) if times else None)
    if cycle is None:
        return None
    readings, seconds = cycle
    if seconds == DAY:
        return "24h"
    for unit, length in _UNITS:
        if seconds and seconds % length == 0 and seconds / length < 1000:
            return f"{seconds / length:.0f}{unit}"
    return f"{readings:g}"
