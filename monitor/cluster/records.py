"""A record of the readings topic: JSON, keyed by its stream's name. Add fields with defaults."""

from collections.abc import Collection
from functools import cache, partial
from typing import Annotated

import msgspec
from msgspec.structs import replace

from monitor.errors import InputError
from monitor.model import Reading, Series

FORMAT = 1
_NAMED_ONCE = 2  # As format 1, but only the first reading has its name, topic and field.
_MOST_REPEATED, _MOST_IN_A_BATCH = 50_000, 2_000_000  # characters of names in format 1
_MOST_BYTES = 500_000  # Kafka takes about a megabyte unless it is told otherwise.

# The keys and values of one batch. It holds at most one record for each stream.
Batch = list[tuple[str, bytes]]


class Record(msgspec.Struct, omit_defaults=True, gc=False):
    """What one batch of a bridge held for one stream. With nothing in it, it only tells the time."""

    format: int = msgspec.field(name="record_monitor")
    arrived: float
    bridge: str = ""
    batch: Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)] = 0  # rises with each batch of this bridge
    readings: list[Reading] = []
    retained: list[int] = []  # positions in `readings`
    gaps: Annotated[int, msgspec.Meta(ge=0, le=2**31)] = 0


class _Format(msgspec.Struct):
    record_monitor: int


class NewerFormat(InputError):
    pass


_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Record).decode
_decode_format = msgspec.json.Decoder(_Format).decode


def encode(record: Record, most_repeated: int = _MOST_REPEATED) -> bytes:
    readings = record.readings
    if len(readings) < 2 or len(readings) * len(readings[0].series.name) <= most_repeated:
        return _encode(record)
    return _encode(replace(record, format=_NAMED_ONCE, readings=_named_after(Series(""), readings)))


def _named_after(model: Series, readings: list[Reading]) -> list[Reading]:
    """The first reading as it is, and the rest with the model's name, topic and field."""
    renamed = cache(partial(replace, name=model.name, topic=model.topic, field=model.field))
    return [readings[0], *(replace(reading, series=renamed(reading.series)) for reading in readings[1:])]


def decode(name: str, value: bytes) -> Record:
    """Raises NewerFormat on what a later version wrote, and another ValueError on anything malformed."""
    try:
        record = _decode(value)
    except (ValueError, RecursionError) as error:
        _refuse_if_newer(value)
        raise ValueError(str(error)) from None
    if record.format == _NAMED_ONCE and record.readings:
        record.format, record.readings = FORMAT, _named_after(record.readings[0].series, record.readings)
    elif record.format != FORMAT:
        _refuse_if_newer(value)
        raise ValueError(f"there is no format {record.format}")
    for reading in record.readings:
        if reading.series.name != name:
            raise ValueError("its key is not the name of its stream")
    return record


def _refuse_if_newer(value: bytes) -> None:
    try:
        found = _decode_format(value).record_monitor
    except (ValueError, RecursionError):
        return
    if found > _NAMED_ONCE:
        raise NewerFormat(
            f"a bridge writes format {found}, and this version reads up to {_NAMED_ONCE}: upgrade the workers"
        )


def in_batches(records: Collection[tuple[str, Record]]) -> list[Batch]:
    """One batch, unless a record is too large for Kafka: its pieces go in the batches that follow."""
    batches: list[Batch] = [[]]
    repeated = sum(len(name) * len(record.readings) for name, record in records)
    for name, record in records:
        value = encode(record, _MOST_REPEATED if repeated <= _MOST_IN_A_BATCH else 0)
        if len(value) <= _MOST_BYTES:
            batches[0].append((name, value))
            continue
        for later, piece in enumerate(_pieces(record)):
            piece.batch += later
            if later == len(batches):
                batches.append([])
            batches[later].append((name, encode(piece)))
    return batches


def _pieces(record: Record) -> list[Record]:
    half = len(record.readings) // 2
    if not half or len(encode(record)) <= _MOST_BYTES:
        return [record]
    first = replace(
        record, readings=record.readings[:half], retained=[i for i in record.retained if i < half], gaps=0
    )
    second = replace(
        record, readings=record.readings[half:], retained=[i - half for i in record.retained if i >= half]
    )
    return _pieces(first) + _pieces(second)
