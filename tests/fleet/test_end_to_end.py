import json

import numpy as np

from benchmarks.fleet_runs import pumps
from monitor.model import format_time
from tests.support.cli import json_lines, run_cli
from tests.support.processes import wait_for
from tests.support.service import Monitor

COUNT = 900
CONFIG = 'peers = "pumps"\nlimits = [-1000, 1000]\n'


def rows():
    """Four pumps. From reading 700 the line heats up, and pump 2 faster."""
    fleet, heat = pumps(0, COUNT, members=4, fields=1, memory=0), np.maximum(np.arange(COUNT) - 700, 0)
    return [
        (
            format_time(pump.times[at]),
            pump.series.topic,
            round(pump.values[at] + heat[at] * (1 + (n == 2) / 10), 2),
        )
        for at in range(COUNT)
        for n, pump in enumerate(fleet)
    ]


def test_an_incident_outlives_a_crash_matches_replay_and_is_answered_whole(broker, tmp_path):
    table = rows()
    messages = [(topic, {"time": time, "temp": value}) for time, topic, value in table]
    heard = broker.subscribe("record-monitor/incident")
    with Monitor(tmp_path, broker.url, config=CONFIG) as monitor:
        broker.publish(messages[: 4 * 730])
        monitor.wait_for_readings("pumps/3#temp", 730)
        monitor.kill()
        broker.publish(messages[4 * 730 :])
        monitor.start()
        summary = monitor.wait_for_readings("pumps/3#temp", COUNT)
        (incident,) = monitor.get("/api/incidents?status=firing")["incidents"]

        history = tmp_path / "pumps.csv"
        history.write_text("time,pump,temp\n" + "".join(f"{t},{pump},{x}\n" for t, pump, x in table))
        replayed = run_cli(
            "replay", history, "--by", "pump", "--config", monitor.config, "--json", "--incidents"
        )
        assert json_lines(replayed.stdout, "incident")[-1] == incident
        assert sorted(incident["streams"]) == sorted(
            [f"pumps/{n}#temp" for n in range(4)] + ["pumps/2#temp~peers"]
        )

        (group,) = monitor.get("/api/groups")["groups"]
        assert (group["members"][0]["stream"], group["members"][0]["firing"]) == ("pumps/2#temp", True)
        forecast = summary["forecast"]
        assert 700 < forecast["readings"] < 780
        assert forecast["message"] in summary["alarm"]["message"]
        metric = monitor.metric("time_to_limit_seconds", stream="pumps/3#temp", bound="estimate")
        assert metric == forecast["seconds"]
        assert monitor.request("/api/incidents?status=open")[0] == 400

        done = run_cli("accept", "--incident", incident["id"], "--state", monitor.state)
        assert done.returncode == 0, done.stderr

        def told():
            events = (json.loads(message.payload) for message in heard)
            return [event["status"] for event in events if event["id"] == incident["id"]]

        wait_for(lambda: "resolved" in told(), "the incident's end")
        assert told()[0] == "firing"
        newest = monitor.get("/api/incidents?limit=1")["incidents"][0]
        assert (newest["id"], newest["status"]) == (incident["id"], "resolved")
