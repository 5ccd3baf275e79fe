"""Messages saved in a file, read as the service reads them: by its decoder, and through its screens."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import polars as pl
from msgspec.structs import replace

from monitor.config import Limits, Rule, Rules, StreamOptions
from monitor.errors import InputError
from monitor.ingest.files.catalog import CAPTURED, Catalog
from monitor.ingest.files.spool import GROUP, LABEL, TIME
from monitor.ingest.files.table import Choices, Skipped
from monitor.ingest.payloads import Decoded, Decoder
from monitor.ingest.payloads.clocks import remember_order
from monitor.ingest.times import EARLIEST, Moment
from monitor.model import Reading, Series
from monitor.model.screen import RESENT, Screen
from monitor.model.spelling import counted, listed

LIMITS = Limits(payload_bytes=1 << 40, fields=20_000)  # A file may hold a whole database's answer.
_SCHEMA = pl.Schema({TIME: pl.Float64, GROUP: pl.UInt32, LABEL: pl.String, CAPTURED: pl.Float64})
_KEY = re.compile(r"((?:[^\\=]|\\.)*)=((?:[^\\,]|\\.)*),?")
_OPEN_DATE = re.compile(rb'"([0-9]{1,2})[-/]([0-9]{1,2})[-/][0-9]{4}\b')
_FRAME_CELLS = 400_000
_EXPLAINED = 20  # leading messages
_GAP = float("nan")


class Messages(NamedTuple):
    """Each with its line, time of arrival, topic and payload. Only those of a capture have topics."""

    source: str
    kind: str
    each: Iterable[tuple[int, Moment | None, str, bytes]]


@dataclass(slots=True)
class _Stream:
    series: Series
    group: int
    options: StreamOptions
    dated: bool  # as its first reading is
    latest: float = EARLIEST
    count: int = 0
    screen: Screen = field(default_factory=Screen)


class MessageReader:
    """One for all the files, which continue one another."""

    def __init__(self, choices: Choices, catalog: Catalog) -> None:
        form, rules = choices.form, choices.rules
        self._wanted, self._rules, self._catalog = choices.value, rules, catalog
        time, by, label = ("" if it == "none" else it for it in (choices.time, choices.by, choices.label))
        keys = None if by is None else tuple(filter(None, by.split(",")))
        flags = Rule(time_field=time, key_fields=keys, label_field=label, decimal_comma=form.decimal_comma)
        self._decoder = Decoder(Rules([flags, *rules.rules]), LIMITS)
        self._day_first = form.day_first
        self._streams: dict[str, _Stream] = {}
        self._left_out: dict[str, dict[str, None]] = {}  # fields, by the reason
        self._refused: dict[str, Skipped] = {}  # by reason; broken lines have none
        self.warnings: list[str] = []

    def frames(self, messages: Messages) -> Iterator[pl.DataFrame]:
        rows: list[Any] = []  # The cells of one after another, which spares the garbage collector.
        streams, decode, number = self._streams, self._decoder.decode, 0
        for number, (line, arrival, topic, payload) in enumerate(messages.each):
            is_explained = not topic and number < _EXPLAINED
            decoded = self._explain(payload, messages.source) if is_explained else decode(topic, payload)
            if decoded.reason or decoded.broken_lines or decoded.withdrawn:
                self._account(decoded, line)
            for reading in decoded.readings:
                series, time = reading.series, reading.time
                stream = streams.get(series.name) or self._open(reading, arrival)
                if series is not stream.series and (series.race_time or not stream.series.race_time):
                    stream.series = (
                        series if time is not None else replace(series, time_style=stream.series.time_style)
                    )
                if stream.dated and (time is not None or arrival):
                    stream.latest = arrival.seconds if time is None and arrival else time or 0.0
                value = stream.screen.admit(reading, stream.options)
                stream.count += 1
                if isinstance(value, str):
                    self._catalog.resent += value is RESENT
                    value = _GAP
                rows += stream.latest, stream.group, reading.label, value
            for name in decoded.gaps:
                if known := streams.get(name):
                    rows += known.latest, known.group, None, _GAP
            if len(rows) >= _FRAME_CELLS:
                yield _frame(rows)
                rows = []
        yield from [_frame(rows)] if rows else []
        if number == 0 and any(stream.dated and stream.count > 1 for stream in streams.values()):
            for name in [name for name, it in streams.items() if it.count == 1 and not it.dated]:
                self._left_out.setdefault("describes the document", {})[streams.pop(name).series.field] = None
        for reason, it in self._refused.items():
            what = f"skipped {counted(it.count, 'broken line')} of line protocol, from line {it.line} on."
            what = (
                f"no readings in {counted(it.count, 'message')}{it.place('line')}. {it.example}"
                if reason
                else what
            )
            self.warnings.append(f"{messages.source}: {what}")
        self._refused = {}

    def _explain(self, payload: bytes, source: str) -> Decoded:
        if len(dates := _OPEN_DATE.findall(payload)) > 1:  # A lone date may be no reading's.
            self._settle_order([(int(first), int(second)) for first, second in dates], source)
        explanation = self._decoder.explain("", payload)
        for name, phrase in explanation.left_out:
            if "gap" not in phrase:
                self._left_out.setdefault(phrase.partition(";")[0], {})[name] = None
        return explanation.decoded

    def _settle_order(self, dates: list[tuple[int, int]], source: str) -> None:
        """A document's later dates settle its earlier ones."""
        if self._day_first is None:
            self._day_first = next((first > 12 for first, second in dates if max(first, second) > 12), None)
        if self._day_first is None:
            raise InputError(
                f"{source}: its dates may have the day or the month first; add --day-first or --month-first"
            )
        remember_order("", self._day_first, self._decoder.memory)

    def _account(self, decoded: Decoded, line: int) -> None:
        for reason, count in ((decoded.reason or "", bool(decoded.reason)), ("", decoded.broken_lines)):
            if count:
                self._refused.setdefault(reason, Skipped(line, decoded.detail)).count += count
        for name, most in decoded.withdrawn.items():
            if name in self._streams and self._streams[name].count <= most:
                del self._streams[name]

    def _open(self, reading: Reading, arrival: Moment | None) -> _Stream:
        series = reading.series
        timed = replace(series, time_style=arrival.style) if arrival and reading.time is None else series
        options = self._rules.for_stream(series.topic, series.field)
        dated = reading.time is not None or arrival is not None
        self._streams[series.name] = _Stream(timed, self._catalog.new_capture(), options, dated)
        return self._streams[series.name]

    def guesses(self, messages: Messages) -> str:
        fields = {stream.series.field for stream in self._streams.values()}
        left_out = (
            (listed(it for it in names if it not in fields), why) for why, names in self._left_out.items()
        )
        omissions = "".join(f"; {names} {why}" for names, why in left_out if names)
        return f"{messages.kind}, with {counted(len(self._streams), 'stream')}{omissions}."

    def finish(self, source: str) -> None:
        """Name the streams, now that all are known."""
        streams = list(self._streams.values())
        devices = [self._device(stream.series) for stream in streams]
        grouped = len(set(devices)) > 1 or any("{entity_id=" in stream.series.name for stream in streams)
        names, taken = [], False
        for stream, device in zip(streams, devices, strict=True):
            series = replace(stream.series, unit=stream.screen.unit)
            if not series.topic:  # As in a table.
                topic, path = device if grouped else "", series.field or "value"
                series = replace(series, name=f"{topic}#{path}" if topic else path, topic=topic, field=path)
            names.append(series.name)
            if not self._wanted or _is_wanted(series, self._wanted):
                series = replace(series, role="measurement", total=False) if self._wanted else series
                self._catalog.captured[stream.group], taken = (series, stream.dated), True
                self._catalog.gaps[series.name].update(stream.screen.gaps)
        if streams and not taken:
            raise InputError(f"{source}: --value matches none of the streams: {listed(names, 60)}")
        for notice in self._decoder.notices():
            self.warnings.append(f"{notice.topic or source}: {notice.message} To settle it:")
            self.warnings += notice.rule.splitlines()

    def _device(self, series: Series) -> str:
        keys = series.name.removeprefix(f"#{series.field}")[1:-1] if not series.topic else ""
        values = [re.sub(r"\\(.)", r"\1", value) for _, value in _KEY.findall(keys)]
        return "/".join(values or self._decoder.first_device(""))


def _frame(cells: list[Any]) -> pl.DataFrame:
    frame = pl.DataFrame({name: cells[at :: len(_SCHEMA)] for at, name in enumerate(_SCHEMA)}, _SCHEMA)
    return frame.drop(LABEL) if frame[LABEL].null_count() == frame.height else frame


def _is_wanted(series: Series, wanted: Sequence[str]) -> bool:
    spellings = series.name, series.field, series.topic
    return any(it == name or fnmatchcase(it, name) for name in wanted for it in spellings)
