import csv
import json

import pytest

from tests.support.cli import json_lines, run_cli
from tests.support.data import shared_data
from tests.support.feeds import ramp
from tests.support.processes import wait_for
from tests.support.service import Monitor

SAME_ALARM = ("kind", "status", "index", "time", "onset_index", "onset_time", "before", "after", "t", "z")


def test_a_real_series_gives_the_same_t_and_alarms_as_replay(broker, tmp_path):
    path = shared_data("machine_temperature_system_failure.csv")
    rows = sorted(csv.DictReader(path.read_text().splitlines()), key=lambda row: row["timestamp"])
    replayed = run_cli("replay", path, "--json").stdout
    (summary,), expected = json_lines(replayed, "summary"), json_lines(replayed, "alarm")
    heard = broker.subscribe("record-monitor/alarm/#")
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish(("plant", {"timestamp": r["timestamp"], "value": float(r["value"])}) for r in rows)
        live = monitor.wait_for_readings("plant#value", len(rows))
        wait_for(lambda: len(heard) >= len(expected), "the alarms")
        alarms = [json.loads(message.payload) for message in heard]

        assert expected
        assert live | {"stream": "value", "alarm": None} == summary | {"alarm": None}
        assert [[a[key] for key in SAME_ALARM] for a in alarms] == [
            [a[key] for key in SAME_ALARM] for a in expected
        ]
        assert monitor.alarms() == alarms
        assert {(message.topic, message.qos) for message in heard} == {
            ("record-monitor/alarm/plant/value", 1)
        }
        assert monitor.metric("t_statistic", stream="plant#value") == summary["t"]
        for kind in ("rising", "falling"):
            fired = sum(a["kind"] == kind and a["status"] == "firing" for a in expected)
            assert monitor.metric("alarms_total", stream="plant#value", kind=kind) == fired


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_it_discovers_streams_ignores_itself_and_stops_cleanly(broker, tmp_path, protocol):
    status, records = broker.subscribe("record-monitor/status"), broker.subscribe("record-monitor/record/#")
    with Monitor(tmp_path, broker.url, "--protocol", protocol, "--k", 3) as monitor:
        broker.publish([("shed", {"air": {"t": 4.5}, "door": True}), *ramp("tank")])
        wait_for(lambda: len(records) == 77, "the records")
        broker.publish([("tank", "80")])
        tank = monitor.wait_for_readings("tank", 81)

        assert set(monitor.streams()) == {"shed#air.t", "tank"}
        assert (tank["state"], [place["value"] for place in tank["top"]]) == ("firing", [80, 79, 78])
        assert json.loads(records[76].payload).items() >= {"side": "top", "rank": 1, "value": 79}.items()
        assert monitor.metric("alarm", stream="tank", kind="rising") == 1
        assert monitor.metric("kth_record", stream="tank", side="bottom") == 2
        assert monitor.metric("messages_total") == 82
        assert f"over MQTT {protocol}" in monitor.log
        assert monitor.stop() == 0
        wait_for(lambda: [message.payload for message in status] == [b"online", b"offline"], "the status")

        monitor.start().kill()
        wait_for(lambda: [message.payload for message in status[2:]] == [b"online", b"offline"], "the will")


def test_bad_payloads_are_counted_explained_and_harm_nothing(broker, tmp_path):
    bad = {
        "huge": b"1" * 3_000_000,
        "big": b"1" * 1_048_577,
        "deep": b"[" * 5000,
        "cut": b'{"a":',
        "raw": b"\xff\0",
    }
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish([("good", "1"), *bad.items(), ("good", "unavailable"), ("good", "2")])
        good = monitor.wait_for_readings("good", 2)
        reasons = {item["topic"]: item["reason"] for item in monitor.get("/api/skipped")["topics"]}

        assert (good["n"], good["skipped"]) == (2, 1)
        assert reasons.keys() == bad.keys()
        assert reasons["huge"] == reasons["big"]
        assert monitor.metric("skipped_total", reason=reasons["huge"]) == 2
        assert monitor.log.count(f"({reasons['huge']})") == 1


def test_broken_lines_among_good_ones_are_counted(broker, tmp_path):
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish([("lines", "m v\nm v=1\nm v=2,")])
        monitor.wait_for_readings("lines#m.v", 1)

        assert monitor.metric("skipped_total", reason="malformed") == 2
        assert "broken line protocol on lines" in monitor.log
        assert monitor.get("/api/skipped")["topics"] == []


def test_odd_names_stay_text_in_metrics_and_topics(broker, tmp_path):
    field = 'a"b\\c\nd+#\0<i>' + "/x" * 40
    heard = broker.subscribe("record-monitor/alarm/#")
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish(("x/" * 190 + "y", {field: float(value)}) for _, value in ramp(""))
        broker.publish(("odd one", {field: float(value)}) for _, value in ramp(""))
        wait_for(lambda: len(heard) == 2, "both alarms")

        assert [json.loads(message.payload)["stream"] for message in heard] == list(monitor.streams())[::-1]
        assert monitor.metric("readings_total", stream=f"odd one#{field}".replace("\0", "\\x00")) == 80
        assert "\0" not in monitor.log


def test_a_flood_of_topics_stops_at_the_limit_while_known_streams_carry_on(broker, tmp_path):
    with Monitor(tmp_path, broker.url, config="max_streams = 50") as monitor:
        flood = (message for i in range(3000) for message in [("known", str(i % 7)), (f"flood/{i}", "1")])
        broker.publish([*flood, ("known", "0")])
        monitor.wait_for_readings("known", 3001)
        silent = monitor.get("/api/skipped")

        assert monitor.metric("streams") == 50
        assert monitor.metric("skipped_total", reason="stream_limit") == 2951
        assert (silent["total"], silent["topics"][0]["reason"]) == (500, "stream_limit")
        assert monitor.log.count("stream_limit") == 1
        monitor.kill()
        assert monitor.start().metric("streams") == 50


def test_overlapping_filters_count_a_message_once_and_a_dropped_filter_stops(broker, tmp_path):
    with Monitor(tmp_path, broker.url, "--topic", "a/+/c", "a/b/+", "a/b/c", "--topic", "old") as monitor:
        broker.publish([("a/b/c", "1"), ("a/b/d", "1"), ("old", "1")])
        monitor.wait_for_readings("old", 1)
        assert [summary["n"] for summary in monitor.streams().values()] == [1, 1, 1]

        monitor.stop()
        del monitor.arguments[-2:]
        monitor.start()
        broker.publish([("old", "2"), ("a/b/c", "2")])
        assert monitor.wait_for_readings("a/b/c", 2)["n"] == 2
        assert monitor.streams()["old"]["n"] == 1


def test_the_api_pages_and_names_a_bad_parameter(broker, tmp_path):
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish(((f"s/{i}", "1") for i in range(5)), qos=0)
        monitor.wait_for_readings("s/4", 1)
        page = monitor.get("/api/streams?limit=2&offset=2")

        assert [summary["stream"] for summary in page["streams"]] == ["s/2", "s/3"]
        assert (page["total"], page["next_offset"]) == (5, 4)
        assert monitor.get("/api/streams?q=S/3")["total"] == 1
        assert monitor.request("/api/alarms?limit=x") == (
            400,
            '{"error":"`limit` must be a whole number, 0 or more"}',
        )


def test_a_held_reading_is_released_when_its_stream_goes_quiet(broker, tmp_path):
    with Monitor(tmp_path, broker.url, config='lateness = "3s"') as monitor:
        broker.publish(("s", {"ts": 1_750_000_000 + second, "v": second}) for second in (2, 0, 1))
        summary = monitor.wait_for_readings("s#v", 3)
        assert (summary["last_value"], summary["late"]) == (2, 0)
