"""Tell a payload's format, and read it."""

import re
from collections.abc import Callable, Collection
from functools import partial
from math import inf
from sys import getsizeof
from typing import Any, Literal, NamedTuple

import msgspec

from monitor.config import Limits, Rule, Rules
from monitor.ingest.payloads import lines, senml
from monitor.ingest.payloads.binary import read_binary
from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.conventions import quantity_in
from monitor.ingest.payloads.documents import CONTAINERS, Flattener, fields_of, is_keyed_by_time
from monitor.ingest.payloads.layout import Layout
from monitor.ingest.payloads.memory import Memory, Notice
from monitor.ingest.payloads.outcome import Collector, Decoded, Omission, Refusal, too_deep, too_many_fields
from monitor.ingest.payloads.policy import Policies, Policy
from monitor.ingest.payloads.reader import Reader
from monitor.ingest.payloads.rows import (
    LONGEST_TOPIC,
    Field,
    Path,
    Row,
    Shape,
    batch_of,
    bounded,
    named_row,
    valid_text,
)
from monitor.ingest.payloads.shortcut import Shortcut, shortcut_for
from monitor.ingest.payloads.slots import size_of_series
from monitor.ingest.payloads.sparkplug import Sparkplug, data_topic
from monitor.ingest.payloads.text import as_text, loose_json
from monitor.model import Reading, Series

_BARE = "bare value"
_NOT_JSON = object()
_LONGEST_PLAIN_NUMBER = 32
_COLLECTD = re.compile(r"([0-9]{10}(?:\.[0-9]+)?):([-+.:0-9eEUnaif]+)")
_strict_json: Callable[[bytes], Any] = msgspec.json.Decoder().decode
_plain_number = msgspec.json.Decoder(float).decode


class Explanation(NamedTuple):
    decoded: Decoded
    times: list[str | None]  # One for each reading, as the payload gave it.
    format: str | None  # None if it was refused before that was known.
    rules: dict[int, Rule]  # Those that take in the topic, by their number.
    left_out: list[tuple[str, str]]  # A field, and a phrase to follow its name.


class Decoder:
    """The result depends on the rules and on the messages so far, of which `memory` keeps what must last.

    `older` are the topics that have streams already. These keep their names unless they prove merged.
    """

    def __init__(
        self,
        rules: Rules,
        limits: Limits = Limits(),  # noqa: B008 (it is immutable)
        memory: Memory | None = None,
        older: Collection[str] = (),
    ) -> None:
        self.memory = memory or Memory()
        self._rules, self._limits, self._older = rules, limits, older
        self._policies = Policies(rules)
        self._reader = Reader(limits, self.memory, older.__contains__)
        self._sparkplug = Sparkplug(self.memory, limits)
        self._topics: Cache[str, tuple[str, Policy, bool]] = Cache(16 * MEGABYTE)
        self._bare_shapes: Cache[str, Shape] = Cache(16 * MEGABYTE)
        self._plain: Cache[str, Series] = Cache(24 * MEGABYTE)
        self._shortcuts: Cache[tuple[Any, ...], Shortcut | Literal[False]] = Cache(64 * MEGABYTE)
        self._longest_plain = min(_LONGEST_PLAIN_NUMBER, limits.payload_bytes)
        self._messages = 0

    def decode(self, topic: str, payload: bytes) -> Decoded:
        series = self._plain.get(topic)
        if series is not None and len(payload) <= self._longest_plain:
            try:
                return Decoded([Reading(series, _plain_number(payload))])
            except msgspec.DecodeError:
                pass
        document = self._strict(payload)
        shortcut = type(document) is dict and self._shortcuts.get((topic, *document))
        if shortcut and (readings := shortcut.read([*document.values()])):
            return Decoded(readings)
        return self._decode(topic, payload, document, Collector([]))

    def explain(self, topic: str, payload: bytes) -> Explanation:
        """Decode a message, and say how."""
        left_out: dict[tuple[str, Omission], None] = {}
        collector = Collector([], left_out, {})
        decoded = self._decode(topic, payload, self._strict(payload), collector)
        moments = (collector.moments.get(reading.time) for reading in decoded.readings)
        times = [moment.as_given() if moment else None for moment in moments]
        phrases = [(field, why.phrase) for field, why in left_out]
        return Explanation(
            decoded, times, collector.format, self._rules.on(data_topic(topic) or topic), phrases
        )

    def notices(self) -> list[Notice]:
        """What is unsettled, on the topics for which no rule has since said."""

        def is_open(topic: str) -> bool:
            return all(it.key_fields is None and not it.ignore for it in self._rules.on(topic).values())

        return [notice for notice in self.memory.notices() if is_open(notice.topic)]

    def first_device(self, topic: str) -> list[str]:
        """The values of the keys of the device that keeps the topic's plain names."""
        roster = self._reader.rosters.get((topic, (), ""))
        return [roster.known[key] for key in roster.keys if key in roster.known] if roster else []

    def _strict(self, payload: bytes) -> Any:
        try:
            return _strict_json(payload) if len(payload) <= self._limits.payload_bytes else _NOT_JSON
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return _NOT_JSON

    def _decode(self, given: str, payload: bytes, document: Any, collector: Collector) -> Decoded:
        topic, policy, is_sparkplug = self._topics.get(given) or self._meet(given)
        if policy.refusal:
            return Decoded([], *policy.refusal)
        if len(payload) > self._limits.payload_bytes:
            detail = f"The payload is larger than `max_payload_bytes` ({self._limits.payload_bytes:,})."
            return Decoded([], "too_large", detail)
        collector.message = self._messages = self._messages + 1
        collector.size = len(payload)
        try:
            if is_sparkplug and not payload.startswith(b"{"):
                collector.format = "Sparkplug B"
                row = self._sparkplug.rows(valid_text(given), payload, collector)
            else:
                row = self._cut(topic, payload, document, policy, collector)
            shortcut = (
                collector.left_out is None and not row.batch and self._shortcuts.get((given, row.shape))
            )
            if shortcut and (readings := shortcut.read(row.values)):
                return Decoded(readings)
            layout = self._reader.read(topic, policy, row, collector)
        except (Refusal, RecursionError) as error:  # Parsers recurse far beyond any `max_depth` allowed.
            refusal = error if isinstance(error, Refusal) else too_deep(self._limits.depth)
            return Decoded([], refusal.reason, refusal.detail)
        readings = collector.readings
        if (
            len(topic) > LONGEST_TOPIC
            and len(topic) * len({it.series.name for it in readings}) > 2 * MEGABYTE
        ):
            return Decoded(
                [], "too_many_fields", "The topic is too long for so many fields: each stream stores it."
            )
        if row.batch is not None or len(layout.groups) > 1 or layout.has_competitor:
            readings.sort(key=_time_or_arrival)
            self._reader.slots.mark_lists(topic, readings)
        elif collector.format is _BARE and readings and type(row.values[0]) is not str:
            self._remember_plain(given, readings[0].series, layout)
        elif layout.is_simple and readings:
            is_flat = type(document) is dict and len(row.shape) == 2  # It is known before it is cut.
            self._remember_shortcut(
                (given, *document) if is_flat else (given, row.shape), topic, layout, row.values, readings
            )
        return collector.decoded()

    def _remember_plain(self, topic: str, series: Series, layout: Layout) -> None:
        """Any plain number on this topic is a reading of this series."""
        if not layout.slots[0].doubt and self._plain.get(topic) is None:
            self._plain.keep(topic, series, size_of_series(series))

    def _remember_shortcut(
        self, key: tuple[Any, ...], topic: str, layout: Layout, cells: list[Any], readings: list[Reading]
    ) -> None:
        roster = self._reader.rosters.get((topic, layout.root, ""))
        quiet = roster and roster.quiet.get(layout.serial)
        if self._shortcuts.get(key) is None and (
            not layout.candidates or (quiet and quiet[0](cells) == quiet[1])
        ):
            size = 600 + 2 * size_of((key, *cells)) + sum(size_of_series(it.series) for it in readings)
            self._shortcuts.keep(
                key, shortcut_for(layout, cells, roster if quiet else None, readings) or False, size
            )

    def _meet(self, given: str) -> tuple[str, Policy, bool]:
        sparkplug = data_topic(valid_text(given))
        topic = sparkplug or valid_text(given)
        return self._topics.keep(
            given, (topic, self._policies.of(topic), bool(sparkplug)), 2 * getsizeof(given)
        )

    def _cut(self, topic: str, payload: bytes, document: Any, policy: Policy, collector: Collector) -> Row:
        collector.format = "JSON"
        if document is _NOT_JSON:
            collector.format = None
            collector.format, document = self._parse(payload, collector)
            if type(document) is Row:
                return document
        if type(document) is dict:
            values = [*document.values()]
            if ("v" in document or "bv" in document) and senml.is_record(document):
                document = [document]
            elif len(values) <= self._limits.fields and CONTAINERS.isdisjoint(map(type, values)):
                keys = tuple(document)
                if not keys or keys[0] >= ":" or not is_keyed_by_time(document):
                    return Row((fields_of, keys), values)
        elif type(document) is not list:
            collector.format = _BARE if collector.format == "JSON" else collector.format
            return Row(self._bare_shapes.get(topic) or self._shape_bare(topic), [document])
        if type(document) is list and senml.is_pack(document):
            collector.format = "SenML"
            return senml.rows(document, self._limits)
        in_place = partial(self._in_place, topic)
        return Flattener(self._limits, policy.options.time_field, in_place).document(document)

    def _parse(self, payload: bytes, collector: Collector) -> tuple[str, Any]:
        """The format of what is not strict JSON, and its document or its row."""
        if binary := read_binary(payload, self._limits):
            return binary
        text = as_text(payload)
        if not text:
            raise Refusal("empty", "The payload is empty, as when a retained message is cleared.")
        if text[0] in "{[":
            return "JSON", loose_json(text)
        if match := _COLLECTD.fullmatch(text):
            if match[2].count(":") >= self._limits.fields:
                raise too_many_fields(self._limits.fields)
            values = [None if value == "U" else value for value in match[2].split(":")]
            rows = [
                named_row(str(at) if values[1:] else "", match[1], None, it) for at, it in enumerate(values)
            ]
            return "collectd", batch_of(lambda: rows)
        row = lines.rows(text, self._limits, collector)
        return ("line protocol", row) if row else ("JSON", text)

    def _shape_bare(self, topic: str) -> Shape:
        shape = (_bare_fields, quantity_in(topic))
        return self._bare_shapes.keep(topic, shape, size_of((topic, shape)))

    def _in_place(self, topic: str, path: Path, names: str) -> bool:
        """Streams that are named by their place in a list stay so while its items keep their places."""
        if topic not in self._older:
            return False
        note, names = bounded(f"list {topic} {path}", 1024), bounded(names)
        if (first := self.memory.get(note)) not in (names, ""):
            self.memory.set(note, names if first is None else "")
        return first in (None, names)


def _bare_fields(quantity: str) -> list[Field]:
    return [Field("", quantity)]


def _time_or_arrival(reading: Reading) -> float:
    return inf if reading.time is None else reading.time
