"""From paths to blocks.

Every file is parsed to the end, into a spool, before the first block comes out. So a bad cell or
a step back in time in the last row is known in time, and nothing emitted has to be taken back.
"""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from monitor.errors import InputError
from monitor.ingest.dates import DateOrder
from monitor.ingest.files.catalog import Catalog
from monitor.ingest.files.clocks import DateClock, NumberClock
from monitor.ingest.files.date_columns import UnsettledDates
from monitor.ingest.files.formats import open_source
from monitor.ingest.files.layout import lay_out
from monitor.ingest.files.messages import MessageReader
from monitor.ingest.files.rows import RowReader
from monitor.ingest.files.sources import Source
from monitor.ingest.files.spool import Spool
from monitor.ingest.files.table import Choices, NoRows, Table
from monitor.model import Block
from monitor.model.spelling import counted, listed

Paths = Iterable[str | os.PathLike[str]]
Progress = Callable[[str, float], None]  # "reading" or "replaying", and the share of the rows handed over

_SPOOL_IN_MEMORY = 4 << 20


def read_blocks(paths: Paths, **options: Any) -> Iterator[Block]:
    """Each stream's blocks in time order. The options are those of `read_rounds`."""
    for blocks in read_rounds(paths, **options):
        yield from blocks


def read_rounds(paths: Paths, progress: Progress = lambda *_: None, **options: Any) -> Iterator[list[Block]]:
    """Lists with at most one block a stream. No reading of a list is later than any of the next.

    `options` are the fields of `Choices`. The path `-` is standard input.
    """
    choices = Choices(**options)
    with ExitStack() as cleanup:
        sources = [Source(path, cleanup) for path in paths]
        spool = Spool(cleanup.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY)))
        catalog = Catalog(choices.rules)
        for remark in _Intake(sources, spool, choices, progress, catalog).read_all():
            choices.note(remark)
        dated = catalog.dated or (bool(catalog.captured) and all(it for _, it in catalog.captured.values()))
        rows, found = 0, False
        for frame in spool.in_order(len(catalog.groups) - 1, dated):
            rows += frame.height
            progress("replaying", rows / spool.rows)
            if blocks := list(catalog.blocks(frame)):
                found = True
                yield blocks
        catalog.resent += spool.repeats
        for remark in catalog.remarks():
            choices.note(remark)
        empty = catalog.without_readings()
        if not found:
            where = f" in {listed(empty)}" if empty else ""
            raise InputError(f"{listed(source.name for source in sources)}: no readings{where}")
        if empty:
            choices.note(f"No numbers in {listed(empty)}.")


@dataclass
class _Intake:
    sources: list[Source]
    spool: Spool
    choices: Choices
    progress: Progress
    catalog: Catalog
    date_order: DateOrder | None = None
    bytes_read: int = 0
    dated: dict[bool, str] = field(default_factory=dict)  # a table with dates, and one without
    guesses: dict[str, list[str]] = field(default_factory=dict)  # and the files they were made for
    warnings: list[str] = field(default_factory=list)

    def read_all(self) -> Iterator[str]:
        """Fill the spool. Gives what was guessed and skipped."""
        unsettled, messages = [], MessageReader(self.choices, self.catalog)
        for file in sorted(range(len(self.sources)), key=lambda at: self.sources[at].head(1) in (b"{", b"[")):
            try:
                self._read(file, messages)
            except UnsettledDates:
                if self.spool.holds(file):
                    raise
                unsettled.append(file)
            except NoRows as error:
                if len(self.sources) == 1:
                    raise
                self.warnings.append(f"{error}.")
        for file in unsettled:
            self._read(file, messages)
        messages.finish(listed(source.name for source in self.sources))
        for guess, names in self.guesses.items():
            others = f" and {counted(len(names) - 1, 'more file')}" if len(names) > 1 else ""
            yield f"{names[0]}{others}: {guess}"
        yield from self.warnings + messages.warnings

    def _read(self, file: int, messages: MessageReader) -> None:
        source = self.sources[file]
        # A JSON file continues the streams of a table only if it is read as one.
        opened = open_source(source, self.choices, bool(self.dated))
        if isinstance(opened, Table):
            reader = self._row_reader(opened)
            self._spool(file, reader.frames())
            guess = reader.guesses()
            self.warnings += reader.warnings()
        else:
            self._spool(file, messages.frames(opened))
            guess = messages.guesses(opened)
        if guess:
            self.guesses.setdefault(guess, []).append(source.name)
        self.bytes_read += source.size

    def _row_reader(self, table: Table) -> RowReader:
        layout = lay_out(table, self.choices)
        if isinstance(layout.clock, DateClock):
            layout.clock.settle(layout.clock.columns[0].sample, self.choices.form.day_first, self.date_order)
            self.date_order = layout.clock.order or self.date_order
        self.catalog.dated = layout.clock.dated
        self.catalog.ordered = isinstance(layout.clock, NumberClock)
        self.dated.setdefault(layout.clock.dated, table.source)
        if len(self.dated) > 1:
            raise InputError(
                f"{self.dated[True]} has dates and {self.dated[False]} has none; "
                "name their time column with --time, or keep the rows' order with --time none"
            )
        return RowReader(table, layout, self.choices, self.catalog)

    def _spool(self, file: int, frames: Iterable[pl.DataFrame]) -> None:
        source, total = self.sources[file], max(sum(source.size for source in self.sources), 1)
        for frame in frames:
            self.spool.add(file, frame)
            self.progress("reading", min((self.bytes_read + source.share_read * source.size) / total, 1))
