"""Whole streams, gathered from a file's blocks, and lined up with each other."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from monitor.config import Rules, StreamOptions
from monitor.config.spans import parse_span
from monitor.errors import InputError
from monitor.model import Block, Series, format_time
from monitor.offline.series import Floats, Integers


class Sample(NamedTuple):
    """A stream's readings. `values` has a column for each stream if it pools several."""

    series: Series
    values: Floats
    times: Floats | None
    options: StreamOptions
    has_gaps: bool

    def time_of(self, reading: int) -> str | None:
        """For a reading counted from 1."""
        return (
            None
            if self.times is None
            else format_time(float(self.times[reading - 1]), self.series.time_style)
        )

    def period(self) -> int | None:
        """The cycle that the options give, in readings."""
        if self.options.period is None:
            return None
        span = parse_span(self.options.period)
        readings = span.readings or 0.0
        if span.seconds is not None:
            if self.times is None or (interval := float(np.median(np.diff(self.times)))) <= 0:
                raise InputError(
                    "a period given as a duration needs a time for each reading; give a count instead"
                )
            readings = span.seconds / interval
        if not 2 <= round(readings) <= len(self.values) / 2:
            raise InputError(
                f"the period is {readings:.4g} readings; it must be from 2 to half of {len(self.values)}"
            )
        return round(readings)


def gather(blocks: Iterable[Block], rules: Rules) -> list[Sample]:
    """Whole streams, without what the rules ignore or hold to be out of range."""
    parts: dict[str, list[Block]] = {}
    for block in blocks:
        parts.setdefault(block.series.name, []).append(block)
    samples = []
    for own in parts.values():
        options = rules.for_stream(own[0].series.topic, own[0].series.field)
        values = np.concatenate([block.values for block in own])
        lowest, highest = options.valid_range or (-np.inf, np.inf)
        valid = (values >= lowest) & (values <= highest)
        clocks = [block.times for block in own if block.times is not None]
        times = np.concatenate(clocks)[valid] if len(clocks) == len(own) else None
        if times is not None and not (len(times) and np.isfinite(times).all() and np.ptp(times)):
            times = None
        if not options.ignore:
            has_gaps = not valid.all() or any(block.skipped for block in own)
            samples.append(Sample(own[-1].series, values[valid], times, options, has_gaps))
    if not samples:
        raise InputError("the rules ignore every stream")
    return samples


def pooled(samples: Sequence[Sample]) -> Sample:
    """The streams side by side, at the times that all of them have."""
    clocks = [sample.times for sample in samples if sample.times is not None]
    first = samples[0]
    if len(clocks) == len(samples) and not all(np.array_equal(clock, clocks[0]) for clock in clocks):
        times = reduce(np.intersect1d, clocks)
        if any(np.count_nonzero(np.isin(clock, times)) > len(times) for clock in clocks):
            raise InputError("the streams cannot be lined up, because their times differ and some repeat")
        columns = [
            sample.values[np.intersect1d(times, clock, return_indices=True)[2]]
            for sample, clock in zip(samples, clocks, strict=True)
        ]
        return first._replace(values=np.column_stack(columns), times=times)
    uneven = len({len(sample.values) for sample in samples}) > 1 or any(s.has_gaps for s in samples)
    if uneven and len(clocks) < len(samples):
        raise InputError("streams with gaps or of different lengths need times to be lined up; give --time")
    return first._replace(values=np.column_stack([sample.values for sample in samples]))


def whole_cycles(values: Floats, places: Integers, period: int) -> Floats:
    """The readings of the cycles that have no gap."""
    cycles = places // period
    _, firsts = np.unique(places, return_index=True)
    complete = np.bincount(cycles[firsts]) == period
    return values[firsts][complete[cycles[firsts]]]
