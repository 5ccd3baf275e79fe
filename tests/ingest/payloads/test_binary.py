"""CBOR, MessagePack and collectd. The CBOR is written by hand, and the MessagePack by another library."""

import struct
from datetime import UTC, datetime

import msgpack
import pytest

from tests.ingest.payloads.decoding import NOW, cbor, decode, explain, fields

DOCUMENT = {"ts": NOW, "air": {"temp": 21.5, "ok": True}, "power": [340, -7, None], "note": "4 kW"}
ENCODERS = {"CBOR": cbor, "MessagePack": msgpack.packb}


@pytest.mark.parametrize("name", ENCODERS)
@pytest.mark.parametrize(
    "document",
    [
        DOCUMENT,
        [{"ts": NOW + at, "x": at} for at in range(20)],
        [{"bn": "a:", "n": "x", "v": 1.5}],
        21.5,
        1000,
    ],
)
def test_a_binary_document_reads_as_its_json_does(name, document):
    assert decode(ENCODERS[name](document)).readings == decode(document).readings != []
    assert explain(ENCODERS[name](DOCUMENT)).format == name


@pytest.mark.parametrize(
    ("encoded", "expected"),
    [
        ("a26161016162820203", {"a": 1, "b.0": 2, "b.1": 3}),  # These three are from RFC 8949, appendix A.
        ("bf61610161629f0203ffff", {"a": 1, "b.0": 2, "b.1": 3}),
        ("a201020304", {"1": 2, "3": 4}),
        ("d9d9f7a16161f93e00", {"a": 1.5}),
        ("a16161c48221196ab3", {"a": 273.15}),
        ("a16161fa" + struct.pack(">f", 21.3).hex(), {"a": 21.3}),
        ("a36161f97e006162420102616301", {"c": 1}),
    ],
)
def test_spellings_of_cbor(encoded, expected):
    assert fields(bytes.fromhex(encoded)) == expected


def test_native_times_are_times():
    stamped = msgpack.packb({"time": datetime.fromtimestamp(NOW, UTC), "x": 1}, datetime=True)
    tagged = b"\xa2\x64time\xc1" + cbor(NOW) + b"\x61x\x01"
    assert [decode(payload).readings[0].time for payload in (stamped, tagged)] == [NOW, NOW]


def test_senml_in_cbor_has_numbers_for_labels():
    (reading,) = decode(cbor([{-2: "room:", -3: NOW, 0: "temp", 1: "Cel", 2: 3.5}])).readings
    assert (reading.series.field, reading.value, reading.time, reading.series.unit) == (
        "room:temp",
        3.5,
        NOW,
        "Cel",
    )


@pytest.mark.parametrize("encode", ENCODERS.values())
def test_the_limits_hold(encode):
    assert decode(encode({"a": {"b": [1]}}), depth=3).readings
    assert decode(encode({"a": {"b": [[1]]}}), depth=3).reason == "too_deep"
    assert decode(encode({"a": 1, "b": 2, "c": 3}), fields=2).reason == "too_many_fields"
    assert decode(encode(DOCUMENT), payload_bytes=20).reason == "too_large"
    assert decode(encode(DOCUMENT)[:-2]).reason == decode(encode(DOCUMENT) + b"\1").reason == "malformed"


def test_references_cannot_make_a_document_endless():
    assert fields(bytes.fromhex("d81ca26161d81d00616201")) in ({}, {"b": 1})
    assert fields(bytes.fromhex("a26161d81c81d81d00616201")) == {"b": 1}


def test_collectd_sends_a_time_and_its_values():
    assert [(it.series.name, it.value, it.time) for it in decode(f"{NOW}.250:42.5\0").readings] == [
        ("t", 42.5, NOW + 0.25)
    ]
    assert fields(f"{NOW}:0.5:U:nan:1e3") == {"0": 0.5, "3": 1000}
    assert decode(f"{NOW}:1:2:3", fields=2).reason == "too_many_fields"


def test_collectd_in_json_names_its_values():
    item = {"values": [1, 2], "dstypes": ["derive"] * 2, "dsnames": ["rx", "tx"], "time": NOW}
    item |= {"host": "h", "plugin": "interface", "plugin_instance": "eth0"}
    names = [reading.series.name for reading in decode([item]).readings]
    assert names == [f"t#{name}{{host=h,plugin=interface,plugin_instance=eth0}}" for name in ("rx", "tx")]
