import asyncio
import json

import pytest

from monitor.config import Settings
from monitor.engine import RecordEvent
from monitor.engine.silence import SilenceEvent
from monitor.mqtt import connection, dialer, events, link
from monitor.mqtt.naming import own_topic
from tests.mqtt.client import Client, alarm
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.proxy import Proxy, message

OPEN = "allow_anonymous true\n"
both_protocols = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(events, "_LASTING_SECONDS", 0.05)
    monkeypatch.setattr(link, "_LONGEST_WAIT", 0.02)
    monkeypatch.setattr(link, "_FIRST_WAIT", 0.02)


def ids(heard, count):
    wait_for(lambda: len({m.payload for m in heard}) >= count, "the alarms", poll=0.005)
    return [json.loads(m.payload)["id"] for m in heard]


def test_a_denied_alarm_is_passed_over_and_the_others_leave_once_and_in_order(tmp_path, caplog):
    (tmp_path / "acl").write_text("topic readwrite #\ntopic deny record-monitor/alarm/secret\n")
    with Mosquitto(tmp_path, f"{OPEN}acl_file {tmp_path}/acl") as broker, Client(broker.url) as client:
        heard = broker.subscribe("record-monitor/alarm/#")
        client.deliver(
            [alarm(stream, n) for n, stream in enumerate(["a", "secret", "b", "a", "secret", "c"])]
        )
        assert ids(heard, 4) == ["id-0", "id-2", "id-3", "id-5"]
        assert (client.publisher.given_up, client.connections) == (2, 1)
    assert "record-monitor/alarm/secret: not authorised; the broker's access rules" in caplog.text
    assert "going on without alarm id-4" in caplog.text


@pytest.mark.parametrize(
    ("protocol", "config", "prefix", "cause"),
    [
        ("5", "max_packet_size 500", "rm", "exceeds the broker's maximum packet size"),
        ("3.1.1", "max_packet_size 500", "rm", "it hung up; check the broker's access rules and maximum"),
        ("5", "", "rm/" * 190 + "rm", "`max_topic_levels`"),
        ("3.1.1", "", "rm/" * 190 + "rm", "`max_topic_levels`"),
    ],
    ids=["large-5", "large-3.1.1", "deep-5", "deep-3.1.1"],
)
def test_an_alarm_that_breaks_a_limit_is_the_only_one_lost(tmp_path, caplog, protocol, config, prefix, cause):
    bad, settings = "level/" * 40 + "x", {"protocol": protocol, "prefix": prefix, "max_topic_levels": 999}
    with Mosquitto(tmp_path, OPEN + config) as broker, Client(broker.url, **settings) as client:
        heard = broker.subscribe("rm/#")
        client.deliver([alarm(stream, n) for n, stream in enumerate(["a", bad, "b", "c"])])
        assert list(dict.fromkeys(ids(heard, 3))) == ["id-0", "id-2", "id-3"]
        assert client.publisher.given_up == 1

        async def send_a_record():
            client.publisher.send_records([RecordEvent(bad, "top", 1, 1, None, "label" * 50, 1)])
            await client.link.connection.round_trip()

        client.ready().call(send_a_record())  # It would raise, had the broker hung up.
    assert cause in caplog.text


def test_an_alarm_that_gets_no_answer_is_passed_over(broker, monkeypatch, caplog):
    monkeypatch.setattr(connection, "_ANSWER_SECONDS", 0.1)
    heard = broker.subscribe("record-monitor/alarm/#")
    with Proxy(broker.port) as proxy, Client(proxy.url, protocol="3.1.1") as client:
        proxy.lose_up = lambda packet: b"secret" in packet
        client.deliver([alarm("secret", 0), alarm("a", 1)])
        assert (ids(heard, 1), client.publisher.given_up) == (["id-1"], 1)
    assert "it gave no answer" in caplog.text


def test_a_connection_that_keeps_breaking_costs_no_alarm(broker):
    heard = broker.subscribe("record-monitor/alarm/#")
    with Proxy(broker.port) as proxy:
        client = Client(proxy.url, protocol="3.1.1")
        proxy.hang_up_on = lambda packet: message(packet) and client.connections < 8
        with client:
            client.deliver([alarm("a", 0), alarm("b", 1)])
        assert (ids(heard, 2), client.publisher.given_up) == (["id-0", "id-1"], 0)


def test_topics_are_shortened_to_the_limits_and_stay_distinct():
    aws = Settings(max_topic_levels=8, max_topic_bytes=256)
    streams = ["a/b/c/d/e#f", "a/b/c/d/e/f#g", "a/b/c/d/e/f#h", "a/" + "é" * 200, "x" * 65_000]
    topics = [own_topic(aws, "alarm", stream) for stream in streams]
    assert topics[0] == "record-monitor/alarm/a/b/c/d/e/f"
    assert topics[1].startswith("record-monitor/alarm/a/b/c/d/e/")
    assert len(set(topics)) == len(streams)
    assert all(topic.count("/") < 8 and len(topic.encode()) <= 256 for topic in topics)


def test_each_type_of_event_has_its_topic(broker):
    heard = broker.subscribe("record-monitor/+/barn/#")
    with Client(broker.url) as client:
        client.deliver([alarm("barn/1#t"), SilenceEvent("s", "barn/1", [], "firing", None, "", "s", None)])
    ids(heard, 2)
    assert [m.topic for m in heard] == ["record-monitor/alarm/barn/1/t", "record-monitor/silence/barn/1"]


@both_protocols
@pytest.mark.parametrize(
    ("config", "qos"), [("max_qos 0", 1), ("max_qos 0", 0), ("retain_available false", 1)]
)
def test_a_broker_without_qos_1_or_retained_messages_gets_status_and_alarms(tmp_path, protocol, config, qos):
    with Mosquitto(tmp_path, OPEN + config) as broker:
        heard = broker.subscribe("record-monitor/#")
        with Client(broker.url, protocol=protocol, qos=qos) as client:
            client.ready().deliver([alarm("a")])
            assert (client.link.connection.v5, client.publisher.given_up) == (protocol == "5", 0)
            wait_for(lambda: "record-monitor/alarm/a" in [m.topic for m in heard], "the alarm", poll=0.005)
            assert heard[0].payload == b"online"


def test_auto_falls_back_when_mqtt_5_gets_no_answer(broker, monkeypatch):
    monkeypatch.setattr(dialer, "_V5_SECONDS", 0.1)
    with Proxy(broker.port) as proxy:
        proxy.lose_up = lambda packet: b"MQTT\x05" in packet
        with Client(proxy.url) as client:
            assert client.ready().link.connection.v5 is False


@both_protocols
def test_a_read_only_account_is_told_to_stop_publishing_and_then_sends_nothing(broker, protocol, caplog):
    with Proxy(broker.port) as proxy:
        proxy.hang_up_on = message
        with Client(proxy.url, protocol=protocol):
            wait_for(lambda: "set `publish = false`" in caplog.text, "the advice", poll=0.005)
        proxy.passed_up.clear()
        with Client(proxy.url, protocol=protocol, publish=False) as client:
            client.ready().publisher.send_records([RecordEvent("a", "top", 1, 1, None, None, 1)])
            broker.publish([("a", "1")])
            assert (client.topics("a"), client.connections) == (["a"], 1)
        assert not any(b"record-monitor" in packet for packet in proxy.passed_up)


def test_a_shortened_session_is_reported(caplog):
    async def answer(reader, writer):
        await reader.read(1000)
        writer.write(
            b"\x20\x08\x00\x00\x05\x11" + (7200).to_bytes(4)
        )  # CONNACK with a Session Expiry Interval
        await writer.drain()
        writer.close()

    async def connect():
        async with await asyncio.start_server(answer, "127.0.0.1") as server:
            with Client(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}") as client:
                await asyncio.to_thread(wait_for, lambda: client.connections > 2, "connections")

    asyncio.run(connect())
    assert caplog.text.count("shortens our session's expiry to 7200 seconds") == 1
