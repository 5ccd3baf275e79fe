"""The streams that the files hold, and the cutting of spooled rows into their blocks."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.ingest.files.spool import GROUP, LABEL, TIME
from monitor.ingest.files.table import tidy
from monitor.ingest.names import is_total
from monitor.model import Block, Series, TimeStyle

NO_GROUP = 0
CAPTURED = "captured"  # The one value column of a capture, where each stream is a group of its own.

_UNNAMED = re.compile("=column[0-9]+")  # Separators at the ends of lines leave such columns, empty.
_TYPESET = str.maketrans("‘’“”–—", "''\"\"--")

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


class Catalog:
    """In the spool a value is NaN for a skipped cell, and null where the row's file lacks the column."""

    def __init__(self) -> None:
        self.groups: dict[str, int] = {"": NO_GROUP}
        self.styles: set[TimeStyle] = set()
        self.dated = False
        self.ordered = False  # by a column that counts steps
        self._rows = 0
        self.race_times: set[_Key] = set()
        self.named: set[str] = set()  # value columns that the user asked for
        self.keeps_lone_group = False
        self.captured: dict[int, tuple[Series, bool]] = {}  # each with whether its readings have times
        self._spellings: dict[str, str] = {}
        self._columns: dict[str, str] = {}
        self._series: dict[_Key, Series] = {}
        self._waiting: Counter[_Key] = Counter()  # cells skipped before a stream's first reading

    def group(self, name: str) -> int:
        return self.groups.setdefault(name, len(self.groups))

    def table_group(self, name: str) -> int:
        """A word processor's apostrophes and dashes make no new group."""
        return self.group(self._spellings.setdefault(name.translate(_TYPESET), name))

    def capture(self, series: Series, dated: bool) -> int:
        group = self.group(series.name)
        self.captured.setdefault(group, (series, dated))
        return group

    def column(self, name: str, siblings: list[str]) -> str:
        """The spool's column for a table's. Files that differ in letter case continue one stream."""
        exact = sum(other.casefold() == name.casefold() for other in siblings) > 1
        key = "=" + (name if exact else name.casefold())
        self._columns.setdefault(key, name)
        return key

    @property
    def grouped(self) -> bool:
        return len(self.groups) - len(self.captured) > (1 if self.keeps_lone_group else 2)

    def without_readings(self) -> list[str]:
        names = list(self.groups)
        keys = (key for key in self._waiting if key[1] != CAPTURED and not _UNNAMED.fullmatch(key[1]))
        return [self._name(names[group], self._columns[column]) for group, column in keys]

    def blocks(self, frame: pl.DataFrame) -> Iterator[Block]:
        times, names = frame[TIME].to_numpy(), list(self.groups)
        places = times if self.ordered else np.arange(self._rows, self._rows + frame.height, dtype=float)
        self._rows += frame.height
        labels = frame.get_column(LABEL, default=None)
        columns = [
            (column.name, column.to_numpy(), column.is_not_null().to_numpy() if column.has_nulls() else None)
            for column in frame.drop(TIME, GROUP, LABEL, strict=False)
        ]
        for group, rows in _rows_by_group(frame):
            for column, values, present in columns:
                own = rows if present is None else rows[present[rows]]
                read = values[own]
                gaps = np.isnan(read)
                kept, read = (own[~gaps], read[~gaps]) if gaps.any() else (own, read)
                key, skipped = (group, column), len(own) - len(kept)
                if key not in self._series:
                    if not len(kept):
                        self._waiting += {key: skipped} if skipped else {}
                        continue
                    self._series[key] = self._describe(key, names[group], read)
                    skipped += self._waiting.pop(key, 0)
                if len(own):
                    dated = self.captured[group][1] if column == CAPTURED else self.dated
                    yield Block(
                        self._series[key],
                        read,
                        times[kept] if dated else None,
                        None if labels is None else _Labels(labels, kept),
                        skipped,
                        None if dated else places[kept],
                    )

    def _name(self, group: str, field: str) -> str:
        return f"{group}#{field}" if group and self.grouped else field

    def _describe(self, key: _Key, group: str, leading: NDArray[np.float64]) -> Series:
        if key[1] == CAPTURED:
            return self.captured[key[0]][0]
        field, topic = self._columns[key[1]], group if self.grouped else ""
        subject = topic if topic and field.lower() in ("state", "value") else field
        total = key[1] not in self.named and is_total(subject) and _accumulates(leading)
        style = min(self.styles, default=TimeStyle.UTC)  # The finest comes first.
        return Series(self._name(group, field), topic, field, style, key in self.race_times, total)


def _rows_by_group(frame: pl.DataFrame) -> Iterator[tuple[int, NDArray[np.intp]]]:
    if GROUP not in frame.columns:
        yield NO_GROUP, np.arange(frame.height)
        return
    groups = frame[GROUP].fill_null(NO_GROUP).to_numpy()
    # numpy's stable sort of 16-bit numbers is a radix sort.
    order = np.argsort(groups.astype(np.uint16) if groups.max() < 1 << 16 else groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield int(groups[rows[0]]), rows


def _accumulates(values: NDArray[np.float64]) -> bool:
    """Whether the values only rise, apart from a rare fall back to near zero."""
    falls = values[1:] < values[:-1]
    resets = falls & (values[1:] <= values[:-1] / 2)
    return bool(resets.sum() <= 0.1 * len(falls) and (falls & ~resets).sum() <= 0.001 * len(falls))
