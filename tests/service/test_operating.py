"""The commands, signals and start-up of a real service."""

import json
import shutil
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor import detect
from monitor.model import format_time
from tests.support import service
from tests.support.cli import run_cli
from tests.support.feeds import START, noise, ramp
from tests.support.service import Monitor

FORMAT_1 = Path(__file__).parents[1] / "store" / "format-1"
JSON = {"Content-Type": "application/json"}
FREEZER = "zigbee2mqtt/Freezer#temperature"


def post(monitor, verb, headers=JSON, **body):
    status, text = monitor.request(f"/api/{verb}", "POST", json.dumps(body), headers)
    return json.loads(text) if status in (200, 400) else status


def test_commands_work_running_or_killed_and_survive_a_kill(broker, tmp_path):
    values = (noise(300) / 3 - 18).round(2).tolist()
    values[250] = 85
    rows = (
        f"sensor.freezer_temperature,{x},{format_time(START + 600 * i)}\n" for i, x in enumerate(values[:220])
    )
    export = tmp_path / "history.csv"
    export.write_text("entity_id,state,last_changed\nsensor.sun,4,2025-06-15T00:00:00Z\n" + "".join(rows))
    with Monitor(tmp_path, broker.url) as monitor:

        def command(*arguments):
            done = run_cli(*arguments, "--state", monitor.state)
            assert done.returncode == 0, done.stderr
            return done.stdout

        live = [
            ("zigbee2mqtt/Freezer", {"ts": START + 600 * i, "temperature": x}) for i, x in enumerate(values)
        ]
        broker.publish([*live[200:], *ramp("tank")])
        monitor.wait_for_readings("tank", 80)
        upload = {"Content-Type": "application/octet-stream"}
        _, text = monitor.request("/api/import?filename=a.csv&dry_run=1", "POST", export.read_bytes(), upload)
        assert {s["stream"]: s["added"] for s in json.loads(text)["sources"]} == {FREEZER: 200, None: 0}
        assert "200 added, 20 already there" in command("import", export)
        assert command("mute", "--match", "zig*", "--for", "1h").startswith(f"muted {FREEZER}\n")
        assert post(monitor, "ack", streams=["tank"])["ack"] == ["tank"]
        assert post(monitor, "settings", streams=["tank"], set={"name": "Rain butt"})["settings"] == ["tank"]
        assert "did you mean" in post(monitor, "accept", streams=["tanks"])["error"]
        monitor.kill()

        assert f"Reading 251 of {FREEZER} (85, " in command("strike", FREEZER, "--index", 251)
        freezer, tank = monitor.start().streams()[FREEZER], monitor.streams()["tank"]
        assert (freezer["n"], freezer["top"][0]["value"]) == (299, np.sort(values)[-2])
        assert (bool(freezer["muted_until"]), tank["acknowledged"]) == (True, True)
        assert monitor.get("/api/streams?q=BUTT+ta")["streams"] == [tank]
        assert monitor.get("/api/settings?stream=tank")["settings"]["name"]["source"] == "page"


def test_sighup_reloads_the_rules_and_a_deleted_folder_stops_the_service(broker, tmp_path):
    with Monitor(tmp_path, broker.url) as monitor:

        def reload(config, sign):
            monitor.config.write_text(config)
            monitor.process.send_signal(signal.SIGHUP)
            monitor.wait_for(lambda: sign in monitor.log, sign)

        broker.publish([*ramp("tank"), *ramp("noisy")])
        monitor.wait_for_readings("noisy", 80)
        monitor.config.write_text(
            config := 'k = 3\nmax_streams = 9\n[[rules]]\ntopic = "noisy"\nignore = true'
        )
        foreseen = run_cli("check-config", monitor.config, "--state", monitor.state).stdout
        assert "tank: new `k`; its lists, T and alarm are recomputed from its 80 stored readings." in foreseen
        reload(config, "a restart is needed for the new `max_streams`")
        reload("k = -1", "the old ones stay")
        broker.publish([("noisy", "1"), ("tank", "80")])
        tank, noisy = monitor.wait_for_readings("tank", 81), monitor.streams()["noisy"]
        assert (tank["k"], tank["state"], noisy["n"], noisy["state"]) == (3, "firing", 80, "ok")

        shutil.rmtree(monitor.state)
        broker.publish([("tank", "81")])
        assert monitor.process.wait(30) == 2
        assert "was deleted, moved or replaced while in use; stopped" in monitor.log
        assert "Traceback" not in monitor.log


@pytest.mark.parametrize("cause", ["a busy port", "a missing certificate"])
def test_a_start_that_fails_changes_nothing(tmp_path, cause):
    state = shutil.copytree(FORMAT_1, tmp_path / "state")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = ("--listen", f"127.0.0.1:{port}") if "port" in cause else ("--listen", "127.0.0.1:0")
        broker = ("--broker", f"mqtts://127.0.0.1:{port}", "--ca-file", tmp_path / "absent")
        done = run_cli("run", "--state", state, *broker, *flags)
    assert (done.returncode, "cannot listen" in done.stderr) == (2, "port" in cause)
    assert (state / "state.db").read_bytes() == (FORMAT_1 / "state.db").read_bytes()


SLOW_COMPILE = """
import os, time
from monitor import detect
from monitor.cli.main import main

def warm_up(notify):
    notify()
    while not os.path.exists(os.environ["COMPILED"]):
        time.sleep(0.02)
    real()

real, detect.warm_up = detect.warm_up, warm_up
main()
"""


def test_the_page_answers_during_the_first_compile(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(service, "COMMAND", [sys.executable, "-c", SLOW_COMPILE])
    compiled = tmp_path / "compiled"
    with Monitor(tmp_path, broker.url, env={"COMPILED": str(compiled)}, ready=False) as monitor:
        assert (monitor.status("/"), monitor.streams()) == (200, {})
        assert "compiling" in monitor.request("/readyz")[1]
        assert f"can take a minute; the page is at {monitor.url}/" in monitor.log
        assert monitor.stop() == 0

        monitor.start(ready=False)  # A state that exists may need the kernel to open.
        assert ("is starting" in monitor.request("/")[1], monitor.status("/api/streams")) == (True, 503)
        compiled.touch()
        monitor.wait_for(lambda: monitor.status("/readyz") == 200, "the end of the compile")


def test_a_start_with_the_kernel_compiled_does_not_speak_of_compiling(broker, tmp_path):
    detect.warm_up()
    with Monitor(tmp_path, broker.url, ready=False) as monitor:
        monitor.wait_for(lambda: monitor.status("/readyz") == 200, "start-up")
        assert "compiling" not in monitor.log
