"""Short ways to decode one payload."""

import json
import struct
from pathlib import Path

from monitor.config import Limits, Rule, Rules
from monitor.ingest.payloads import Decoder

CASES = [json.loads(line) for line in Path(__file__).with_name("payloads.jsonl").read_bytes().splitlines()]
NOW = 1_741_944_413


def as_bytes(payload):
    if isinstance(payload, bytes):
        return payload
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


def explain(payload, topic="t", rules=(), **limits):
    """Also checks that `decode` agrees, with a cold cache and a warm one."""
    decoder = Decoder(Rules([Rule(**rule) for rule in rules]), Limits(**limits))
    cold, warm = (decoder.decode(topic, as_bytes(payload)) for _ in range(2))
    explanation = decoder.explain(topic, as_bytes(payload))
    assert cold == warm == explanation.decoded
    return explanation


def decode(*arguments, **options):
    return explain(*arguments, **options).decoded


def fields(*arguments, **options):
    return {reading.series.field: reading.value for reading in decode(*arguments, **options).readings}


def streams(*arguments, **options):
    return [(reading.series.name, reading.value) for reading in decode(*arguments, **options).readings]


def cbor(item):
    """An encoder that shares nothing with the decoder's library."""

    def head(major, count):
        return bytes([major << 5 | count]) if count < 24 else struct.pack(">BQ", major << 5 | 27, count)

    if item is None or isinstance(item, bool):
        return {False: b"\xf4", True: b"\xf5", None: b"\xf6"}[item]
    if isinstance(item, int):
        return head(0, item) if item >= 0 else head(1, -1 - item)
    if isinstance(item, float):
        return struct.pack(">Bd", 0xFB, item)
    if isinstance(item, str):
        return head(3, len(item.encode())) + item.encode()
    if isinstance(item, list):
        return head(4, len(item)) + b"".join(map(cbor, item))
    return head(5, len(item)) + b"".join(cbor(key) + cbor(value) for key, value in item.items())
