"""One table's rows, parsed for the spool, with an account of what was skipped."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce
from itertools import starmap
from math import log
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.ingest.files.catalog import NO_GROUP, Catalog
from monitor.ingest.files.guess_groups import names_entities
from monitor.ingest.files.kinds import Column, Content
from monitor.ingest.files.layout import TableLayout
from monitor.ingest.files.numbers import NumberReader, shown_mark
from monitor.ingest.files.spool import GROUP, LABEL, TIME
from monitor.ingest.files.table import FAULT, LINE, Choices, Skipped, Table, cells, has_footer, tidy
from monitor.ingest.names import names_competitor
from monitor.ingest.values import OPC_GOOD, is_bad
from monitor.model import TimeStyle
from monitor.model.hints import unit_in
from monitor.model.spelling import counted, listed, quoted
from monitor.model.units import convert, factor, scale_of


class RowReader:
    def __init__(self, table: Table, layout: TableLayout, choices: Choices, catalog: Catalog) -> None:
        self._table, self._layout, self._choices, self._catalog = table, layout, choices, catalog
        nearby = shown_mark([cell for column in layout.values for cell in column.examples])
        self._readers = {it: NumberReader(table, it, choices, nearby) for it in layout.values}
        for reader in self._readers.values():  # An event may have only one result.
            reader.takes_race_times |= bool(layout.groups and layout.label)
        spellings = Counter(name.casefold() for name in table.names)
        self._keys = {it: catalog.column(it.name, spellings[it.name.casefold()] > 1) for it in layout.values}
        for column, key in self._keys.items():
            below = "".join(table.units[column.position : column.position + 1]).strip("()[] ")
            catalog.units[None, key] = unit_in(column.name) or unit_in(f"({below})")
        self._unrelated: dict[str, set[str]] = {}  # by column, units that do not convert
        catalog.of_results |= layout.label is not None and names_competitor(layout.label.name)
        self._readings = dict.fromkeys(layout.values, 0)
        self._skipped: dict[tuple[str, str], Skipped] = {}
        self._group_of: dict[str, int] = {}
        self._rows = 0
        if choices.value:
            catalog.named.update(self._keys.values())
        catalog.keeps_lone_group |= any(choices.by or names_entities(column) for column in layout.groups)

    def frames(self) -> Iterator[pl.DataFrame]:
        yield from starmap(self._parse, self._with_times())
        self._catalog.styles |= self._layout.clock.styles
        self._check()

    def _with_times(self) -> Iterator[tuple[pl.DataFrame, NDArray[np.float64]]]:
        """Times are the dearest cells, so another core reads them while this one does the rest."""
        clock = self._layout.clock
        reading: list[tuple[pl.DataFrame, Future[NDArray[np.float64]]]] = []
        with ThreadPoolExecutor(1) as pool:
            for frame in map(self._without_totals, self._table.frames()):
                if frame.height:
                    done = [(rows, times.result()) for rows, times in reading]
                    clock.prepare(frame)
                    reading = [(frame, pool.submit(clock.read, frame))]
                    yield from done
            yield from ((rows, times.result()) for rows, times in reading)

    def _without_totals(self, frame: pl.DataFrame) -> pl.DataFrame:
        if has_footer(frame):
            self._skip("row", "of totals", frame, np.array([frame.height - 1]))
            return frame.head(-1)
        return frame

    def _parse(self, frame: pl.DataFrame, times: NDArray[np.float64]) -> pl.DataFrame:
        dropped = self._unusable(frame, times)
        parsed = [pl.Series(TIME, np.where(dropped, -np.inf, times))]
        groups = np.full(frame.height, NO_GROUP)
        if self._layout.groups:
            parsed.append(self._groups(frame))
            groups = parsed[-1].to_numpy()
        if self._layout.label:
            parsed.append(cells(frame, self._layout.label.position).alias(LABEL))
        for column, reader in self._readers.items():
            numbers, key = reader.read(frame), self._keys[column]
            numbers.values[dropped] = np.nan
            for flags, flag in self._layout.flags.get(column, ()):
                flagged = _flagged(flag, cells(frame, flags.position))
                numbers.values[flagged] = np.nan
                self._skip("cell", f"of {column.name} that {flags.name} flags as bad", frame, flagged, flags)
            beside = self._layout.units.get(column)
            if (units := cells(frame, beside.position) if beside else numbers.units) is not None:
                self._convert(column, numbers.values, units, groups)
            self._readings[column] += int(np.count_nonzero(~np.isnan(numbers.values)))
            self._catalog.race_times.update((it, key) for it in np.unique(groups[numbers.race_times]))
            unreadable = numbers.unreadable[~dropped[numbers.unreadable]]
            self._skip("cell", f"of {column.name} with no number", frame, unreadable, column)
            parsed.append(pl.Series(key, numbers.values))
        self._rows += frame.height
        return pl.DataFrame(parsed)

    def _convert(
        self, column: Column, values: NDArray[np.float64], units: pl.Series, groups: NDArray[Any]
    ) -> None:
        """A stream's unit is the one nearest to having no prefix, among those of its leading rows."""
        table = pl.DataFrame({"group": groups, "unit": units.str.strip_chars()}).with_row_index().drop_nulls()
        found = table.group_by("group", "unit", maintain_order=True).agg("index").iter_rows()
        for group, unit, rows in sorted(found, key=lambda it: abs(log(scale_of(it[1])[1]))):
            target = self._catalog.units.setdefault((group, self._keys[column]), unit[:16])
            if factor(unit, target) is None:
                self._unrelated.setdefault(column.name, {target}).add(unit)
            elif unit != target:
                values[rows] = [convert(value, unit, target) for value in values[rows].tolist()]

    def _unusable(self, frame: pl.DataFrame, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        faulty = np.zeros(frame.height, bool)
        if FAULT in frame.columns:
            faulty = frame[FAULT].is_not_null().to_numpy()
            for fault in frame[FAULT].drop_nulls().unique(maintain_order=True):
                self._skip("row", f"with {fault}", frame, (frame[FAULT] == fault).arg_true().to_numpy())
        untimed = np.flatnonzero(np.isnan(times) & ~faulty)
        if len(untimed):
            self._skip("row", "with no readable time", frame, untimed, self._layout.clock.columns[0])
        return faulty | np.isnan(times)

    def _groups(self, frame: pl.DataFrame) -> pl.Series:
        parts = [cells(frame, column.position).fill_null("") for column in self._layout.groups]
        joined = reduce(lambda left, right: left + "\x1f" + right, parts)
        for text in joined.unique(maintain_order=True).to_list():
            if text not in self._group_of:
                name = "/".join(tidy(part) or "(blank)" for part in text.split("\x1f"))
                self._group_of[text] = self._catalog.table_group(name)
        return joined.replace_strict(self._group_of, return_dtype=pl.UInt32).alias(GROUP)

    def _skip(
        self, noun: str, reason: str, frame: pl.DataFrame, rows: NDArray[np.intp], shown: Column | None = None
    ) -> None:
        if len(rows):
            first = int(rows[0])
            example = cells(frame, shown.position)[first] if shown else None
            self._skipped.setdefault((noun, reason), Skipped(frame[LINE][first], example)).count += len(rows)

    def _check(self) -> None:
        first = self._skipped.get(("row", "with no readable time"))
        if first and 2 * first.count > self._rows:
            raise InputError(
                f"{self._table.at(first.line)}: {quoted(first.example)} is not a time, nor are most others; "
                "name the time column with --time, or keep the rows' order with --time none"
            )
        for column, readings in self._readings.items():
            text = self._skipped.get(("cell", f"of {column.name} with no number"))
            if self._choices.value and text and not readings:
                raise InputError(
                    f"{self._table.at(text.line)}: {quoted(text.example)} is not a number, "
                    f"nor is anything else in column {column.name}"
                )

    def guesses(self) -> str | None:
        """What was chosen for the user, in one line. Ask once every file has been read."""
        layout, choices, parts = self._layout, self._choices, []
        if self._table.low_header:
            parts.append(f"header on {self._table.row_word} {self._table.low_header}")
        if choices.time is None or len(layout.clock.columns) > 1 or not layout.clock.is_plain:
            parts.append(layout.clock.describe())
        if not choices.value:
            found = [it.name for it in layout.values if self._readings[it] or it.kind is not Content.GAP]
            parts.append(f"values from {listed(found) or 'no column'}")
        if layout.groups and choices.by is None and self._catalog.grouped:
            parts.append(f"grouped by {' + '.join(column.name for column in layout.groups)}")
        if layout.label and choices.label is None:
            parts.append(f"labels from {layout.label.name}")
        if layout.left_out:
            reasons = dict.fromkeys(layout.left_out.values())
            kinds = (
                (listed(name for name, why in layout.left_out.items() if why == it), it) for it in reasons
            )
            parts.append("left out " + ", ".join(f"{names} ({why})" for names, why in kinds))
        return "; ".join(parts) + "." if parts else None

    def warnings(self) -> Iterator[str]:
        source = self._table.source
        for (noun, reason), first in self._skipped.items():
            example = f": {quoted(first.example)}" if first.example else ""
            place = first.place(self._table.row_word)
            yield f"{source}: skipped {counted(first.count, noun)} {reason}{place}{example}."
        for name, units in self._unrelated.items():
            yield f"{source}: {name} mixes units ({listed(sorted(units), 4)}), which do not convert."
        for column in self._layout.doubts[:1]:
            yield f"{source}: {column.name} may tell streams apart. If so, add --by '{column.name}'."
        if {TimeStyle.UTC, TimeStyle.LOCAL} <= self._layout.clock.styles:
            yield f"{self._table.source}: only some times have a zone; the others are taken as UTC."


def _flagged(flag: str, marks: pl.Series) -> NDArray[np.intp]:
    kinds = marks.drop_nulls().unique()
    is_opc = str(OPC_GOOD) in kinds
    bad = [
        it
        for it in kinds
        if is_bad(flag, int(it) if it.removeprefix("-").isdecimal() and len(it) < 20 else it.strip(), is_opc)
    ]
    return marks.is_in(bad).arg_true().to_numpy() if bad else np.array([], np.intp)
