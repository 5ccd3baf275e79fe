"""Tell a payload's format, and read it."""

from collections.abc import Callable, Collection
from functools import partial
from math import inf
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from monitor.config import Limits, Rule, Rules
from monitor.ingest.payloads import lines, senml
from monitor.ingest.payloads.binary import read_binary
from monitor.ingest.payloads.cache import MEGABYTE, Cache, size_of
from monitor.ingest.payloads.conventions import item_keys, quantity_in
from monitor.ingest.payloads.documents import CONTAINERS, Flattener, fields_of, is_keyed_by_time
from monitor.ingest.payloads.memory import Memory, Notice
from monitor.ingest.payloads.outcome import Collector, Decoded, Omission, Refusal, too_deep
from monitor.ingest.payloads.policy import Policy, unwatched_topic
from monitor.ingest.payloads.reader import Reader
from monitor.ingest.payloads.rows import LONGEST_TOPIC, Field, Path, Row, bounded, valid_text
from monitor.ingest.payloads.slots import size_of_series
from monitor.ingest.payloads.sparkplug import Sparkplug, data_topic
from monitor.ingest.payloads.text import as_text, loose_json
from monitor.model import Reading, Series

_BARE = "bare value"
_NOT_JSON = object()
_LONGEST_PLAIN_NUMBER = 32
_strict_json: Callable[[bytes], Any] = msgspec.json.Decoder().decode
_plain_number = msgspec.json.Decoder(float).decode


class _Topic(Struct):
    name: str  # in streams
    policy: Policy
    is_sparkplug: bool
    quantity: str  # that its levels name
    flattener: Flattener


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
        self._policies: dict[tuple[object, ...], Policy] = {}  # The rules bound their number.
        self._reader = Reader(limits, self.memory, older.__contains__)
        self._sparkplug = Sparkplug(self.memory, limits)
        self._topics: Cache[str, _Topic] = Cache(64 * MEGABYTE, self._meet)
        self._plain: Cache[str, Series] = Cache(24 * MEGABYTE)  # where any plain number is a reading
        self._shortcut = self._reader.shortcuts.find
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
        if type(document) is dict and payload.find(b"{", 1) < 0:  # A flat one is known before it is cut.
            cells = [*document.values()]
            shortcut = self._shortcut((topic, (fields_of, tuple(document)), ""), cells)
            if shortcut and (readings := shortcut.read(cells, None, None)):
                return Decoded(readings)
        return self._decode(topic, payload, document, Collector([]))

    def explain(self, topic: str, payload: bytes) -> Explanation:
        """Decode a message, and say how."""
        left_out: dict[tuple[str, Omission], None] = {}
        collector = Collector([], left_out, {})
        decoded = self._decode(topic, payload, self._strict(payload), collector)
        moments = (collector.moments.get(reading.time) for reading in decoded.readings)
        times = [moment.as_given() if moment else None for moment in moments]
        rules = self._rules.on(data_topic(topic) or topic)
        return Explanation(
            decoded, times, collector.format, rules, [(it, why.phrase) for it, why in left_out]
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
        known = self._topics[given]
        topic, policy = known.name, known.policy
        if policy.refusal:
            return Decoded([], *policy.refusal)
        if len(payload) > self._limits.payload_bytes:
            detail = f"The payload is larger than `max_payload_bytes` ({self._limits.payload_bytes:,})."
            return Decoded([], "too_large", detail)
        collector.message = self._messages = self._messages + 1
        collector.size = len(payload)
        try:
            if known.is_sparkplug and not payload.startswith(b"{"):
                collector.format = "Sparkplug B"
                row = self._sparkplug.rows(valid_text(given), payload, collector)
            else:
                row = self._cut(known, payload, document, collector)
            layout = self._reader.read(topic, policy, row, collector)
        except (Refusal, RecursionError) as error:  # Parsers recurse far beyond any `max_depth` allowed.
            refusal = error if isinstance(error, Refusal) else too_deep(self._limits.depth)
            return Decoded([], refusal.reason, refusal.detail)
        readings = collector.readings
        if (
            len(topic) > LONGEST_TOPIC
            and len(topic) * len({it.series.name for it in readings}) > 2 * MEGABYTE
        ):
            detail = "The topic is too long for so many fields: each stream stores it."
            return Decoded([], "too_many_fields", detail)
        if row.batch is not None or len(layout.groups) > 1 or layout.has_competitor:
            readings.sort(key=_time_or_arrival)
            self._reader.slots.mark_lists(topic, collector, row.has_results)
        elif (
            collector.format is _BARE
            and readings
            and not (type(row.values[0]) is str or layout.slots[0].doubt)
        ):
            self._plain.keep(given, readings[0].series, size_of_series(readings[0].series))
        return collector.decoded()

    def _meet(self, given: str) -> tuple[_Topic, int]:
        sparkplug = data_topic(valid_text(given))
        topic = sparkplug or valid_text(given)
        rules, purpose = self._rules.on(topic), unwatched_topic(topic)
        if (key := (purpose, *rules)) not in self._policies:
            self._policies[key] = Policy(list(rules.values()), topic, purpose)
        policy = self._policies[key]
        flattener = Flattener(self._limits, policy.options.time_field, partial(self._item_keys, topic))
        return _Topic(topic, policy, bool(sparkplug), quantity_in(topic), flattener), 600 + 2 * size_of(
            (given,)
        )

    def _cut(self, known: _Topic, payload: bytes, document: Any, collector: Collector) -> Row:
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
            return Row((_bare_fields, known.quantity), [document])
        if type(document) is list and senml.is_pack(document):
            collector.format = "SenML"
            return senml.rows(document, self._limits)
        return known.flattener.document(document)

    def _parse(self, payload: bytes, collector: Collector) -> tuple[str, Any]:
        """The format of what is not strict JSON, and its document or its row."""
        if binary := read_binary(payload, self._limits):
            return binary
        text = as_text(payload)
        if not text:
            raise Refusal("empty", "The payload is empty, as when a retained message is cleared.")
        if text[0] in "{[":
            return "JSON", loose_json(text)
        if row := lines.collectd_row(text, self._limits):
            return "collectd", row
        row = lines.rows(text, self._limits, collector)
        return ("line protocol", row) if row else ("JSON", text)

    def _item_keys(self, topic: str, path: Path, items: list[dict[str, Any]]) -> tuple[str, ...]:
        """A list keeps its first keys. An old one, or one counted from 0, goes by index until items move."""
        note = bounded(f"items {topic} {path}", 1024)
        keys, places = self.memory.get(note, ((), None))
        if not (keys and all(map(items[0].__contains__, keys))):
            keys, places = item_keys(items, is_series=False), None
        if keys and places != "":
            names = [[item.get(key) for key in keys] for item in items]
            by_index = topic in self._older or all(at in own for at, own in enumerate(names))
            now = bounded(str(names))
            if now != places:
                self.memory.set(note, (keys, places := now if places is None and by_index else ""))
        return () if places else tuple(keys)


def _bare_fields(quantity: str) -> list[Field]:
    return [Field("", quantity)]


def _time_or_arrival(reading: Reading) -> float:
    return inf if reading.time is None else reading.time
