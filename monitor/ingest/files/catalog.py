"""The streams that the files hold, and the cutting of spooled rows into their blocks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.config import Rules, StreamOptions
from monitor.ingest.files.spool import GROUP, LABEL, TIME
from monitor.ingest.files.table import tidy
from monitor.ingest.names import is_value
from monitor.ingest.payloads.rows import bounded
from monitor.ingest.values import narrowed
from monitor.model import Block, Series, TimeStyle, format_value
from monitor.model.hints import suggested, with_hint
from monitor.model.screen import Screen
from monitor.model.sentinels import shared_sentinels
from monitor.model.spelling import counted, listed

NO_GROUP = 0
CAPTURED = "captured"  # The one value column of messages, where each stream is a group of its own.

_UNNAMED = re.compile(r"(?:^|#)column[0-9]+$")  # Separators at the ends of lines leave such columns, empty.
_TYPESET = str.maketrans("‘’“”–—", "''\"\"--")
_LONGEST_NAME = 4096

_Key = tuple[int, str]  # a group, and a value column of the spool


@dataclass(frozen=True)
class _Labels:
    texts: pl.Series
    rows: NDArray[np.intp]

    @cached_property
    def _tidied(self) -> list[str | None]:
        texts = self.texts.gather(self.rows).to_list()
        tidied = {text: tidy(text or "") or None for text in set(texts)}
        return [tidied[text] for text in texts]

    def __getitem__(self, position: int) -> str | None:
        return self._tidied[position]


@dataclass
class _Stream:
    series: Series
    dated: bool
    options: StreamOptions | None  # None where its gaps were found as its messages were read
    screen: Screen
    started: bool = False
    skipped: int = 0  # cells before its first reading


class Catalog:
    """In the spool a value is NaN for a skipped cell, and null where the row's file lacks the column."""

    def __init__(self, rules: Rules) -> None:
        self.groups: list[str] = [""]
        self.styles: set[TimeStyle] = set()
        self.dated = False
        self.ordered = False  # by a column that counts steps
        self.race_times: set[_Key] = set()
        self.units: dict[tuple[int | None, str], str] = {}  # Under None, that of a whole column.
        self.named: set[str] = set()  # value columns that the user asked for
        self.of_results = False
        self.keeps_lone_group = False
        self.captured: dict[int, tuple[Series, bool]] = {}  # each with whether its readings have times
        self.gaps: defaultdict[str, Counter[float]] = defaultdict(Counter)  # by stream
        self.resent = 0
        self._rules, self._rows = rules, 0
        self._spellings: dict[str, int] = {}
        self._columns: dict[str, str] = {}
        self._streams: dict[_Key, _Stream | None] = {}

    def new_capture(self, name: str = "") -> int:
        self.groups.append(name)
        return len(self.groups) - 1

    def table_group(self, name: str) -> int:
        """A word processor's apostrophes and dashes make no new group, nor does the case of an event."""
        plain = narrowed(name.casefold().rstrip(".") if self.of_results else name).translate(_TYPESET)
        if plain not in self._spellings:
            self._spellings[plain] = self.new_capture(name)
        return self._spellings[plain]

    def column(self, name: str, exact: bool) -> str:
        """The spool's column for a table's. Files that differ in letter case continue one stream."""
        key = "=" + (name if exact else name.casefold())
        self._columns.setdefault(key, name)
        return key

    @property
    def grouped(self) -> bool:
        return len(self._spellings) > (0 if self.keeps_lone_group else 1)

    def without_readings(self) -> list[str]:
        names = (it.series.name for it in self._streams.values() if it and not it.started)
        return [name for name in names if not _UNNAMED.search(name)]

    def remarks(self) -> Iterator[str]:
        found: defaultdict[float, dict[str, int]] = defaultdict(dict)
        for name, gaps in self.gaps.items():
            for value, count in gaps.items():
                found[value][name] = count
        for value, counts in found.items():
            times = counted(sum(counts.values()), "time")
            yield f"Took {format_value(value)} for a gap {times}, in {listed(counts)}; see `missing`."
        if self.resent:
            yield f"Left out {counted(self.resent, 'repeat')} of what had been counted already."

    def blocks(self, frame: pl.DataFrame) -> Iterator[Block]:
        times, labels = frame[TIME].to_numpy(), frame.get_column(LABEL, default=None)
        places = times if self.ordered else np.arange(self._rows, self._rows + frame.height, dtype=float)
        self._rows += frame.height
        columns = [
            (column.name, column.to_numpy(), column.is_not_null().to_numpy() if column.has_nulls() else None)
            for column in frame.drop(TIME, GROUP, LABEL, strict=False)
        ]
        ranges = ((np.fmin.reduce(values), np.fmax.reduce(values)) for _, values, _ in columns)
        shared = shared_sentinels(ranges) if len(columns) > 1 else set()
        for group, rows in _rows_by_group(frame):
            for column, values, present in columns:
                own = rows if present is None else rows[present[rows]]
                stream = self._streams.get((group, column))
                if not len(own) or (stream := stream or self._open(group, column)) is None:
                    continue
                kept, read = self._without_gaps(stream, own, values[own], shared)
                stream.skipped += len(own) - len(kept)
                if stream.started or len(kept):
                    skipped, stream.skipped, stream.started = stream.skipped, 0, True
                    when, order = (times[kept], None) if stream.dated else (None, places[kept])
                    holders = None if labels is None else _Labels(labels, kept)
                    yield Block(stream.series, read, when, holders, skipped, order)

    def _without_gaps(
        self, stream: _Stream, rows: NDArray[np.intp], values: NDArray[np.float64], shared: set[float]
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        if (gaps := np.isnan(values)).any():
            rows, values = rows[~gaps], values[~gaps]
        found = stream.options and stream.screen.find_gaps(values, stream.series, stream.options, shared)
        for gap in found or ():
            if not (real := values != gap).all():
                self.gaps[stream.series.name][gap] += len(real) - int(real.sum())
                rows, values = rows[real], values[real]
        return rows, values

    def _open(self, group: int, column: str) -> _Stream | None:
        if column == CAPTURED:
            stream = _Stream(*self.captured[group], None, Screen()) if group in self.captured else None
            return self._streams.setdefault((group, column), stream)
        field, topic = self._columns[column], self.groups[group] if self.grouped else ""
        name = bounded(f"{topic}#{field}" if topic else field, _LONGEST_NAME)
        style = min(self.styles, default=TimeStyle.UTC)  # The finest comes first.
        unit = self.units.get((group, column)) or self.units.get((None, column), "")
        series = Series(name, topic, field, style, (group, column) in self.race_times, unit=unit)
        subject = [
            it for it in (field.rpartition(".")[2], field, *topic.split("/")[::-1]) if it and not is_value(it)
        ]
        hint = "measurement" if self.of_results else next(filter(None, map(suggested, subject[:2])), "")
        series = replace(series, role="measurement") if column in self.named else with_hint(series, hint)
        stream = _Stream(series, self.dated, self._rules.for_stream(topic, field), Screen())
        return self._streams.setdefault((group, column), stream)


def _rows_by_group(frame: pl.DataFrame) -> Iterator[tuple[int, NDArray[np.intp]]]:
    if GROUP not in frame.columns:
        yield NO_GROUP, np.arange(frame.height)
        return
    groups = frame[GROUP].fill_null(NO_GROUP).to_numpy()
    # numpy's stable sort of 16-bit numbers is a radix sort.
    order = np.argsort(groups.astype(np.uint16) if groups.max() < 1 << 16 else groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield int(groups[rows[0]]), rows
