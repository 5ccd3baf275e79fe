"""The bridge killed at its worst moments, and what a worker makes of odd records."""

import json
import signal

import pytest

from tests.cluster.proxies import Valve
from tests.support.feeds import START, ramp
from tests.support.mosquitto import Mosquitto

READINGS, EVENTS = "record-monitor.readings", "record-monitor.events"
WIDE = {f"f{number}": 1.5 for number in range(60)}


def counts(streams):
    return {name: stream["n"] for name, stream in streams.items()}


@pytest.mark.timeout(600)
def test_each_message_counts_once_wherever_the_bridge_is_killed(cluster):
    broker, worker = cluster.broker, cluster.worker()
    broker.publish([("in/retained", "1")], retain=True)
    with Valve(broker.port) as valve:
        bridge = cluster.bridge("--topic", "in/#", url=f"mqtt://127.0.0.1:{valve.port}").wait_until_ready()
        cluster.wait_for_readings({"in/retained": 1})

        # Packet ids come round and meet the same payload. Then Kafka has a batch that MQTT never hears of.
        broker.publish([("in/stuck", "7")] * 66_000)
        cluster.wait_for_readings({"in/stuck": 66_000})
        valve.shut = True
        broker.publish([("in/stuck", "7")] * 15)
        cluster.wait_for_readings({"in/stuck": 66_015})
        bridge.kill()
        valve.shut = False
        broker.publish([("in/stuck", "7")] * 10)
        bridge.start()
        cluster.wait_for_readings({"in/stuck": 66_025})
        assert bridge.metric("skipped_total", reason="redelivered") >= 15
        worker.wait_for(lambda: worker.metric("skipped_total", reason="redelivered"), "the batch's copy")

        # Only the first few of one message's records are on their way when Kafka stops answering.
        with cluster.tansu.frozen():
            broker.publish([("in/wide", WIDE)] * 3)
            bridge.wait_for(lambda: "no connection to Kafka" in bridge.request("/readyz")[1], "a red /readyz")
            assert (bridge.status("/readyz"), bridge.status("/healthz")) == (503, 200)
            assert bridge.metric("backlog") > 0
            bridge.kill()
        keys = [message.key() for message in cluster.tansu.read(READINGS)]
        assert sum(key.startswith(b"in/wide") for key in keys) < len(WIDE)
        bridge.arguments += ["--protocol", "3.1.1"]  # It gets the retained message again.
        bridge.start()

        # Kafka is away for a while, and the bridge lives through it.
        with cluster.tansu.frozen():
            broker.publish([("in/wide", WIDE)] * 2)
            bridge.wait_for(lambda: bridge.metric("backlog"), "a stall")
        broker.publish([("in/wide", dict.fromkeys(WIDE, 2.5)), ("in/stuck", "8"), ("in/retained", "2")])
        expected = {"in/retained": 2, "in/stuck": 66_026} | {f"in/wide#{field}": 6 for field in WIDE}
        cluster.wait_for_readings(expected)
        total = len(cluster.tansu.read(READINGS))
        cluster.wait_for(
            lambda: not bridge.metric("backlog") and worker.metric("consumed_total") >= total, "all"
        )
        assert counts(cluster.wait_for_readings(expected)) == expected
        assert worker.metric("skipped_total", reason="retained") == 1


def test_split_filters_odd_records_held_readings_and_an_alarm_that_must_wait(cluster, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite north/#\ntopic readwrite south/#\n")
    config = 'max_streams = 3\n[[rules]]\ntopic = "south/late"\nlateness = "1s"'
    with Mosquitto(tmp_path / "strict", f"allow_anonymous true\nacl_file {rules}") as broker:
        worker = cluster.worker(config=config)
        bridges = [cluster.bridge("--topic", f"{side}/#", url=broker.url) for side in ("north", "south")]
        for bridge in bridges:
            bridge.wait_until_ready()
        odd = [(None, b"{}"), (b"\xff", b"{}"), (b"north/tank", b"\x00junk"), (b"north/tank", None)]
        cluster.tansu.produce(READINGS, odd)
        cluster.tansu.produce(EVENTS, [(b"north/tank", b"junk")])
        broker.publish([*ramp("north/tank"), ("south/pump", "1"), ("south/late", {"ts": START, "v": 1})])

        expected = {"north/tank": 80, "south/pump": 1, "south/late#v": 1}
        assert counts(cluster.wait_for_readings(expected)) == expected
        broker.publish([("south/one-too-many", "1")])
        worker.wait_for(lambda: worker.metric("skipped_total", reason="stream_limit") == 1, "the limit")
        worker.wait_for(lambda: worker.metric("skipped_total", reason="malformed_record") == 4, "the junk")
        cluster.wait_for(lambda: any("an alarm waits" in bridge.log for bridge in bridges), "the refusal")
        assert sum(bridge.metric("skipped_total", reason="malformed_event") for bridge in bridges) >= 1

        heard = broker.subscribe("record-monitor/alarm/#")
        holder = cluster.wait_for(
            lambda: [bridge for bridge in bridges if bridge.metric("outbox", channel="mqtt")], "the holder"
        )[0]
        holder.kill()
        rules.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        cluster.wait_for(lambda: heard, "the alarm")
        assert (heard[0].topic, json.loads(heard[0].payload)["kind"]) == (
            "record-monitor/alarm/north/tank",
            "rising",
        )

        cluster.tansu.produce(READINGS, [(b"north/tank", b'{"record_monitor":3}')])
        assert worker.process.wait(90) == 2
        assert worker.log.endswith("upgrade the workers\n")
        assert "Traceback" not in worker.log
