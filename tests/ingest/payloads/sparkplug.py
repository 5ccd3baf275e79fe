"""Sparkplug B payloads, written straight in the wire format of Protocol Buffers."""

import struct

INT8, INT32, INT64, UINT32, FLOAT, DOUBLE, BOOLEAN, DATETIME, TEMPLATE = 1, 3, 4, 7, 9, 10, 11, 13, 19


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    value = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def metric(name=None, value=None, kind=DOUBLE, alias=None, time=None, typed=True, **properties):
    parts = field(1, name) + field(2, alias) + field(3, time) + field(4, kind if typed else None)
    if properties:
        values = (field(2, field(8 if isinstance(it, str) else 3, it)) for it in properties.values())
        parts += field(9, b"".join([*(field(1, key) for key in properties), *values]))
    if value is None:
        return parts + field(7, 1)
    if kind in (FLOAT, DOUBLE):
        return parts + (
            struct.pack("<Bf", 12 << 3 | 5, value)
            if kind == FLOAT
            else struct.pack("<Bd", 13 << 3 | 1, value)
        )
    if kind == TEMPLATE:
        return parts + field(18, b"".join(field(2, inner) for inner in value))
    wide = kind in (INT64, DATETIME)
    return parts + field(14 if kind == BOOLEAN else 11 if wide else 10, value % 2 ** (64 if wide else 32))


def message(kind, *metrics, time=1_760_000_000_000):
    """A topic and its payload, from the node `edge` or its device `pump`."""
    topic = f"spBv1.0/plant/{kind}/edge" + ("/pump" if kind[0] == "D" else "")
    return topic, field(1, time) + b"".join(field(2, it) for it in metrics) + field(3, 0)
