"""Parsed rows, kept until every file is read and then given back in time order.

This is an external merge sort whose merge opens a page only when its first row is due. So
memory holds just the pages that overlap in time: one or two for files in order or newest first.
"""

import io
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from monitor.errors import InputError

TIME, GROUP, LABEL = "time", "group", "label"

# A round grows with the count of groups, since every block has a fixed cost in the engine.
ROUND_BYTES = 4 << 20
_ROUND_BYTES_A_GROUP = 6 << 10
_MOST_ROUND_BYTES = 10 << 20
_PAGE_ROWS = 32_768
_LEAST_PAGE_ROWS = 256
_PAGES_WHEN_SHUFFLED = 16


class _Page(NamedTuple):
    start: float
    order: tuple[int, int]  # file and offset: rows with equal times keep this order
    size: int


class Spool:
    def __init__(self, storage: IO[bytes]) -> None:
        self._storage = storage
        self._pages: list[_Page] = []
        self.rows = self.repeats = 0

    def add(self, file: int, frame: pl.DataFrame) -> None:
        page_rows = _PAGE_ROWS
        if not frame[TIME].is_sorted():
            frame = _in_time_order(frame)
            page_rows = max(_LEAST_PAGE_ROWS, frame.height // _PAGES_WHEN_SHUFFLED)
        self.rows += frame.height
        for page in frame.iter_slices(page_rows):
            packed = io.BytesIO()
            page.write_ipc(packed, compression="uncompressed", compat_level=pl.CompatLevel.oldest())
            try:
                offset = self._storage.tell()
                size = self._storage.write(packed.getvalue())
                self._storage.flush()
            except OSError as error:
                raise InputError(
                    f"cannot write a temporary file: {error.strerror}; set TMPDIR to a roomier folder"
                ) from None
            self._pages.append(_Page(page[TIME][0], (file, offset), size))

    def holds(self, file: int) -> bool:
        return any(page.order[0] == file for page in self._pages)

    def in_order(self, groups: int, dated: bool) -> Iterator[pl.DataFrame]:
        """Frames that each end before the next begins. A `dated` row that an earlier file has is left out."""
        pages = sorted(self._pages)
        opened: dict[tuple[int, int], pl.DataFrame] = {}
        size, limit = 0, min(ROUND_BYTES + groups * _ROUND_BYTES_A_GROUP, _MOST_ROUND_BYTES)
        for page, following in zip(pages, [*pages[1:], None], strict=False):
            self._storage.seek(page.order[1])
            opened[page.order] = pl.read_ipc(self._storage.read(page.size))
            size += page.size
            if following is None or size >= limit:
                size = 0
                due = _take_due(opened, following)
                merged = pl.concat([frame for _, frame in due], how="diagonal", rechunk=True)
                if dated and due[0][0] != due[-1][0]:
                    file = pl.Series(np.repeat([file for file, _ in due], [frame.height for _, frame in due]))
                    first = pl.col("file") == pl.col("file").min().over(merged.columns)
                    merged = merged.with_columns(file=file).filter(first).drop("file")
                    self.repeats += len(file) - merged.height
                yield merged if merged[TIME].is_sorted() else _in_time_order(merged)


def _take_due(
    opened: dict[tuple[int, int], pl.DataFrame], following: _Page | None
) -> list[tuple[int, pl.DataFrame]]:
    """Remove the rows that come before any row of the pages still closed. Each part has its file."""
    due = []
    for order in sorted(opened):
        frame = opened.pop(order)
        count = frame.height
        if following:
            times = frame[TIME].to_numpy()
            count = int(
                np.searchsorted(times, following.start, "right" if order < following.order else "left")
            )
        if count:
            due.append((order[0], frame.head(count)))
        if count < frame.height:
            opened[order] = frame.slice(count)
    return due


def _in_time_order(frame: pl.DataFrame) -> pl.DataFrame:
    return frame[np.argsort(frame[TIME].to_numpy(), kind="stable")]
