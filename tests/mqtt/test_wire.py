import asyncio
import itertools
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.mqtt import packets
from monitor.mqtt.gathering import Gathering
from monitor.mqtt.naming import stream_levels
from monitor.mqtt.parser import Parser
from monitor.mqtt.subscriptions import widest
from monitor.mqtt.websocket import WebSocketTransport
from monitor.service.embedded import embedded_broker
from tests.mqtt.client import Client

MESSAGES = st.lists(
    st.tuples(st.text(max_size=20), st.binary(max_size=300), st.integers(0, 65_535)), max_size=8
)


def pieces(data, cuts):
    return [data[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), len(data)])]


@given(st.booleans(), MESSAGES, st.lists(st.integers(0, 1500)))
def test_messages_survive_any_cutting_of_the_bytes(v5, messages, cuts):
    data, parser = b"".join(packets.publish(v5, *message) for message in messages), Parser(v5, 1000)
    parsed = [message for piece in pieces(data, cuts) for message in parser.feed(piece)[0]]
    assert [(m.topic, m.payload, m.packet_id) for m in parsed] == messages


def test_an_oversize_message_is_passed_over_in_bounded_memory():
    data = packets.publish(True, "big", bytes(30_000_000), 7) + packets.publish(True, "next", b"1", 8)
    parser = Parser(True, 1 << 20)
    tracemalloc.start()
    parsed = [m for at in range(0, len(data), 65_536) for m in parser.feed(data[at : at + 65_536])[0]]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [(m.topic, m.payload, m.packet_id) for m in parsed] == [("big", None, 7), ("next", b"1", 8)]
    assert peak < 1 << 20


def test_properties_written_by_paho_are_read():
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("key", "value")
    properties.ContentType, properties.CorrelationData = "text/plain", b"\x0b\x01"
    properties.MessageExpiryInterval, properties.SubscriptionIdentifier = 60, [300, 2]
    data = properties.pack()
    assert packets.read_properties(data + b"payload", 0) == ({0x02: [60], 0x0B: [300, 2]}, len(data))


@given(st.lists(st.integers(0, 330), max_size=10))
def test_websocket_frames_survive_any_cutting_and_pings_are_answered(cuts):
    frames = b"\x02\x03abc" + b"\x89\x02hi" + b"\x80\x7e\x01\x2c" + b"d" * 300 + b"\x88\x00"
    incoming, written, received = [piece for piece in pieces(frames, cuts) if piece], [], []

    class Below:
        write = written.append

        async def read(self):
            return incoming.pop(0)

    async def read_all(transport):
        while True:
            received.append(await transport.read())

    with pytest.raises(ConnectionResetError):
        asyncio.run(read_all(WebSocketTransport(Below())))
    assert b"".join(received) == b"abc" + b"d" * 300
    assert [frame[:2] for frame in written] == [b"\x8a\x82"]


def test_covered_filters_are_left_out():
    assert widest(["a/b", "a/+", "c", "a/+", "$SYS/#", "+/b"]) == ["a/+", "c", "$SYS/#", "+/b"]
    assert widest(["#", "a/#", "$SYS/x"]) == ["#", "$SYS/x"]


def test_a_stream_name_becomes_a_legal_topic():
    assert stream_levels("tele/plug#load %+#\n") == "tele/plug/load%20%25%2B%23%0A"


def test_it_falls_back_to_3_1_1_on_a_broker_without_mqtt_5(tmp_path):
    with embedded_broker(tmp_path, 0) as url, Client(url) as client:
        assert client.ready().link.connection.v5 is False


@pytest.mark.parametrize(("interval", "batch", "pause"), [(1, 1, 0.006), (0.002, 10, 0.0024), (0.001, 20, 0)])
def test_batches_gather_only_while_the_brokers_window_has_room(interval, batch, pause):
    gathering = Gathering()
    pauses = [gathering.pause(batch, batch, turn * interval) for turn in range(100)]
    assert pauses[-1] == pytest.approx(pause)


def test_pauses_stop_while_the_broker_gives_little_for_each_read_and_then_resume():
    gathering, now, drained, paused = Gathering(), 100.0, 0, 0.0
    while now < 105:
        drained += 2
        now += 0.0001 + gathering.pause(2, 2, now)
    batch = 1
    while now < 110:  # 2,000 a second, whether we read or not
        pause = gathering.pause(batch, batch, now)
        batch, now, paused = max(round(2000 * pause), 1), now + max(pause, 0.0005), paused + pause
    assert drained > 90_000 and paused > 3.5
