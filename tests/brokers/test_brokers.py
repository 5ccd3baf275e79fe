"""The table in docs/brokers.md. Each test runs the service against each broker."""

import json
import random
import time

import pytest

from tests.brokers.servers import Aedes, Amqtt, RabbitMQ
from tests.support.feeds import START, ramp
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.proxy import Proxy, acknowledgement, message
from tests.support.service import Monitor

SERVERS = {
    "mosquitto-5": Mosquitto,
    "mosquitto-3.1.1": Mosquitto,
    "rabbitmq": RabbitMQ,
    "aedes": Aedes,
    "amqtt": Amqtt,
}


@pytest.fixture(scope="module", params=SERVERS)
def server(request, tmp_path_factory):
    with SERVERS[request.param](tmp_path_factory.mktemp(request.param)) as started:
        started.name = request.param
        yield started


@pytest.fixture
def proxy(server):
    with Proxy(server.port) as started:
        yield started


@pytest.fixture
def topic(request):
    timed = request.node.callspec.params.get("timed")
    return (
        request.node.originalname.removeprefix("test_") + {True: "_timed", False: "_untimed", None: ""}[timed]
    )


@pytest.fixture
def monitor(server, proxy, topic, tmp_path):
    options = [
        "--topic",
        f"{topic}/#",
        *(["--protocol", "3.1.1"] if server.name == "mosquitto-3.1.1" else []),
    ]
    url = proxy.url.replace("//", "//guest:guest@")
    with Monitor(tmp_path, url, *options) as started:
        yield started


def readings(topic, numbers, timed):
    """All of equal value, so that only a time can tell them apart."""
    return [(f"{topic}/a", {"ts": START + n, "v": 7} if timed else {"v": 7}) for n in numbers]


def counted(server, monitor, topic):
    """Once all that the broker holds has arrived."""
    monitor.wait_for(lambda: monitor.status("/readyz") == 200, "the subscription")
    server.publish([(f"{topic}/end", "1")])
    monitor.wait_for_readings(f"{topic}/end", 1)
    n = monitor.streams()[f"{topic}/a#v"]["n"]
    print(f"\n{server.name}, {topic}: {n}")
    return n


def acknowledged(proxy, count):
    wait_for(lambda: sum(map(acknowledgement, proxy.passed_up)) >= count, "the acknowledgements")


def restart_after_losing(count, proxy, monitor):
    wait_for(lambda: len(proxy.lost) == count, "the packets to lose")
    monitor.kill()
    proxy.cut()
    monitor.start()


def test_alarms_and_status_go_out(server, monitor, topic):
    heard = server.subscribe("record-monitor/#")
    server.publish(ramp(f"{topic}/a"))
    monitor.wait_for(lambda: any("/alarm/" in m.topic for m in heard), "the alarm")
    assert [json.loads(m.payload) for m in heard if "/alarm/" in m.topic] == monitor.alarms()
    del heard[:]
    monitor.kill()
    wait_for(lambda: b"offline" in [m.payload for m in heard], "the will")


@pytest.mark.parametrize("timed", [True, False])
def test_8_of_13_acknowledgements_are_lost(server, proxy, monitor, topic, timed):
    server.publish(readings(topic, range(5), timed))
    acknowledged(proxy, 5)
    proxy.lose_up = acknowledgement
    server.publish(readings(topic, range(5, 13), timed))
    restart_after_losing(8, proxy, monitor)
    twice = 8 if server.name in ("rabbitmq", "aedes") and not timed else 0
    assert counted(server, monitor, topic) == 13 + twice


@pytest.mark.parametrize("timed", [True, False])
def test_8_of_16_messages_are_lost_on_the_way(server, proxy, monitor, topic, timed):
    server.publish(readings(topic, range(8), timed))
    acknowledged(proxy, 8)
    proxy.lose_down = message
    server.publish(readings(topic, range(8, 16), timed))
    restart_after_losing(8, proxy, monitor)
    assert counted(server, monitor, topic) == (8 if server.name == "amqtt" else 16)  # It resends nothing.


def test_a_kill_while_acknowledgements_wait(server, proxy, monitor, topic):
    sent = 0
    while sent - sum(map(acknowledgement, proxy.passed_up)) < 3:
        server.publish(readings(topic, [sent], timed=False))
        sent += 1
        monitor.wait_for_readings(f"{topic}/a#v", sent)
        time.sleep(0.3)
    monitor.kill()
    monitor.start()
    assert counted(server, monitor, topic) == sent


@pytest.mark.parametrize("timed", [True, False])
def test_500_retained_messages_are_queued(server, monitor, topic, timed):
    server.publish(readings(topic, [0], timed), retain=True)
    monitor.wait_for_readings(f"{topic}/a#v", 1)
    monitor.stop()
    server.publish(readings(topic, range(1, 501), timed), retain=True)
    monitor.start().stop()
    monitor.start()
    assert counted(server, monitor, topic) == 501


def test_5_kills_under_load(server, monitor, topic):
    if server.name == "amqtt":
        pytest.skip("amqtt does not resend what was on its way at a kill")
    luck = random.Random(0)
    for start in range(0, 5000, 1000):
        with server.publishing(readings(topic, range(start, start + 1000), timed=True)):
            monitor.wait_for_readings(f"{topic}/a#v", start + luck.randrange(1, 500))
            monitor.kill()
        monitor.start()
    assert counted(server, monitor, topic) == 5000


@pytest.mark.parametrize("server", ["rabbitmq"], indirect=True)
def test_a_read_only_account_is_told_what_to_set(server, tmp_path):
    with Monitor(tmp_path, server.url.replace("//", "//reader:reader@"), ready=False) as monitor:
        monitor.wait_for(lambda: "set `publish = false`" in monitor.log, "the advice")
        monitor.kill()
        monitor.config.write_text("publish = false")
        monitor.start()
        connections = monitor.log.count("connected to")
        server.publish(ramp("read-only"))
        assert monitor.wait_for_readings("read-only", 80)["state"] == "firing"
        server.publish([("read-only", "80")])
        monitor.wait_for_readings("read-only", 81)
        assert monitor.log.count("connected to") == connections
