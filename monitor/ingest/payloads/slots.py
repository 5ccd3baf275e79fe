"""The series of each watched field, and the reading in one that is more than a plain number."""

import re
from collections import Counter, defaultdict
from sys import getsizeof
from typing import Any
from zlib import crc32

from msgspec.structs import replace

from monitor.ingest.apart import is_numbered
from monitor.ingest.names import is_value
from monitor.ingest.payloads import outcome
from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.cells import as_value, find_label
from monitor.ingest.payloads.clocks import TIME_OF_DAY_TEXT, Trust, read_clock
from monitor.ingest.payloads.layout import A_TIMESTAMP, TIME_OF_DAY, Doubt, Group, Layout, Slot
from monitor.ingest.payloads.memory import Memory
from monitor.ingest.payloads.outcome import Collector, Omission
from monitor.ingest.payloads.rows import LONGEST_TOPIC, Declared, bounded
from monitor.ingest.values import OPC_GOOD, Value, is_bad
from monitor.model import Reading, Series, TimeStyle
from monitor.model.hints import suggested, with_hint

_Key = tuple[str, Group, str, TimeStyle]  # a topic, a group, a device and the style of its time
_Named = list[tuple[int, Series, Slot]]
_SERIES_BYTES = 300
_LONGEST_UNIT = 16
_MOST_NOTED = 20_000
_YOUNG = 64  # readings
_CODED = re.compile(r"[-+][0-9]{4},[0-9A-Z]")
_FULL_CLOCK = re.compile(r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]")
_DEVICE_VALUE = re.compile(r"=([^,]+)")


class SlotReader:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self.named = Cache(96 * MEGABYTE, _name)
        self._variants = Cache(32 * MEGABYTE, _variant)
        self.filling, self._hex = memory.subjects("filling"), memory.subjects("hex")

    def read(
        self, slot: Slot, series: Series, layout: Layout, cells: list[Any],
        time: float | None, label: str | None, into: Collector,
    ) -> None:  # fmt: skip
        cell = cells[slot.index]
        if type(cell) is str and "," in cell and not layout.decimal_comma and _CODED.fullmatch(cell):
            cell = self._without_code(series, cell)
        value = _settle(slot, cells, layout) if slot.doubt else as_value(cell, layout.decimal_comma)
        if (value is outcome.HEX or series.name in self._hex) and self._is_hex(series, cell, into):
            value = outcome.HEX
        if not isinstance(value, Value):
            into.leave_out(series.field, value, series.name)
        elif value.race_time and slot.may_be_clock and _FULL_CLOCK.fullmatch(cell):
            into.leave_out(series.field, TIME_OF_DAY)
        elif slot.flags and any(self._is_bad(series.topic, flag, cells[at]) for at, flag in slot.flags):
            into.leave_out(series.field, outcome.FLAGGED, series.name)
        else:
            unit = value.unit or (slot.unit_at is not None and cells[slot.unit_at])
            unit = unit[:_LONGEST_UNIT] if type(unit) is str else ""
            if value.race_time or unit:
                series = self._variants[series, value.race_time, unit, 0]
            into.readings.append(Reading(series, value.number, time, label))

    def note_filling(self, topic: str) -> None:
        """Rows on this topic come with blanks, and so will come again as they fill in."""
        if topic not in self.filling and len(topic) <= LONGEST_TOPIC and len(self.filling) < _MOST_NOTED:
            self.filling.add(topic)
            self._memory.set(f"filling {topic}", True)

    def mark_lists(self, topic: str, into: Collector, are_results: bool) -> None:
        """Tell each series of a message how it may repeat earlier messages: see `Series.listed`."""
        readings = into.readings
        if len(readings) == 1 and topic not in self.filling and not are_results:
            return
        by_stream, untimed = defaultdict(list), defaultdict(list)
        for reading in readings:
            if reading.time is not None:
                by_stream[reading.series.name].append(reading)
            elif reading.label:
                untimed[reading.series.name].append(reading)
        for name, own in untimed.items():
            if (are_results or len(own) > 1) and (again := {*map(id, self._sent_before(name, own))}):
                readings[:] = [reading for reading in readings if id(reading) not in again]
                into.leave_out("", outcome.RESENT)
        for own in by_stream.values():
            if len(own) > 1 or (own[0].label and topic in self.filling):
                distinct = len({(reading.time, reading.label) for reading in own}) == len(own)
                listed = 1 << (len(own) - 1).bit_length() if distinct else -1
                given, marked = None, own[0].series
                for reading in own:
                    if reading.series is not given:
                        given, marked = reading.series, self._variants[reading.series, False, "", listed]
                    reading.series = marked

    def _sent_before(self, stream: str, results: list[Reading]) -> list[Reading]:
        """A list of results without times that holds all of the last one is that list again, or grown."""
        marks = [crc32(f"{it.label} {it.value}".encode()) for it in results]
        before = Counter(self._memory.get(f"results {stream}", ()))
        self._memory.set(f"results {stream}", marks)
        if len(results) < 2 or not before <= Counter(marks):
            return []
        again = []
        for reading, mark in zip(results, marks, strict=True):
            again += [reading] * (before[mark] > 0)
            before[mark] -= 1
        return again

    def _without_code(self, series: Series, cell: str) -> str:
        """In +0050,1 NOAA's code of quality follows the number. An unusual digit there shows decimals."""
        note = f"decimals {series.name}"
        if cell[-1] in "0234678" and note not in self._memory.notes:
            self._memory.set(note, True)
        return cell if note in self._memory.notes else cell[:-2]

    def _is_hex(self, series: Series, cell: object, into: Collector) -> bool:
        """Once a field has shown 03E8, its 0399 is no decimal number either."""
        if type(cell) is str and series.name not in self._hex and len(self._hex) < _MOST_NOTED:
            self._hex.add(series.name)
            self._memory.set(f"hex {series.name}", len(cell))
            into.withdrawn = {**into.withdrawn, series.name: _YOUNG}
        return type(cell) is str and cell.isalnum() and self._memory.get(f"hex {series.name}") == len(cell)

    def _is_bad(self, topic: str, flag: str, cell: object) -> bool:
        note = f"opc {topic[:LONGEST_TOPIC]}"
        if cell == OPC_GOOD and flag[0] == "q" and note not in self._memory.notes:
            self._memory.set(note, True)
        return is_bad(flag, cell, note in self._memory.notes)


def _name(key: _Key) -> tuple[tuple[_Named, _Named], int]:
    """The slots in which a number needs no second look, and the others."""
    topic, group, device, style = key
    start, end = bounded(topic, LONGEST_TOPIC), f"{{{device}}}" if device else ""
    around = [*reversed(_DEVICE_VALUE.findall(device)), *reversed(start.rsplit("/", 4))]
    named: tuple[_Named, _Named] = [], []
    size = _SERIES_BYTES + getsizeof(topic) + getsizeof(device)
    for slot in group.slots:
        field = slot.field
        name = f"{start}#{field.path}{end}" if field.path else start + end
        path = (str(it) for it in (field.key, *reversed(field.parents), *around))
        subject = [it for it in path if it and not it.isdigit() and not is_value(it)]
        series = Series(name, topic, field.path, style, unit=slot.unit)
        series = with_hint(series, slot.hint or suggested(*subject[:2]))
        if field.declared is Declared.TOTAL:
            series = replace(series, role="total", total=True)
        size += _SERIES_BYTES + getsizeof(name) + getsizeof(field.path)
        named[bool(slot.doubt or slot.flags) or slot.unit_at is not None].append((slot.index, series, slot))
    return named, size


def _variant(key: tuple[Series, bool, str, int]) -> tuple[Series, int]:
    series, race_time, unit, listed = key
    unit = ("" if is_numbered(unit) else bounded(unit.strip())) or series.unit
    variant = replace(series, race_time=race_time or series.race_time, unit=unit, listed=listed)
    if series.role != "total":
        variant = with_hint(variant, "total" if series.total else series.role)
    return variant, size_of_series(series)


def size_of_series(series: Series) -> int:
    return _SERIES_BYTES + size_of((series.name, series.topic, series.field))


def _settle(slot: Slot, cells: list[Any], layout: Layout) -> Value | Omission:
    """The value of a field whose name left a doubt, and which did not give the time."""
    index, cell = slot.index, cells[slot.index]
    if slot.doubt is Doubt.LABEL:
        if type(cell) in (int, float):
            return as_value(cell, None)
        return outcome.THE_LABEL if index == find_label(layout.labels, cells, False)[0] else outcome.TEXT
    if index == layout.time_of_day and type(cell) is str and TIME_OF_DAY_TEXT.fullmatch(cell):
        return TIME_OF_DAY
    value = as_value(cell, layout.decimal_comma)
    if not isinstance(value, Value):
        return outcome.UNUSABLE_TIME if value is outcome.TEXT and slot.field.path else value
    if not value.race_time and read_clock(cell, Trust.HINTED):
        return A_TIMESTAMP
    if value.race_time or slot.doubt is Doubt.MEASUREMENT or layout.has_competitor:
        return value
    # Beside other numbers, or whole, a small `time` is far more often the time since boot than a sprint.
    others = (other.index for other in layout.slots if other.doubt is not slot.doubt)
    alone = all(as_value(cells[other], layout.decimal_comma) is outcome.TEXT for other in others)
    return value if alone and not value.number.is_integer() else A_TIMESTAMP
