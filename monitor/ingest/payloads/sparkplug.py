"""Sparkplug B. A birth names the metrics, and later messages may give only their aliases."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from math import isfinite
from typing import Any

from monitor.config import Limits
from monitor.ingest.payloads.binary import shortest
from monitor.ingest.payloads.cache import MEGABYTE, Cache
from monitor.ingest.payloads.memory import Memory
from monitor.ingest.payloads.outcome import Collector, Omission, Refusal, too_deep, too_many_fields
from monitor.ingest.payloads.rows import Row, batch_of, bounded, named_row

_TOPIC = re.compile(r"(spBv1\.0/[^/]+)/([ND])(BIRTH|DATA|DEATH)/([^/]+)(/[^/]+)?")
# The part of the Eclipse Tahu schema that we read. Inner messages are parsed one at a time, from bytes.
_SCHEMA = {
    "Payload": "1 uint64 timestamp, 2 bytes metrics*",
    "Metric": "1 bytes name, 2 uint64 alias, 3 uint64 timestamp, 4 uint32 datatype, 7 bool is_null, "
    "9 bytes properties, 10 uint32 int, 11 uint64 long, 12 float float, 13 double double, 14 bool boolean, "
    "15 bytes string, 18 bytes template",
    "Template": "2 bytes metrics*, 5 bool is_definition",
    "Properties": "1 bytes keys*, 2 bytes values*",
    "Property": "3 uint32 int, 8 bytes string",
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type
_LAST_NUMERIC_TYPE = 10
_GOOD = (None, *range(192, 256))  # Of the Quality property. 0 is bad, and 500 stale.
_HOUSEKEEPING = re.compile(r"bdSeq$|(?:Node|Device) (?:Control|Info)/|Properties/")
_UNKNOWN = Omission("unknown_alias", "is not in any birth that we saw; ask the edge node for a rebirth")
_METRICS_PER_FIELD = 20  # A birth too large to be watched whole still names the aliases of later messages.

_Known = dict[int | str, tuple[str, int, str]]  # By alias and by name: the name, the data type and the unit.


def data_topic(topic: str) -> str | None:
    """The topic under which the streams of a birth, data or death message are named."""
    match = _TOPIC.fullmatch(topic)
    return match and f"{match[1]}/{match[2]}DATA/{match[4]}{match[5] or ''}"


class Sparkplug:
    def __init__(self, memory: Memory, limits: Limits) -> None:
        self._memory, self._limits = memory, limits
        self._births: Cache[bytes, _Known] = Cache(64 * MEGABYTE)

    def rows(self, topic: str, payload: bytes, collector: Collector) -> Row:
        [(group, level, kind, node, device)] = _TOPIC.findall(topic)
        message = _parse("Payload", payload)
        if len(message.metrics) > 200 * self._limits.fields:
            raise too_many_fields(self._limits.fields)
        node_note = bounded(f"session {group}/{node}", 1024)
        life, birth_number = self._memory.get(node_note, (0, None))
        note = bounded(f"birth {group}/{node}{device}", 1024)
        if level == "N" and kind != "DATA":
            metrics = (_parse("Metric", metric) for metric in message.metrics)
            number = next((it.long or it.int for it in metrics if it.name == b"bdSeq"), None)
            # The broker may deliver the will of an earlier connection after the next birth.
            if kind == "BIRTH" or None in (number, birth_number) or number == birth_number:
                self._memory.set(node_note, (life := life + 1, number))
        elif kind == "DEATH":
            self._memory.set(note, None)
        if kind == "DEATH":
            raise Refusal("offline", "The edge node or device has gone offline.")
        known = {} if kind == "BIRTH" else self._known(note, life)
        rows = list(self._rows(message.metrics, message.timestamp, known, kind == "BIRTH", collector))
        if kind == "BIRTH":
            self._memory.set(note, (life, known))
        return batch_of(lambda: rows)

    def _known(self, note: str, life: int) -> _Known:
        stored = self._memory.notes.get(note, b"")
        if (known := self._births.get(stored)) is None:
            born, known = self._memory.get(note, (life, {}))
            self._births.keep(stored, known := {**known, -1: ("", born, "")}, 10 * len(stored))
        return known if known[-1][1] == life else {}

    def _rows(
        self, metrics: Iterable[bytes], time: int, known: _Known, birth: bool, into: Collector, *path: str
    ) -> Iterator[Row]:
        if len(path) >= self._limits.depth:
            raise too_deep(self._limits.depth)
        for metric in (_parse("Metric", encoded) for encoded in metrics):
            name = metric.name and bounded("/".join((*path[-1:], metric.name.decode(errors="replace"))))
            name, datatype, unit = known.get(
                name or (metric.alias if metric.HasField("alias") else ""), (name, 0, "")
            )
            if not name:
                into.leave_out(f"alias {metric.alias}", _UNKNOWN)
                continue
            properties = _properties(metric.properties) if metric.properties else {}
            datatype, unit = metric.datatype or datatype, str(properties.get(b"engunit") or unit)[:32]
            if birth:
                known[name] = name, datatype, unit
                known.update({metric.alias: known[name]} if metric.HasField("alias") else {})
                if len(known) > 2 * _METRICS_PER_FIELD * self._limits.fields:
                    raise too_many_fields(self._limits.fields)
            if metric.HasField("template"):
                if not (template := _parse("Template", metric.template)).is_definition:
                    yield from self._rows(
                        template.metrics, metric.timestamp or time, known, birth, into, *path, name
                    )
            elif not _HOUSEKEEPING.match(name):
                good = not metric.is_null and properties.get(b"quality") in _GOOD
                yield named_row(
                    name, metric.timestamp or time, unit, _value(metric, datatype) if good else None
                )


def _value(metric: Any, datatype: int) -> object:
    if metric.HasField("double") or metric.HasField("float"):
        number = metric.double or shortest(metric.float)
        return number if isfinite(number) else None
    if datatype > _LAST_NUMERIC_TYPE or not (metric.HasField("int") or metric.HasField("long")):
        return metric.boolean if metric.HasField("boolean") else "text"
    half = 1 << _SIGNED_BITS.get(datatype, 65) - 1
    return ((metric.int or metric.long) + half) % (2 * half) - half


def _properties(encoded: bytes) -> dict[bytes, int | str]:
    properties = _parse("Properties", encoded)
    pairs = zip(map(bytes.lower, properties.keys), properties.values, strict=False)
    wanted = ((key, _parse("Property", value)) for key, value in pairs if key in (b"engunit", b"quality"))
    return {key: value.string.decode(errors="replace") or value.int for key, value in wanted}


def _parse(name: str, encoded: bytes) -> Any:
    classes, error = _schema()
    try:
        return classes[name].FromString(encoded)
    except error:
        raise Refusal("malformed", "The payload is not valid Sparkplug B.") from None


@cache
def _schema() -> tuple[dict[str, Any], type[Exception]]:
    from google.protobuf import descriptor_pb2, descriptor_pool, message, message_factory

    file, kinds = descriptor_pb2.FileDescriptorProto(name="sparkplug"), descriptor_pb2.FieldDescriptorProto
    for name, fields in _SCHEMA.items():
        declared = file.message_type.add(name=name)
        for number, kind, field in map(str.split, fields.split(",")):
            label = kinds.LABEL_REPEATED if field.endswith("*") else kinds.LABEL_OPTIONAL
            kind = kinds.Type.Value(f"TYPE_{kind.upper()}")
            declared.field.add(name=field.rstrip("*"), number=int(number), type=kind, label=label)
    return message_factory.GetMessages([file], descriptor_pool.DescriptorPool()), message.DecodeError
