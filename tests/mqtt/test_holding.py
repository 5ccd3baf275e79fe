import random

import pytest

from monitor.mqtt.holding import Holding
from tests.mqtt.client import Client
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.proxy import Proxy, acknowledgement

TICK = 0.05


def run(window, told, interval, count=600, regular=False):
    """The commits, and how long each message waited at the broker for room in its window."""
    luck, holding = random.Random(0), Holding(window * told)
    published = sorted(luck.uniform(0, count * interval) for _ in range(count))
    published = [number * interval for number in range(count)] if regular else published
    now, commits, delays = 0.0, 0, []
    while published or holding.packet_ids:
        now += TICK
        while published and published[0] <= now and len(holding.packet_ids) < window:
            delays.append(now - published.pop(0))
            holding.add([1], now)
        if holding.due(now):
            commits += bool(holding.release(now))
            holding.sent(now)
    return commits, delays


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("window", [10, 20])
def test_a_message_every_two_seconds_shares_its_commit_and_is_not_delayed(window, told):
    commits, delays = run(window, told, interval=2)
    assert commits < 600 / 8
    assert max(delays) <= 2 * TICK


@pytest.mark.parametrize("interval", [0.05, 0.25, 0.3, 0.45, 1.1])
def test_a_regular_feed_is_not_taken_for_a_full_window(interval):
    assert run(20, False, interval, regular=True)[0] < 600 / 7


@pytest.mark.parametrize("interval", [0.5, 2, 10])
@pytest.mark.parametrize("window", [1, 2, 5])
def test_a_small_window_delays_nothing_if_told_and_few_messages_if_not(window, interval):
    assert max(run(window, True, interval)[1]) <= 4 * TICK
    assert sum(delay > 4 * TICK for delay in run(window, False, interval)[1]) < 600 * 0.02


def test_a_lone_message_is_acknowledged_within_twenty_seconds():
    holding = Holding(20)
    holding.add([1], 100)
    assert [holding.due(now) for now in (119, 120)] == [False, True]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_window_of_one_keeps_flowing_and_leaving_acknowledges_the_rest(tmp_path, protocol):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_inflight_messages 1") as broker,
        Proxy(broker.port) as proxy,
    ):
        with Client(proxy.url, topics=("t/#",), protocol=protocol) as client:
            client.ready()
            broker.publish((f"t/{number}", "1") for number in range(33))
            assert len(client.topics("t/32")) == 33
        wait_for(lambda: sum(map(acknowledgement, proxy.passed_up)) == 33, "the acknowledgements", seconds=10)
