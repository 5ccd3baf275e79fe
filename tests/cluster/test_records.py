import pytest

from monitor.cluster import records
from monitor.cluster.records import FORMAT, NewerFormat, Record
from monitor.model import Reading, Series

SERIES = Series("tank#level", "tank", "level")
FORMAT_1 = (
    b'{"record_monitor":1,"arrived":1750000000.5,"bridge":"5f2c","batch":7,'
    b'"readings":[[["tank#level","tank","level",0,false,false],0.1,null,"north"]],"retained":[0],"gaps":2}'
)


def test_format_1_stays_readable():
    expected = Record(1, 1_750_000_000.5, "5f2c", 7, [Reading(SERIES, 0.1, None, "north")], [0], 2)
    assert records.decode("tank#level", FORMAT_1) == expected
    assert records.decode("tank#level", records.encode(expected)) == expected


@pytest.mark.parametrize(
    "value",
    [
        b"",
        b"\xff\x00",
        b"[]",
        b'{"temperature": 3}',
        b'{"record_monitor":0,"arrived":1}',
        b'{"record_monitor":1,"arrived":1,"x":' + b"[" * 100_000,
        FORMAT_1[:-5],
        FORMAT_1.replace(b"0.1", b"1e999"),
        FORMAT_1.replace(b"north", b"\xff"),
        FORMAT_1.replace(b'"gaps":2', b'"gaps":-1'),
        FORMAT_1.replace(b"tank#level", b"another"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_a_malformed_record_is_a_value_error(value):
    with pytest.raises(ValueError) as caught:
        records.decode("tank#level", value)
    assert not isinstance(caught.value, NewerFormat)


@pytest.mark.parametrize("value", [b'{"record_monitor":3,"arrived":1}', b'{"record_monitor":3}'])
def test_a_newer_record_is_not_taken_for_a_malformed_one(value):
    with pytest.raises(NewerFormat, match="upgrade the workers"):
        records.decode("tank", value)


def test_a_long_name_is_not_repeated_for_each_reading():
    series = Series("t" * 65_000 + "#v", "t" * 65_000, "v")
    record = Record(FORMAT, 1.0, "b", 7, [Reading(series, float(i), float(i)) for i in range(3000)])
    value = records.encode(record)
    assert len(value) < 400_000
    assert records.decode(series.name, value) == record


def test_nor_are_the_names_of_a_wide_and_long_message():
    columns = [Series("t" * 470 + f"#{field}", "t" * 470, str(field)) for field in range(100)]
    given = {s.name: Record(FORMAT, 1.0, "b", 7, [Reading(s, 1.0)] * 100) for s in columns}
    (batch,) = records.in_batches(given.items())
    assert sum(len(value) for _, value in batch) < 1_000_000
    assert {name: records.decode(name, value) for name, value in batch} == given


def test_a_record_too_large_for_kafka_is_cut_into_later_batches():
    many = [Reading(SERIES, float(i), None, "x" * 100) for i in range(10_000)]
    large, small = Record(FORMAT, 1.0, "b", 7, many, [0, 9000], 3), Record(FORMAT, 1.0, "b", 7, gaps=1)

    batches = records.in_batches([("tank#level", large), ("other", small)])

    assert [[name for name, _ in batch] for batch in batches] == [["tank#level", "other"]] + [
        ["tank#level"]
    ] * 3
    assert max(len(batch[0][1]) for batch in batches) < 1_000_000
    pieces = [records.decode(*batch[0]) for batch in batches]
    assert [piece.batch for piece in pieces] == [7, 8, 9, 10]
    assert [reading for piece in pieces for reading in piece.readings] == many
    assert [piece.readings[i].value for piece in pieces for i in piece.retained] == [0, 9000]
    assert sum(piece.gaps for piece in pieces) == 3
