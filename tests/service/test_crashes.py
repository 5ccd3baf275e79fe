import json
import random
import resource
import time

import pytest

from tests.support.cli import run_cli
from tests.support.feeds import START, ramp, stepping
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.service import Monitor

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


@pytest.mark.timeout(600)
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_twenty_kills_under_load_change_nothing(broker, tmp_path, protocol):
    luck, messages = random.Random(protocol), list(load())
    options = ("--topic", "load/#", "--protocol", protocol)
    heard = broker.subscribe("record-monitor/alarm/#")
    with (
        Monitor(tmp_path / "steady", broker.url, *options, config=f'prefix = "steady"\n{CONFIG}') as steady,
        Monitor(tmp_path / "killed", broker.url, *options, config=CONFIG) as killed,
    ):
        share, redelivered = len(messages) // KILLS + 1, 0
        for start in range(0, len(messages), share):
            with broker.publishing(messages[start : start + share]) as progress:
                moment = luck.uniform(0.1, 0.9) * share
                wait_for(lambda: progress() >= moment, "the moment", poll=0.001)  # noqa: B023
                time.sleep(luck.uniform(0, 0.003))
                killed.kill()
            redelivered += killed.start().metric("skipped_total", reason="redelivered")
        expected, expected_ids = outcome(steady)

        assert expected["load/stuck"][0] == EACH
        assert len(expected_ids) > 20
        assert outcome(killed) == (expected, expected_ids)
        wait_for(lambda: {json.loads(m.payload)["id"] for m in heard} == set(expected_ids), "every alarm")
        print(f"{redelivered} redeliveries were skipped")


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_kills_while_draining_a_backlog_of_identical_messages_change_nothing(broker, tmp_path, protocol):
    count = 200_000
    with Monitor(tmp_path, broker.url, "--protocol", protocol) as monitor:
        monitor.stop()
        broker.flood([("stuck", b"7")] * count + [("end", b"1")])
        for third in (1, 2):
            monitor.start(ready=False).wait_for_readings("stuck", third * count // 3)
            monitor.kill()
        monitor.start().wait_for_readings("end", 1)
        assert monitor.streams()["stuck"]["n"] == count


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


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_retained_message_counts_once(broker, tmp_path, protocol):
    broker.publish([("before", "1"), ("timed", {"ts": START, "v": 1})], retain=True)
    with Monitor(tmp_path, broker.url, "--protocol", protocol) as monitor:
        monitor.wait_for_readings("before", 1)
        broker.publish([("during", "1")], retain=True)
        broker.publish([("timed", {"ts": START - 60, "v": 2})])
        monitor.wait_for_readings("timed#v", 2)
        for turn, end in enumerate([monitor.kill, monitor.stop], 1):
            end()
            broker.publish([("away", str(turn))], retain=True)
            monitor.start()
            broker.publish([("marker", "1")])
            monitor.wait_for_readings("marker", turn)
        counts = {name: summary["n"] for name, summary in monitor.streams().items()}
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
