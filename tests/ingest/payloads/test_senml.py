"""The rules of RFC 8428."""

import pytest

from tests.ingest.payloads.decoding import NOW, decode, fields, streams


def timed(pack):
    return [(reading.series.field, reading.value, reading.time) for reading in decode(pack).readings]


def test_base_fields_hold_until_they_are_set_again():
    pack = [
        {"bn": "a:", "bt": NOW, "bv": 100},
        {"n": "x", "v": 1},
        {"n": "x", "v": 2, "t": -5},
        {"bn": "b:", "bv": 0, "n": "x", "v": 3, "t": 0.5},
    ]
    assert timed(pack) == [("a:x", 102, NOW - 5), ("a:x", 101, NOW), ("b:x", 3, NOW + 0.5)]


def test_relative_times_give_the_order_and_count_on_arrival():
    assert timed([{"n": "x", "v": 2}, {"n": "x", "v": 1, "t": -5}]) == [("x", 1, None), ("x", 2, None)]
    assert timed([{"n": "x", "v": 1, "t": 2**28 - 1}]) == [("x", 1, None)]
    assert timed([{"n": "x", "v": 1, "t": 2**28}]) == [("x", 1, 2**28)]


def test_sums_are_running_totals():
    readings = decode([{"bs": 10, "n": "x", "v": 1, "s": 5}, {"n": "y", "s": 2}]).readings
    expected = [("x", 1, False), ("x.sum", 15, True), ("y", 12, True)]
    assert [(reading.series.field, reading.value, reading.series.total) for reading in readings] == expected


def test_one_name_in_several_units_is_several_streams():
    pack = [{"bn": "probe", "bu": "%RH", "v": 20}, {"u": "lon", "v": 24.3}, {"v": 21}]
    assert streams(pack) == [("t#probe{u=%RH}", 20), ("t#probe{u=lon}", 24.3), ("t#probe{u=%RH}", 21)]


def test_only_numeric_values_are_readings_and_a_bad_record_costs_only_itself():
    others = [{"n": "a", "vs": "12"}, {"n": "b", "vb": True}, {"n": "c", "vd": "aGk"}, {"n": "d", "v": None}]
    assert fields([*others, 7, {"n": "e", "v": [1]}, {"n": "dev:uptime", "v": 9}, {"n": "f", "v": 1}]) == {
        "f": 1
    }


@pytest.mark.parametrize("extra", [{"bver": 11}, {"scale_": 2}])
def test_a_pack_that_must_be_understood_and_is_not_is_refused(extra):
    assert decode([{"n": "x", "v": 1} | extra]).reason == "malformed"


def test_other_unknown_labels_are_passed_over():
    assert fields([{"n": "x", "v": 1, "bver": 5, "ut": 60, "extra": 2}]) == {"x": 1}


def test_a_lone_record_is_read_but_json_that_only_resembles_one_is_not():
    assert fields({"bn": "a:", "n": "x", "v": 1}) == {"a:x": 1}
    assert fields({"n": 3, "v": 1}) == fields([{"n": 3, "v": 1}]) == {"n": 3, "v": 1}


def test_a_base_value_or_sum_counts_where_the_record_has_none():
    assert fields([{"bn": "x", "bv": 5}]) == fields({"bn": "x", "bv": 5}) == {"x": 5}
    assert fields([{"bs": 7, "n": "a"}, {"n": "b", "v": 1}]) == {"a": 7, "b": 1, "b.sum": 7}
    assert fields([{"bv": 5, "n": "a"}, {"n": "door", "vb": True}]) == {"a": 5}
