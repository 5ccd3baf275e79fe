import json
import random
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.support.cli import run_cli
from tests.support.feeds import START, ramp, stepping
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.service import Monitor

PROTOCOLS = ("5", "3.1.1")
KILLS = 20
EACH = 16_000  # Five topics: 80,000 messages, so the packet ids wrap.
# Snapshots every few tenths of a second, so that kills land in them too.
CONFIG = 'checkpoint_every = "0.2s"\nfalse_alarm_every = 10000'


def load():
    """Five divides 65,535, so a packet id that comes round again meets the same topic. On two
    of the topics it meets the same payload too."""
    timed, bare, other = (stepping(EACH, seed, every=1500) for seed in range(3))
    for i in range(EACH):
        yield "load/timed", {"ts": START + 60 * i, "a": timed[i], "b": other[i]}
        yield "load/bare", str(bare[i])
        yield "load/stuck", "7"
        yield "load/stuck-json", '{"v":1}'
        yield "load/gappy", "unavailable" if i % 10 == 5 else str(other[i])
    yield "load/end", "1"


def outcome(monitor):
    monitor.wait_for_readings("load/end", 1)
    streams = {
        name: [
            s["n"],
            s["t"],
            s["skipped"],
            *([place["value"] for place in s[side]] for side in ("top", "bottom")),
        ]
        for name, s in monitor.streams().items()
    }
    return streams, [alarm["id"] for alarm in monitor.alarms()]


def start(monitors):
    """Side by side, since starting is most of what these tests cost."""
    with ThreadPoolExecutor() as pool:
        list(pool.map(Monitor.start, monitors))


@contextmanager
def one_for_each_protocol(broker, folder, config=""):
    monitors = [
        Monitor(
            folder / v, broker.url, "--topic", "load/#", "--protocol", v, config=f'prefix = "{v}"\n{config}'
        )
        for v in PROTOCOLS
    ]
    try:
        start(monitors)
        yield monitors
    finally:
        for monitor in monitors:
            monitor.kill()


@pytest.mark.timeout(600)
def test_twenty_kills_under_load_change_nothing(broker, tmp_path):
    luck, messages = random.Random(0), list(load())
    heard = [broker.subscribe(f"{protocol}/alarm/#") for protocol in PROTOCOLS]
    with (
        Monitor(tmp_path / "steady", broker.url, "--topic", "load/#", config=CONFIG) as steady,
        one_for_each_protocol(broker, tmp_path, CONFIG) as killed,
    ):
        share = len(messages) // KILLS + 1
        for first in range(0, len(messages), share):
            with broker.publishing(messages[first : first + share]) as progress:
                moment = luck.uniform(0.1, 0.9) * share
                wait_for(lambda: progress() >= moment, "the moment", poll=0.001)  # noqa: B023
                for monitor in killed:
                    time.sleep(luck.uniform(0, 0.003))
                    monitor.kill()
            start(killed)
        expected, expected_ids = outcome(steady)

        assert expected["load/stuck"][0] == EACH
        assert len(expected_ids) > 20
        assert [outcome(monitor) for monitor in killed] == [(expected, expected_ids)] * len(PROTOCOLS)
        wait_for(
            lambda: all({json.loads(m.payload)["id"] for m in own} == set(expected_ids) for own in heard),
            "every alarm",
        )


def test_kills_while_draining_a_backlog_of_identical_messages_change_nothing(broker, tmp_path):
    count = 200_000

    def drain(monitor):
        for third in (1, 2):
            monitor.start(ready=False).wait_for_readings("load/stuck", third * count // 3)
            monitor.kill()
        monitor.start().wait_for_readings("load/end", 1)
        return monitor.streams()["load/stuck"]["n"]

    with one_for_each_protocol(broker, tmp_path) as monitors, ThreadPoolExecutor() as pool:
        for monitor in monitors:
            monitor.stop()
        broker.flood([("load/stuck", b"7")] * count + [("load/end", b"1")])
        assert list(pool.map(drain, monitors)) == [count] * len(PROTOCOLS)


def test_an_alarm_that_could_not_leave_before_a_crash_is_delivered_after_it(tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite tank\ntopic readwrite record-monitor/status\n")
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {rules}") as broker:
        with Monitor(tmp_path, broker.url) as monitor:
            broker.publish(ramp("tank"))
            monitor.wait_for(lambda: "an alarm waits for delivery" in monitor.log, "the refusal")
            (alarm,) = monitor.alarms()
            assert monitor.metric("outbox", channel="mqtt") == 2  # with its incident
        broker.stop()
        rules.write_text("topic readwrite #\n")
        heard = broker.start().subscribe("record-monitor/alarm/#")
        with monitor:
            monitor.wait_for(lambda: heard and monitor.metric("outbox", channel="mqtt") == 0, "the alarm")
            assert [json.loads(message.payload) for message in heard] == [alarm]


def test_a_retained_message_counts_once(broker, tmp_path):
    def wait_for_readings(name, n):
        for monitor in monitors:
            monitor.wait_for_readings(f"load/{name}", n)

    broker.publish([("load/before", "1"), ("load/timed", {"ts": START, "v": 1})], retain=True)
    with one_for_each_protocol(broker, tmp_path) as monitors:
        wait_for_readings("before", 1)
        broker.publish([("load/during", "1")], retain=True)
        broker.publish([("load/timed", {"ts": START - 60, "v": 2})])
        wait_for_readings("timed#v", 2)
        for turn, end in enumerate([Monitor.kill, Monitor.stop], 1):
            for monitor in monitors:
                end(monitor)
            broker.publish([("load/away", str(turn))], retain=True)
            start(monitors)
            broker.publish([("load/marker", "1")])
            wait_for_readings("marker", turn)
        for monitor in monitors:
            counts = {name.removeprefix("load/"): own["n"] for name, own in monitor.streams().items()}
            assert counts == {"before": 1, "during": 1, "timed#v": 2, "away": 2, "marker": 2}


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
@pytest.mark.parametrize("ending", ["the disk recovers", "it is killed"])
def test_a_failing_disk_stops_acknowledgements_and_loses_nothing(broker, tmp_path, ending):
    def limit_files_to(size):
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Monitor(tmp_path, broker.url) as monitor:
        limit_files_to((monitor.state / "state.db-wal").stat().st_size + 20_000)
        broker.publish(("tank", str(value)) for value in stepping(3000))
        monitor.wait_for(lambda: monitor.status("/readyz") == 503, "/readyz to turn red")

        assert "cannot write the state to disk" in monitor.request("/readyz")[1]
        assert "cannot write the state to disk" in monitor.log
        assert monitor.status("/healthz") == 200
        assert monitor.metric("backlog") > 0
        if ending == "it is killed":
            monitor.kill()
            monitor.start()
        else:
            limit_files_to(resource.RLIM_INFINITY)
        broker.publish([("end", "1")])
        monitor.wait_for_readings("end", 1)
        assert monitor.streams()["tank"]["n"] == 3000
        assert monitor.status("/readyz") == 200


def test_a_second_process_is_refused_and_reset_works_running_or_stopped(broker, tmp_path):
    with Monitor(tmp_path, broker.url) as monitor:
        broker.publish([*ramp("tank"), ("a/1", "1"), ("a/2", "1"), ("kept", "1")])
        monitor.wait_for_readings("kept", 1)
        second = run_cli(*monitor.arguments)
        assert (second.returncode, second.stderr.count("\n")) == (2, 1)
        assert "in use by another record-monitor process" in second.stderr

        assert "did you mean 'tank'" in run_cli("reset", "tanks", "--state", monitor.state).stderr
        assert run_cli("reset", "tank", "--state", monitor.state).stdout == "reset tank\n"
        monitor.kill()
        assert run_cli("reset", "--match", "a/*", "--state", monitor.state).stdout == "reset a/1\nreset a/2\n"
        assert list(monitor.start().streams()) == ["kept"]

        broker.publish(ramp("tank"))
        assert monitor.wait_for_readings("tank", 80)["n"] == 80
        alarms = monitor.alarms()
        assert [alarm["status"] for alarm in alarms] == ["firing", "resolved", "firing"]
        assert len({alarm["id"] for alarm in alarms}) == 3
