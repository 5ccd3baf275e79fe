"""CBOR and MessagePack, as the documents that JSON would give."""

import io
from contextlib import suppress
from datetime import date
from math import isfinite
from struct import pack, unpack
from typing import Any

import cbor2
import msgspec

from monitor.config import Limits
from monitor.ingest.payloads.outcome import too_deep, too_many_fields

_SELF_DESCRIBED = b"\xd9\xd9\xf7"
# The first bytes of a list, a map or a number of more than one byte. Anything else is too easily chance.
_CBOR_STARTS = frozenset((*range(0x80, 0xC0), 0x18, 0x19, 0x1A, 0x1B, 0xC4, 0xF9, 0xFA, 0xFB))
_MSGPACK_STARTS = frozenset((*range(0x80, 0xA0), *range(0xCA, 0xD4), *range(0xDC, 0xE0)))
_NOT_CONTAINERS = bytes((*range(0x80), *range(0xC0, 0x100)))
_LONGEST_ID = 16  # bytes, as in a UUID
_MOST_CONTAINERS = 250_000  # Each takes one byte to send, and up to 350 to read.
# References, patterns, fractions and the like cost far more than their bytes, and hold no readings.
_TAGS: dict[int, Any] = dict.fromkeys((5, 25, 29, 30, 35, 36, 52, 54, 258, 260, 261), lambda *_: None)
_TAGS[28] = _TAGS[37] = _TAGS[256] = lambda value, _: value
_TAGS[4] = lambda parts, _: float(f"{parts[1]:d}e{parts[0]:d}")  # A decimal fraction.
# RFC 8428, section 6.
_SENML_LABELS = dict(enumerate(str.split("bs bv bu bt bn bver n u v vs vb s t ut vd"), -6))


def read_binary(payload: bytes, limits: Limits) -> tuple[str, Any] | None:
    """The format and the document, if the whole payload is one. A map with names beats another reading."""
    if len(payload) < 2 or (payload[0] < 0x80 and payload[0] not in _CBOR_STARTS):
        return None
    if len(payload.translate(None, _NOT_CONTAINERS)) > _MOST_CONTAINERS:
        raise too_many_fields(limits.fields)
    found = []
    if payload[0] in _MSGPACK_STARTS:
        with suppress(msgspec.DecodeError, ValueError, TypeError):
            found.append(("MessagePack", msgspec.msgpack.decode(payload)))
    if payload[0] in _CBOR_STARTS or payload.startswith(_SELF_DESCRIBED):
        stream = io.BytesIO(payload.removeprefix(_SELF_DESCRIBED))
        try:
            document = cbor2.CBORDecoder(stream, semantic_decoders=_TAGS, max_depth=limits.depth + 2).decode()
            found += [] if stream.read(1) else [("CBOR", _with_senml_labels(document))]
        except cbor2.CBORError as error:
            if "nesting depth" in str(error) and not found:
                raise too_deep(limits.depth) from None
    found.sort(key=lambda it: not (type(it[1]) is dict and all(type(key) is str for key in it[1])))
    return (found[0][0], _as_json(found[0][1], limits.depth, limits)) if found else None


def _with_senml_labels(document: Any) -> Any:
    if type(document) is not list or not all(type(record) is dict for record in document):
        return document
    if not document or str not in (type(document[0].get(0)), type(document[0].get(-2))):
        return document
    return [{_SENML_LABELS.get(key, key): value for key, value in record.items()} for record in document]


def _as_json(node: Any, room: int, limits: Limits) -> Any:
    """In place, since a copy would double the memory."""
    if type(node) in (dict, list):
        if not room:
            raise too_deep(limits.depth)
        for key in list(node) if type(node) is dict else range(len(node)):
            if type(node) is list:
                node[key] = _as_json(node[key], room - 1, limits)
            elif type(key) is str or (type(key) is int and abs(key) < 2**64):
                node[str(key)] = _as_json(node.pop(key), room - 1, limits)
            else:
                del node[key]
        return node
    if type(node) is float:
        return shortest(node) if isfinite(node) else None
    if isinstance(node, date):
        return node.isoformat()
    if type(node) is int:
        return node if abs(node) < 1e308 else None
    if type(node) is bytes and len(node) <= _LONGEST_ID:
        return f"0x{node.hex()}"
    return node if node is None or type(node) in (str, bool) else "binary"


def shortest(number: float) -> float:
    """21.3 for 21.299999237060547, if the number came in single precision. Counts keep their digits."""
    if abs(number) < 2**20 and unpack("f", single := pack("f", number))[0] == number:
        short = float(f"{number:.7g}")
        return short if pack("f", short) == single else number
    return number
