"""The command that adds history to streams. Each stream gets all of its share, or in a crash none."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.engine import Engine, Stream, merging
from monitor.engine.blocks import is_repeat
from monitor.engine.rebuild import out_of_range
from monitor.engine.stored import StoredReadings
from monitor.errors import InputError
from monitor.model import Block, Series, TimeStyle, format_time
from monitor.model.units import factor
from monitor.service.commands import Command, Result
from monitor.service.import_mapping import map_sources
from monitor.store import Store
from monitor.store.drafts import Draft, Drafts, revise
from monitor.store.rederiving import rederive

_QUARTER_HOUR = 900  # Every zone changes its offset on one.
_CAUSE = "shows no change against its imported history"


class Source(Struct):
    """One stream of the files. Values and times are little-endian doubles."""

    series: Series
    values: bytes
    times: bytes
    labels: list[str | None] | None = None

    @classmethod
    def from_blocks(cls, blocks: Iterable[Block]) -> list[Self]:
        by_name = defaultdict(list)
        for block in blocks:
            if len(block.values):
                by_name[block.series.name].append(block)
        return [cls._joined(own) for own in by_name.values()]

    @classmethod
    def _joined(cls, blocks: list[Block]) -> Self:
        values = np.concatenate([block.values for block in blocks], dtype="<f8")
        times = [np.full(len(b.values), np.nan) if b.times is None else b.times for b in blocks]
        labels = None
        if any(block.labels is not None for block in blocks):
            labels = [
                None if b.labels is None else b.labels[at] for b in blocks for at in range(len(b.values))
            ]
        return cls(blocks[-1].series, values.tobytes(), np.concatenate(times, dtype="<f8").tobytes(), labels)

    def arrays(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        count = len(self.values) // 8
        if not count or {len(self.values), len(self.times), 8 * len(self.labels or range(count))} != {
            8 * count
        }:
            raise InputError(f"{self.series.name} needs as many times and labels as values, and at least one")
        values, times = np.frombuffer(self.values, "<f8"), np.frombuffer(self.times, "<f8")
        if not np.isfinite(values).all() or not np.isfinite(times).all():
            raise InputError(
                f"{self.series.name} has readings without a time; name the time column with --time"
            )
        return values, times


class Mapped(Struct):
    """What becomes of one source."""

    source: str
    stream: str | None
    readings: int
    first_time: str | None
    last_time: str | None
    new: bool = False
    added: int = 0
    overlap: int = 0


class Import(Command):
    verb, rebuilds = "import", True
    sources: list[Source]
    aliases: list[str] = field(default_factory=list)  # SOURCE=STREAM
    dry_run: bool = False
    create: bool = False

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        names = [source.series.name for source in self.sources]
        targets, notes = map_sources(names, store.engine.streams, self.aliases, self.create)
        if not targets and not self.dry_run:
            raise InputError(f"nothing was imported. {' '.join(notes[:3])}".removesuffix("."))
        mapped = [self._describe(source, targets.get(source.series.name)) for source in self.sources]
        result.more, result.notes = {"dry_run": self.dry_run, "sources": mapped}, notes
        for name in dict.fromkeys(targets.values()):
            shares = [pair for pair in zip(self.sources, mapped, strict=True) if pair[1].stream == name]
            add, count = partial(self._add, store.engine, name, shares), sum(m.readings for _, m in shares)
            part = yield from revise(store, name, add, count)
            result.changed += part.changed
            result.notes += part.notes
            yield

    def _describe(self, source: Source, target: str | None) -> Mapped:
        _, times = source.arrays()
        first, last = (
            format_time(float(end), source.series.time_style) for end in (times.min(), times.max())
        )
        return Mapped(source.series.name, target, len(times), first, last)

    def _add(self, engine: Engine, name: str, shares: list[tuple[Source, Mapped]], drafts: Drafts) -> Result:
        is_new, result = name not in drafts, Result()
        if is_new:
            topic, _, key = name.partition("#")
            series = replace(shares[0][0].series, name=name, topic=topic, field=key)
            drafts[name] = Draft(Stream(series, engine.options_for(series), generation=engine.generation))
        draft, stream = drafts[name], drafts[name].stream
        if stream.options.ignore or (is_new and len(engine.streams) >= (engine.max_streams or np.inf)):
            cause = (
                "a rule ignores it" if stream.options.ignore else "there are `max_streams` streams already"
            )
            return Result(notes=[f"{name} gets nothing: {cause}."])
        rejected, lost = out_of_range(draft.stored), draft.stored.lost_of(stream)
        for source, mapped in shares:
            plan = merging.plan(stream, draft.stored, _history(source, stream, result.notes))
            mapped.new, mapped.added, mapped.overlap = is_new, len(plan.added), plan.overlap
            if mapped.added:
                draft.stored = merging.merge(stream, draft.stored, plan.added)
            if plan.too_old:
                result.notes.append(
                    f"{plan.too_old:,} readings of {mapped.source} are left out: they are older than all "
                    f"that is still stored of {name}, and may have been counted. `reset` it to import them."
                )
        if self.dry_run or not any(mapped.added for _, mapped in shares):
            return result
        draft.rebuild(_CAUSE)
        stream.skipped += out_of_range(draft.stored) - rejected
        stream.imported -= out_of_range(draft.stored) - rejected
        rederive(drafts, name, engine, _CAUSE)
        result.changed.append(name)
        if lost:
            result.notes.append(
                f"The first {lost:,} readings of {name} are no longer stored, so T stays as it was."
            )
        return result


def _history(source: Source, stream: Stream, notes: list[str]) -> StoredReadings:
    values, times = source.arrays()
    styles = source.series.time_style, stream.series.time_style
    if set(styles) == {TimeStyle.UTC, TimeStyle.LOCAL} and (offsets := _utc_offsets(times, styles[0])).any():
        times = times + offsets if styles[0] == TimeStyle.UTC else times - offsets
        zoneless = source.series.name if styles[0] == TimeStyle.LOCAL else stream.series.name
        notes.append(f"The times of {zoneless} have no zone, and are taken to be in this machine's.")
    if source.series.unit and stream.screen.keep_in(source.series.unit, stream.options) != source.series.unit:
        scale = factor(source.series.unit, stream.screen.unit)
        values = values * (scale or 1)
        remark = "and is converted" if scale else "which cannot be converted: its values go in as they are"
        notes.append(
            f"{stream.series.name} is in {stream.screen.unit}; "
            f"{source.series.name} is in {source.series.unit}, {remark}."
        )
    history = StoredReadings.uncounted(values, times, source.labels)
    if not stream.options.drop_repeats:
        return history
    latest, stream.last_offered = stream.last_offered, None
    repeats = np.array(
        [is_repeat(stream, *pair) for pair in zip(values.tolist(), times.tolist(), strict=True)]
    )
    stream.last_offered = latest
    return history[~repeats]


def _utc_offsets(times: NDArray[np.float64], style: TimeStyle) -> NDArray[np.float64]:
    def offset(moment: float) -> float:
        try:
            if style == TimeStyle.UTC:
                return time.localtime(moment).tm_gmtoff
            return moment - time.mktime((*time.gmtime(moment)[:8], -1))
        except (OverflowError, OSError, ValueError):
            return 0.0

    moments, which = np.unique(times // _QUARTER_HOUR * _QUARTER_HOUR, return_inverse=True)
    return np.array([offset(moment) for moment in moments.tolist()], np.float64)[which]
