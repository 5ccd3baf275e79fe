"""SenML packs (RFC 8428)."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf, isfinite
from typing import Any, NamedTuple

from monitor.config import Limits
from monitor.ingest.payloads.cells import as_value
from monitor.ingest.payloads.documents import CONTAINERS
from monitor.ingest.payloads.outcome import Refusal, too_many_fields
from monitor.ingest.payloads.rows import Declared, Row, batch_of, bounded, named_row
from monitor.ingest.values import Value, parse_value

_BASES = frozenset(("bn", "bt", "bu", "bv", "bs", "bver"))
_VALUES = ("v", "vb", "vs", "vd", "s", "bv", "bs")
_LABELS = _BASES | {*_VALUES, "n", "u", "t", "ut"}
_RELATIVE_BELOW = 2**28  # Section 4.5.3: a smaller time is counted from now.
_VERSIONS = (*range(1, 11), 26)  # 26 only adds units (RFC 9100).
_NOT_A_NUMBER = "text"


class _Record(NamedTuple):
    time: float
    name: str
    unit: str
    value: object
    kind: Declared


def is_record(document: dict[str, Any]) -> bool:
    """A lone record is not a valid pack, but devices send them."""
    return document.keys() <= _LABELS and is_pack([document])


def is_pack(document: list[Any]) -> bool:
    first = document[0] if document else None
    if type(first) is not dict or not ("n" in first or not _BASES.isdisjoint(first)):
        return False
    records = [record for record in document if type(record) is dict]
    named = any(type(record.get("bn", record.get("n"))) is str for record in records)
    return (named or "bt" in first) and any(not record.keys().isdisjoint(_VALUES) for record in records)


def rows(pack: list[Any], limits: Limits) -> Row:
    records = []
    units = defaultdict(set)
    for record in _resolve(pack):
        records.append(record)
        units[record.name].add(record.unit)
        if len(units) > limits.fields or len(records) > limits.payload_bytes // len('{"v":1}'):
            raise too_many_fields(limits.fields)
    records.sort(key=lambda record: record.time)  # Relative times are lost below, but their order is not.
    return batch_of(lambda: (_row(record, several_units=len(units[record.name]) > 1) for record in records))


def _row(record: _Record, several_units: bool) -> Row:
    """One name may carry several quantities, told apart by their units alone (section 5.1.3)."""
    time = record.time if _RELATIVE_BELOW <= record.time < inf else None
    tag = record.unit if several_units else None
    return named_row(record.name, time, record.unit, record.value, record.kind, tag)


def _resolve(pack: list[Any]) -> Iterator[_Record]:
    """Base fields hold from their record until they are set again."""
    base: dict[str, Any] = {}
    records = [record for record in pack if type(record) is dict]
    has_names = any("n" in record for record in records)
    for record in records:
        _check_understood(record)
        for label in _BASES.intersection(record):
            base[label] = _text(record[label]) if label in ("bn", "bu") else _number(record[label])
        name = bounded(base.get("bn", "") + _text(record.get("n")))
        unit = _text(record.get("u")) or base.get("bu", "")
        time = _add(base.get("bt", 0), record.get("t", 0))
        time = time if isinstance(time, float) else 0.0
        if has_names and record.keys() <= _BASES:  # It only sets the bases for the named records.
            continue
        has_value = "v" in record or ("bv" in base and record.keys().isdisjoint(("vb", "vs", "vd")))
        if has_value:  # Section 4.5.4: a missing value or sum counts as zero beside its base.
            yield _Record(time, name, unit, _add(base.get("bv", 0), record.get("v", 0)), Declared.VALUE)
        elif "vb" in record:
            yield _Record(time, name, unit, bool(record["vb"]), Declared.VALUE)
        elif "vs" in record or "vd" in record:
            yield _Record(time, name, unit, _NOT_A_NUMBER, Declared.VALUE)
        if "s" in record or ("bs" in base and record.keys().isdisjoint(("vb", "vs", "vd"))):
            sum_name = bounded(f"{name}.sum") if has_value else name
            yield _Record(time, sum_name, unit, _add(base.get("bs", 0), record.get("s", 0)), Declared.TOTAL)


def _check_understood(record: dict[str, Any]) -> None:
    """Section 4.4 forbids using a pack of a later version, or with an unknown label that ends in _."""
    if record.get("bver", 10) not in _VERSIONS:
        raise Refusal("malformed", "The SenML pack has a version (`bver`) that is not supported.")
    if any(label.endswith("_") for label in record.keys() - _LABELS):
        raise Refusal("malformed", "The SenML pack needs an extension (a label ending in _) to be read.")


def _text(given: object) -> str:
    return bounded(str(given)) if type(given) in (str, int) else ""


def _number(given: object) -> float | None:
    value = parse_value(given) if type(given) is str else as_value(given, None)
    return value.number if isinstance(value, Value) else None


def _add(base: float | None, given: object) -> object:
    """The resolved number. What is not a number is passed on, for the reader to say why."""
    number = _number(given)
    if number is None or (type(given) is str and base == 0 and ":" in given):
        return _NOT_A_NUMBER if type(given) in CONTAINERS else given
    return base + number if base is not None and isfinite(base + number) else None
