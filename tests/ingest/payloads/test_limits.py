"""No payload can stop the decoder, or make it hold much."""

import json
import math
import tracemalloc
from random import Random

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config import Rule, Rules
from monitor.ingest.payloads import REASONS, Decoder
from monitor.ingest.payloads.cache import Cache
from monitor.model import format_time
from tests.ingest.payloads import sparkplug
from tests.ingest.payloads.decoding import CASES, NOW, as_bytes, cbor, decode
from tests.ingest.payloads.sparkplug import metric

MEBIBYTE = 1 << 20
RULES = Rules([Rule(topic="keyed", key_fields=("id", "n"), label_field="v", time_field="a")])
WARM = Decoder(RULES)
QUICK = settings(max_examples=250)

KEYS = st.sampled_from(
    [
        *str.split("ts time t n v s bn bt bv id model name a value q unit columns values athlete event"),
        "device_id",
        "tags",
        "1234",
        str(NOW),
        "",
        "\ud800",
    ]
)
WORDS = st.sampled_from(
    ["1:42.37", "1,234", "nan", "2025-03-14", "0001-01-01T00:00:00+05:00", "\udfff", "5 V"]
)
SCALARS = st.one_of(
    st.none(), st.booleans(), st.floats(), st.integers(), WORDS, st.sampled_from([NOW, 10**400])
)
DOCUMENTS = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner), max_leaves=12
)


def check_promises(topic, payload):
    assert Decoder(RULES).decode(topic, payload) == Decoder(RULES).explain(topic, payload).decoded
    decoded = WARM.decode(topic, payload)
    assert (decoded.reason in REASONS and decoded.detail) if not decoded.readings else decoded.reason is None
    assert len(decoded.detail.encode()) < 400
    for reading in decoded.readings:
        assert type(reading.value) is float and math.isfinite(reading.value)
        assert reading.time is None or format_time(reading.time)
        assert len(reading.series.name.encode()) < 4200
        assert len((reading.label or "").encode()) <= 400


@QUICK
@given(st.binary(max_size=30) | st.text("{}[]\":,=\\' \n#-.019eimnv", max_size=30).map(str.encode))
def test_any_bytes_decode(payload):
    check_promises("t", payload)


@QUICK
@given(st.sampled_from(["t", "keyed"]), DOCUMENTS)
def test_any_document_decodes(topic, document):
    check_promises(topic, json.dumps(document).encode())


@QUICK
@given(st.sampled_from(CASES), st.integers(0, 400), st.integers(0, 4), st.binary(max_size=3))
def test_any_damaged_device_payload_decodes(case, position, lost, added):
    payload = case["payload"].encode()
    position %= len(payload) + 1
    check_promises(case["topic"], payload[:position] + added + payload[position + lost :])


def seeds():
    yield from (
        ("t", encode(json.loads(it["payload"])))
        for it in CASES[5:19]
        if it["payload"][0] == "{"
        for encode in (cbor, msgpack.packb)
    )
    yield "t", f"{NOW}.5:1.5:U:3".encode()
    yield "t", b'm,a=b\\ c v=1i,s="x" 1700000000\nm v=2'
    yield "t", json.dumps({"columns": ["time", "x"], "values": [[NOW, 1]], "w": {str(NOW): [1]}}).encode()
    inner = metric("Motor", [metric("Rpm", -3, sparkplug.INT8, alias=2)], sparkplug.TEMPLATE)
    for kind in ("NBIRTH", "NDATA", "DBIRTH", "NDEATH"):
        yield sparkplug.message(
            kind, metric("x", 1.5, alias=1, engUnit="V", Quality=192), metric(alias=1), inner
        )


def test_any_damaged_message_of_the_other_formats_decodes():
    rng, messages = Random(13), list(seeds())
    for _ in range(3000):
        topic, payload = rng.choice(messages)
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(payload) + 1), rng.choice(messages)[1]
            added = rng.choice([b"", rng.randbytes(1), rng.randbytes(3), other[at : at + 9]])
            payload = payload[:at] + added + payload[at + rng.choice([0, len(added), len(added), 2]) :]
        check_promises(topic, payload)


def test_limits_are_inclusive():
    assert decode("1.25", payload_bytes=4).readings
    assert decode("1.255", payload_bytes=4).reason == "too_large"
    assert decode({"a": {"b": [1]}}, depth=3).readings
    assert decode({"a": {"b": [[1]]}}, depth=3).reason == "too_deep"
    assert decode({"a": 1, "b": {"c": 2, "d": 3}}, fields=3).readings
    assert decode({"a": 1, "b": {"c": 2, "d": 3}, "e": 4}, fields=3).reason == "too_many_fields"


@pytest.mark.parametrize(
    "payload",
    [
        [{"ts": NOW + step, "v": step} for step in range(50)],
        {"data": [[NOW + step, step] for step in range(50)]},
        [{"n": "x", "t": NOW + step, "v": step} for step in range(50)],
        "\n".join(f"m,a=b v={step} {NOW + step}" for step in range(50)),
    ],
    ids=["objects", "pairs", "senml", "lines"],
)
def test_a_field_counts_once_however_long_the_batch(payload):
    assert [reading.value for reading in decode(payload, fields=5).readings] == list(range(50))


OVERSIZED = {
    "bytes": (lambda: b"1" * (MEBIBYTE + 1), "too_large"),
    "brackets": (lambda: b"[" * MEBIBYTE, "too_deep"),
    "loose brackets": (lambda: b"[nan," + b"[" * 250_000 + b"]" * 250_001, "too_deep"),
    "keys": (lambda: {f"k{n}": 1 for n in range(20_000)}, "too_many_fields"),
    "empty lists": (lambda: [[]] * 20_000, "too_many_fields"),
    "batch keys": (lambda: [{"ts": NOW, f"k{n}": 1} for n in range(5_000)], "too_many_fields"),
    "senml names": (lambda: [{"n": f"k{n}", "v": 1} for n in range(5_000)], "too_many_fields"),
    "line fields": (lambda: "m " + "a=1," * 200_000 + "a=1", "too_many_fields"),
    "line devices": (lambda: "\n".join(f"m,a={n} v=1" for n in range(50_000)), "too_many_fields"),
    "open quote": (lambda: b'{"a":"' + b'\\"' * 400_000, "malformed"),
    "open field": (lambda: b'm a="' + b"b=c " * 200_000, "no_numbers"),
    "cbor maps": (lambda: b"\x9f" + b"\xa0" * 1_000_000 + b"\xff", "too_many_fields"),
    "cbor depth": (lambda: b"\x81" * 200_000 + b"\0", "too_deep"),
    "cbor length": (lambda: b"\x9b" + b"\x7f" * 8, "malformed"),
    "msgpack length": (lambda: b"\xdd\x7f\xff\xff\xff\1", "malformed"),
    "collectd": (lambda: f"{NOW}" + ":1" * 400_000, "too_many_fields"),
    "digits": (lambda: b"1" * 900_000 + b"x", "no_numbers"),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_oversized_payloads_are_refused_in_bounded_memory(name):
    make, reason = OVERSIZED[name]
    payload = as_bytes(make())
    tracemalloc.start()
    try:
        assert Decoder(Rules()).decode("t", payload).reason == reason
        assert tracemalloc.get_traced_memory()[1] < 16 * MEBIBYTE
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "payload", [b"\x9f\xa1\0\1" + b"\1" * 900 + b"\xff", [{"bn": "a", "bv": 1}, *[{}] * 200]]
)
def test_a_message_gives_no_more_readings_than_plain_json_of_its_size_could(payload):
    assert decode(payload, payload_bytes=1000).reason == "too_many_fields"


def test_a_batch_on_a_very_long_topic_costs_little():
    payload = as_bytes([{"ts": NOW + at, "device_id": at % 30, "v": 1} for at in range(1800)])
    tracemalloc.start()
    try:
        assert len(Decoder(Rules()).decode("t" * 65_000, payload).readings) == 1800
        assert decode({f"f{at}": 1 for at in range(1000)}, "t" * 65_000).reason == "too_many_fields"
        assert tracemalloc.get_traced_memory()[1] < 16 * MEBIBYTE
    finally:
        tracemalloc.stop()


def test_long_names_are_shortened_and_stay_distinct():
    long = "x" * 20_000
    payload = {f"{long}{n}{long}": 1 for n in range(2)} | {"name": long, "model": long, "id": 1}
    first, second = decode(payload, long).readings
    assert first.series.name != second.series.name
    assert len(first.series.name) < 1050
    assert len(first.label) == 100


def test_series_are_reused():
    first, second = (WARM.decode("t", b'{"a":1,"b":"1:42"}').readings for _ in range(2))
    assert [id(reading.series) for reading in first] == [id(reading.series) for reading in second]


def test_a_full_cache_keeps_to_its_budget_and_still_hits():
    cache, keys, hits = Cache(budget=1000 * 1000), range(1100), 0
    for key in [*keys] * 10:
        if cache.get(key):
            hits += 1
        else:
            cache.keep(key, True, 840)
    assert sum(bool(cache.get(key)) for key in keys) <= 1000
    assert hits > 0.6 * 10 * len(keys)


@settings(max_examples=100, derandomize=True)
@given(
    st.lists(
        st.tuples(*[st.sampled_from([1, 2.5, "3.5", "1.234", "4 V", "03E8", "ON", "b", None, NOW])] * 3),
        max_size=25,
    )
)
def test_shortcuts_change_nothing(rows):
    for spell in (
        lambda *it: dict(zip(("ts", "id", "x"), it, strict=True)),
        lambda a, b, c: {"value": a, "unit": "kW" if b == 1 else b},
        lambda a, b, c: {"t": a, "in": {"x": b, "y": c}},
        'm,a={} x={},y="{}"'.format,
    ):
        quick, thorough = Decoder(Rules()), Decoder(Rules())
        for payload in [as_bytes(spell(*row)) for row in rows[:1] * 18 + rows]:
            assert quick.decode("t", payload).readings == thorough.explain("t", payload).decoded.readings
