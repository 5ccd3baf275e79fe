"""Runs of messages, one kind of fault at a time. The values are invented, and the shapes are real ones."""

import tomllib
from datetime import UTC, datetime
from random import Random
from uuid import UUID

import pytest
from msgspec import msgpack

from monitor.ingest.payloads import Memory
from tests.ingest.service import Live

START = 1_760_000_000
LEVELS = {"a": 21, "b": -18, "c": 4}


def near(level, at, spread=0.3):
    return round(level + Random(f"{level} {at}").gauss(0, spread), 2)


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def levels(live, part=""):
    """Each stream's count and level. It fails on a stream that mixes levels."""
    streams = [values for name, values in live.values.items() if part in name]
    assert all(max(values) - min(values) < 4 for values in streams), live.counts
    return sorted((len(values), round(sum(values) / len(values))) for values in streams)


SHARED_TOPICS = {
    "device id": lambda who, x, t: {"deviceId": f"dev-{who}", "temp": x},
    "mac": lambda who, x, t: {"mac": f"A4:C1:38:00:00:0{who}", "tempc": x, "rssi": -70},
    "plain id": lambda who, x, t: {"id": 4100 + ord(who) * 7, "temp": x, "ts": t},
    "name": lambda who, x, t: {"name": f"Room {who}", "temperature": x},
    "room": lambda who, x, t: {"room": who * 3, "temp": x},
    "foreign key": lambda who, x, t: {"ort": f"Keller {who}", "temp": x},
    "header": lambda who, x, t: {"header": {"serialNumber": f"X{who}"}, "data": {"temp": x}},
    "chirpstack": lambda who, x, t: {"deviceInfo": {"devEui": f"00{who}1"}, "object": {"temp": x}},
    "modbus slave": lambda who, x, t: {"slave": ord(who) - 96, "temp": x},
    "modbus unit": lambda who, x, t: {"unit": ord(who) - 96, "value": x},
    "named unit": lambda who, x, t: {"unit": f"AHU-{ord(who)}", "temp": x},
    "dotted address": lambda who, x, t: {"ga": f"3/1/{ord(who)}", "value": x},
    "mac of any name": lambda who, x, t: {"quelle": f"C1:38:10:20:30:{ord(who) - 80}", "temp": x},
    "code that may be all digits": lambda who, x, t: {
        "rom": "28" + {"a": "FF01"}.get(who, f"0{ord(who)}"),
        "temp": x,
    },
    "source": lambda who, x, t: {"source": {"id": str(ord(who))}, "temp": x},
    "attribute": lambda who, x, t: {"attributes": {"core": f"cpu-{who}"}, "asDouble": x},
    "tag and value": lambda who, x, t: {"tag": f"Line1/temp_{who}", "value": x, "timestamp": t},
    "gateway and channel": lambda who, x, t: {"device_id": "gw", "channel": ord(who), "temp": x},
    "number of any name": lambda who, x, t: {"from": 305_419_896 + ord(who), "payload": {"temp": x}},
    "nested id": lambda who, x, t: {"gateway": "gw", "node": {"id": ord(who)}, "temp": x},
    "word in an item": lambda who, x, t: {"values": [{"value_type": f"SDS_{who}", "value": str(x)}]},
    "one item": lambda who, x, t: {"readings": [{"id": f"28-00000{who}", "time": iso(t), "temp": x}]},
    "around a batch": lambda who, x, t: {"node": f"n-{who}", "samples": [{"ts": t, "temp": x}]},
    "source as a word": lambda who, x, t: {"source": who * 4, "temp": x},
    "unit as a word": lambda who, x, t: {"unit": f"freezer {who}", "temp": x},
    "label": lambda who, x, t: {"label": who * 4, "temp": x},
    "small number of any name": lambda who, x, t: {"kanal": ord(who) - 96, "temp": x},
    "nested word of any name": lambda who, x, t: {"meta": {"ort": who * 4}, "data": {"temp": x}},
    "item with an id for the message": lambda who, x, t: {
        "readings": [{"id": str(UUID(int=t << 90)), "origin": t, "resourceName": f"T{who}", "value": x}]
    },
    "untimed item": lambda who, x, t: {"sensors": [{"address": f"28ff{who}", "temp": x}]},
}


@pytest.mark.parametrize("shape", SHARED_TOPICS)
@pytest.mark.parametrize("shuffled", [False, True])
def test_devices_on_one_topic_are_told_apart_from_their_first_message(shape, shuffled):
    order = list("abc") * 40
    if shuffled:
        Random(1).shuffle(order)
    live = Live(SHARED_TOPICS[shape](who, near(LEVELS[who], at), START + at) for at, who in enumerate(order))
    streams = [values for values in live.values.values() if len(set(values)) > 1]
    assert sorted((len(it), round(min(it) / 2 + max(it) / 2)) for it in streams) == [
        (40, -18),
        (40, 4),
        (40, 21),
    ]
    assert all("{" in name for name in live.values)


@pytest.mark.parametrize(
    ("key", "mark"), [("clientId", "{}"), ("src", "A4C138F{}"), ("wo", "FRZ-0{}"), ("nr", "{}")]
)
def test_shuffled_devices_with_codes_are_told_apart_though_their_levels_agree(key, mark):
    order = Random(2).sample([1, 2, 3] * 40, 120)
    live = Live({key: mark.format(who), "temp": near(-18, at)} for at, who in enumerate(order))
    assert levels(live) == [(40, -18)] * 3


def test_shuffled_words_whose_levels_agree_are_left_to_a_rule():
    live = Live({"wo": Random(at).choice(["bad", "flur"]), "temp": near(21, at)} for at in range(99))
    assert live.counts == {"t#temp": 99} and '["wo"]' in live.decoder.notices()[0].rule


def test_a_device_that_seldom_reports_is_told_apart():
    live = Live(
        {"wo": "truhe" if at % 8 else "dach", "temp": near(-18 if at % 8 else 4, at)} for at in range(96)
    )
    assert levels(live) == [(12, 4), (84, -18)]


def test_a_number_that_the_readings_follow_in_a_line_is_no_device():
    stages = [Random(at).randrange(1, 4) for at in range(99)]
    assert Live({"n": it, "x": near(40 * it, at)} for at, it in enumerate(stages)).counts["t#x"] == 99


@pytest.mark.parametrize(
    ("key", "marks"), [("ort", ["xx", "yy", "zz"]), ("nr", [1, 2, 3]), ("id", [1, 0, 2])]
)
def test_the_items_of_a_list_keep_their_streams_in_any_order(key, marks):
    def message(at):
        items = [
            {key: mark, "temp": near(level, at)} for mark, level in zip(marks, LEVELS.values(), strict=True)
        ]
        return {"fuehler": Random(at).sample(items, 1 + at % 3) if at else items}

    live = Live(map(message, range(30)))
    assert [level for _, level in sorted(levels(live), key=lambda it: it[1])] == [-18, 4, 21]


def test_items_that_count_from_zero_go_by_their_index():
    assert Live([{"a": [{"id": 0, "x": 1}, {"id": 1, "x": 2}]}]).values == {"t#a.0.x": [1], "t#a.1.x": [2]}


def test_a_device_and_a_quantity_both_split():
    rows = [(who, what, LEVELS[who] + up) for who in "ab" for what, up in (("x", 0), ("y", 100))] * 10
    live = Live(
        {"sensor_id": who, "type": what, "value": near(x, at)} for at, (who, what, x) in enumerate(rows)
    )
    assert levels(live) == [(10, -18), (10, 21), (10, 82), (10, 121)]


def test_many_devices_under_any_name_are_told_apart():
    live = Live({"bin": f"B{at % 25}", "temp": near(at % 25 * 5, at)} for at in range(150))
    assert levels(live) == [(6, level) for level in range(0, 125, 5)]


def test_days_as_keys_are_times():
    assert Live([{"T2M": {"20240310": 8.5, "20240311": 9}}]).values == {"t#T2M": [8.5, 9]}
    assert Live([{"T2M": {"10.03.2024": 8.5, "11.03.2024": 9}}]).values == {"t#T2M": [8.5, 9]}


def test_units_and_registers_both_split():
    rows = [(unit, register) for unit in (1, 2) for register in (40001, 40002)] * 10
    live = Live({"unit": it, "register": at, "value": near(10 * it + at % 2, at)} for it, at in rows)
    assert live.counts == {f"t#value{{register={at},unit={it}}}": 10 for it, at in rows}


def test_numbers_from_zero_name_devices_but_zero_and_one_may_be_a_switch():
    def feed(count):
        return Live({"cell": at % count, "x": near(10 * (at % count), at)} for at in range(96))

    assert levels(feed(3)) == [(32, 0), (32, 10), (32, 20)]
    assert feed(2).counts["t#x"] == 96 and "cell" in feed(2).decoder.notices()[0].rule


def test_scores_that_rise_from_holder_to_holder_are_no_total():
    assert Live({"name": f"P{at % 7}", "points": 100 + at} for at in range(30)).roles == {
        "t#points": "measurement"
    }
    assert Live({"name": "Main", "points": 100 + at} for at in range(30)).roles == {"t#points": "total"}


ONE_DEVICE = {
    "unit of measure": lambda at: {"unit": ("m3", "°C")[at % 2]},
    "nested gateway": lambda at: {"via": {"id": "ab"[at % 2]}, "rssi": near(-60 - 30 * (at % 2), at)},
    "constant id": lambda at: {"device_id": "a", "name": "Hall"},
    "uuid": lambda at: {"id": str(UUID(int=Random(at).getrandbits(128)))},
    "counting id": lambda at: {"id": 500 + at},
    "random id": lambda at: {"id": Random(at).randrange(2000)},
    "message id": lambda at: {"msgId": at % 4},
    "job id": lambda at: {"job_id": at // 20},
    "state": lambda at: {"state": ("heat", "rest")[at % 2]},
    "stage": lambda at: {"stage": at % 3 + 1},
    "weather": lambda at: {"sky": Random(at).choice(["clear", "rain", "fog"])},
    "moving": lambda at: {"device_id": "a", "room": ("hall", "den")[at // 30 % 2]},
    "relay": lambda at: {"gateway_id": f"gw-{Random(at).randrange(2)}"},
    "raw reading": lambda at: {"pdin": f"{round(near(1000, at, 2)):04X}"},
    "gateway": lambda at: {"rxInfo": [{"gatewayId": "ab"[at % 2]}]},
}


@pytest.mark.parametrize("extra", ONE_DEVICE)
def test_one_device_stays_one_stream_under_its_plain_name(extra):
    live = Live({**ONE_DEVICE[extra](at), "temp": near(21, at)} for at in range(300))
    assert {name: count for name, count in live.counts.items() if "temp" in name} == {"t#temp": 300}


def test_a_device_that_was_alone_keeps_its_name_when_another_comes_even_after_a_restart():
    live = Live({"id": 7, "temp": near(21, at)} for at in range(20))
    assert live.counts == {"t#temp": 20}
    for expected in (1, 1):
        live = Live([{"id": 9, "temp": -18}, {"id": 7, "temp": 21}], memory=Memory(live.decoder.memory.notes))
        assert live.counts == {"t#temp": expected, "t#temp{id=9}": expected}


def test_a_merged_stream_from_before_keeps_its_records():
    rows = [{"idx": ord(who), "temp": near(LEVELS[who], at)} for at, who in enumerate("ab" * 20)]
    live = Live(rows, rules=[{"key_fields": ()}])
    live.decoder = Live(older={"t"}).decoder
    assert live.send(rows).counts == {"t#temp": 41, "t#temp{idx=97}": 20, "t#temp{idx=98}": 20}


def test_what_cannot_be_settled_comes_with_the_rule_that_settles_it():
    rows = [{"id": 1000 + at % 300, "temp": near(21, at)} for at in range(600)]
    (notice,) = Live(rows).decoder.notices()
    (rule,) = tomllib.loads(notice.rule)["rules"]
    assert rule == {"topic": "t", "key_fields": ["id"]}
    settled = Live(rows, [{**rule, "key_fields": ("id",)}], memory=Live(rows).decoder.memory)
    assert (len(settled.values), settled.decoder.notices()) == (300, [])


def test_a_list_by_index_from_before_stays_so_until_its_items_move():
    items = [{"name": "in", "temp": 21}, {"name": "out", "temp": 4}]
    live = Live([{"probes": items}] * 2, older={"t"})
    assert live.counts == {"t#probes.0.temp": 2, "t#probes.1.temp": 2}
    assert live.send([{"probes": items[::-1]}, {"probes": items}]).values["t#probes.temp{name=out}"] == [4, 4]


@pytest.mark.parametrize(
    "message",
    [
        lambda at: {"jobs": {str(UUID(int=Random(at).getrandbits(128))): {"load": 1}}},
        lambda at: {"procs": {str(3000 + at): 1.5}},
        lambda at: {"clients": {f"c{at}x{at % 7}y{at % 5}z": {"ping": 1}}},
        lambda at: {"log": [{"text": f"job {at} {it}", "ms": 2} for it in ("began", "ended")]},
        lambda at: {"alerts": [{"id": 9000 + at, "severity": 2}]},
        lambda at: f"http,request_id=r{at} ms=3",
    ],
    ids=["uuid keys", "number keys", "coded keys", "item words", "item ids", "tags"],
)
def test_what_comes_and_goes_makes_no_streams_without_end(message):
    assert 0 < len(Live(map(message, range(300))).values) < 20


def test_many_devices_under_their_own_keys_lose_nothing():
    live = Live({"ZbReceived": {f"0x{4000 + at % 40}": {"Temperature": 20}}} for at in range(200))
    assert list(live.counts.values()) == [5] * 40


@pytest.mark.parametrize("as_list", [False, True])
def test_each_event_is_a_stream_and_the_athlete_its_label(as_list):
    marks = {"100m": "11.20", "Long jump": "6.45", "800": "2:01.50"}
    entries = [
        {"date": f"2025-05-{day:02}", "event": event, "athlete": name, "result": mark}
        for event, mark in marks.items()
        for day in range(1, 11)
        for name in ("Ann", "Bo")
    ]
    lists = [
        {
            "date": it["date"],
            "event": it["event"],
            "results": [{"athlete": it["athlete"], "result": it["result"]}],
        }
        for it in entries
    ]
    live, field = Live(lists if as_list else entries), "results.result" if as_list else "result"
    assert live.counts == {f"t#{field}{{event={event}}}": 20 for event in marks}
    assert live.decoded.readings[0].label == "Bo"


def test_an_event_that_the_topic_names_or_that_was_alone_before_keeps_its_name():
    entry = {"athlete": "Ann", "event": "800m", "result": "2:01.50"}
    assert Live([("club/800m", entry)]).counts == {"club/800m#result": 1}
    assert Live([entry], older={"t"}).counts == {"t#result": 1}


@pytest.mark.parametrize(
    ("name", "level", "sentinel"),
    [
        *(("x", 20, it) for it in (-999, -9999, 999, 999.9, 99, -327.67, 327.67, 65535, 6553.5, -127)),
        ("pressure", 1010, 9999),
        ("humidity", 50, 255),
        ("wind_dir", 350, 999),
        ("count", 5000, 4294967295),
    ],
)
def test_a_sentinel_far_from_the_rest_is_a_gap_and_is_named(name, level, sentinel):
    live = Live({name: sentinel if at % 10 == 9 else near(level, at)} for at in range(50))
    assert levels(live) == [(45, level)]
    assert live.engine.streams[f"t#{name}"].screen.gaps == {sentinel: 5}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("humidity", [20.5, 22.1, 25.3, 99]),
        ("x", [80.5, 91.2, 99]),
        ("co2", [420, 610, 999]),
        ("pressure", [999, 1001.5, 999.9]),
        ("power", [0, 0, 0, 999]),
        ("power", [350, -420, -999]),
        ("dimmer", [0, 10, 20, 99, 255]),
        ("pulses", [65_000, 65_400, 65_535]),
    ],
)
def test_a_value_that_could_be_real_is_kept(name, values):
    assert Live({name: value} for value in values).values == {f"t#{name}": values}


def test_a_first_reading_of_999_9_is_a_gap_unless_it_is_a_pressure():
    live = Live({"x": value, "pressure": value} for value in (999.9, 998.5))
    assert live.values == {"t#x": [998.5], "t#pressure": [999.9, 998.5]}


def test_missing_replaces_the_guess():
    assert Live([20.5, 85, -999, 21], [{"missing": (85,)}]).values == {"t": [20.5, -999, 21]}
    assert Live([20.5, -999], [{"missing": ()}]).values == {"t": [20.5, -999]}


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ({"quality": "GOOD"}, {"quality": "BAD_COMM_FAILURE"}),
        ({"q": 192}, {"q": 24}),
        ({"q": 0, "valid": True}, {"q": 0, "valid": False}),
        ({"status": "ok"}, {"status": "error"}),
        ({"StatusCode": 0}, {"StatusCode": 0x80310000}),
        ({"StatusCode": {"Symbol": "Good"}}, {"StatusCode": {"Symbol": "BadNoCommunication"}}),
        ({"error": "no failure"}, {"error": "read timed out"}),
        ({"status": "ok"}, {"status": "sensor_fault"}),
        ({"stale": False}, {"stale": True}),
        ({"err": 0}, {"err": 1}),
        ({"success": True}, {"success": False}),
        ({"code": 200}, {"code": 503}),
    ],
)
def test_a_value_that_is_flagged_as_bad_is_a_gap(good, bad):
    live = Live([{"value": 5, **good}, {"value": 0, **bad}, {"value": 6, **good}])
    assert (live.values, live.engine.streams["t#value"].skipped) == ({"t#value": [5, 6]}, 1)


def test_a_quality_belongs_to_the_only_measurement():
    assert Live([{"temp": 5, "q": "GOOD"}, {"temp": 0, "q": "BAD"}]).values == {"t#temp": [5]}


def test_an_id_in_bytes_names_its_device():
    live = Live(msgpack.encode({"mac": bytes([1, who]), "temp": 5}) for who in (2, 3))
    assert live.counts == {"t#temp{mac=0x0102}": 1, "t#temp{mac=0x0103}": 1}


def test_a_flag_speaks_only_of_its_own_field():
    live = Live([{"temp": 0, "temp_valid": False, "hum": 40, "status": "fault", "quality": 12}])
    assert live.values == {"t#hum": [40], "t#quality": [12]}


@pytest.mark.parametrize(
    ("payloads", "values", "unit"),
    [
        (["892 W", "1.05 kW", "900"], [892, 1050, 900], "W"),
        (["1.27 kW", "892 W"], [1.27, 0.892], "kW"),
        (["850 ms", "1.2 s", "2 min"], [850, 1200, 120_000], "ms"),
        (["900 MiB", "1.5 GiB"], [900, 1536], "MiB"),
        ([{"value": 900, "unit": "Wh"}, {"value": 1.1, "unit": "kWh"}], [900, 1100], "Wh"),
        ([{"p": 900, "unit": "W"}, {"p": 1.1, "unit": "kW"}], [900, 1100], "W"),
        ([{"p": 900, "p_unit": "W"}, {"p": 1.1, "p_unit": "kW"}], [900, 1100], "W"),
        ([{"p": 900, "unit": "AHU-1"}], [900], None),
        ([[{"n": "p", "u": "W", "v": 900}], [{"n": "p", "u": "kW", "v": 1.1}]], [900, 1100], "W"),
    ],
)
def test_a_stream_keeps_its_first_unit_and_converts_prefixes(payloads, values, unit):
    live = Live(payloads)
    assert [(live.values[name], it.unit) for name, it in live.engine.streams.items()] == [(values, unit)]


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["+0050,1", "-0012,5", "+0031,A", "+9999,9"], [50, -12, 31]),
        (["+0050,3", "+0050,1"], [50.3, 50.1]),
        (["２１．５", "－３ ℃", "4.5-"], [21.5, -3, -4.5]),
        (["255,128,100", "1,200,150"], [1_200_150]),
    ],
)
def test_numbers_with_a_code_in_full_width_or_in_a_list(texts, values):
    assert Live({"x": text} for text in texts).values == {"t#x": values}


def test_pairs_of_names_and_values_are_no_line_protocol():
    assert Live(["temp=21.5 hum=40"]).values == {}


@pytest.mark.parametrize(
    "extra", [lambda at: {"pvm": f"13:{at:02}:00"}, lambda at: {"year": 2025, "month": 3, "day": 1 + at}]
)
def test_a_clock_beside_a_measurement_is_no_stream_under_any_name(extra):
    live = Live({"temp": 5, "duration": f"00:{at:02}:10", **extra(at)} for at in range(9))
    assert live.counts == {"t#temp": 9, "t#duration": 9}


def test_a_list_of_results_without_times_counts_each_once_as_it_grows():
    results = [{"athlete": "AB"[at % 2], "result": 9 + at // 4} for at in range(8)]
    live = Live({"results": results[:stop]} for stop in (1, 2, 5, 5, 8))
    assert live.send([{"results": results[:2]}]).counts == {"t#results.result": 10}  # That is a new heat.


def test_a_field_that_proves_hexadecimal_is_not_read_at_all():
    assert Live({"raw": text, "x": 1} for text in ("0399", "0400", "03E8", "0401")).counts == {"t#x": 4}


@pytest.mark.parametrize(
    ("clock", "time"),
    [
        ({"time": "2024-01-31 13:45 CET"}, "2024-01-31T12:45:00+00:00"),
        ({"timestamp": "31.01.2024 13:45:00"}, "2024-01-31T13:45:00+00:00"),
        ({"date": "Wed, 31 Jan 2024 13:45:00 GMT"}, "2024-01-31T13:45:00+00:00"),
        ({"time": "2024-01-31 13:45:00 +0100 CET"}, "2024-01-31T12:45:00+00:00"),
        ({"time": "Wed Jan 31 2024 13:45:00 GMT+0100 (Central European Time)"}, "2024-01-31T12:45:00+00:00"),
        ({"ts": 2024013113}, "2024-01-31T13:00:00+00:00"),
        ({"date": "2024-01-31", "time": "13:45:00"}, "2024-01-31T13:45:00+00:00"),
        ({"datum": "31.01.2024", "uhrzeit": "13:45"}, "2024-01-31T13:45:00+00:00"),
        ({"date": "20240131", "hora": "0100 UTC"}, "2024-01-31T01:00:00+00:00"),
        ({"time": "13:45:00"}, None),
        ({"date": "01/02/2024"}, None),
    ],
)
def test_times_are_read_as_in_a_file_and_make_no_stream(clock, time):
    (reading,) = Live([{**clock, "temp": 5}]).decoded.readings
    assert (reading.series.field, reading.time and iso(reading.time)) == ("temp", time)


def test_one_date_settles_the_order_for_its_topic():
    live = Live({"date": date, "temp": 5} for date in ("01/31/2024", "02/01/2024"))
    assert iso(live.decoded.readings[0].time).startswith("2024-02-01")


WINDOWS = {
    "objects": lambda times: {"history": [{"ts": t, "x": t % 7} for t in times]},
    "columns": lambda times: {"hourly": {"time": times, "x": [t % 7 for t in times]}},
    "times as keys": lambda times: {"watts": {iso(t): t % 7 for t in times}},
    "unnamed time": lambda times: {"today": [{"startsAt": iso(t), "x": t % 7} for t in times]},
    "rows": lambda times: {"columns": ["time", "x"], "values": [[t, t % 7] for t in times]},
    "graphite": lambda times: [{"target": "a.b", "datapoints": [[t % 7, t] for t in times]}],
    "grafana": lambda times: {"data": {"values": [times, [t % 7 for t in times]]}},
    "cloudwatch": lambda times: {"Timestamps": [iso(t) for t in times], "Values": [t % 7 for t in times]},
    "lines": lambda times: "\n".join(f"m x={t % 7} {t}" for t in times),
}


@pytest.mark.parametrize("shape", WINDOWS)
def test_a_window_that_is_sent_again_counts_each_time_once(shape):
    times = [START + 3600 * hour for hour in range(140)]
    live = Live(WINDOWS[shape](times[max(stop - 100, 0) : stop]) for stop in range(1, 141, 1))
    assert list(live.values.values()) == [[t % 7 for t in times]]


def test_a_poller_that_repeats_an_observation_counts_it_once():
    assert Live({"dt": START + at // 5 * 600, "temp": 20} for at in range(50)).counts == {"t#temp": 10}


@pytest.mark.parametrize(
    "messages",
    [
        [{"ts": START + at // 5, "x": (1, 2, 2, 1)[at % 4]} for at in range(40)],
        [{"date": "2025-01-01", "x": 1}] * 40,
        [{"x": 1}] * 40,
        [{"ts": START, "samples": [{"t": START, "x": 1}] * 40}],
        [[{"ts": START + 40 - at, "x": 1}, {"ts": START - at, "x": 1}] for at in range(20)],
    ],
    ids=["coarse clock", "date only", "no time", "one stamp", "backfill"],
)
def test_equal_readings_that_are_not_resent_all_count(messages):
    assert list(Live(messages).counts.values()) == [40]


@pytest.mark.parametrize(
    ("names", "role"),
    [
        ("sv Tset comfort_temperature away_preset_temperature", "setting"),
        ("vdd csq akku wifi wifi_strength battery.runtime", "diagnostic"),
        ("DD winddir_avg10m direccion_viento", "direction"),
        ("niveau presion current_a viscosity temp_wifi dose_uSv_rate", "measurement"),
    ],
)
def test_a_name_gives_the_role_of_a_rising_stream(names, role):
    live = Live(dict.fromkeys(names.split(), 20 + at) for at in range(9))
    assert live.roles == {f"t#{name}": role for name in names.split()}
