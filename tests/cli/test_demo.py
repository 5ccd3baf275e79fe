import re
import subprocess

from tests.support.cli import COMMAND, environment, run_cli
from tests.support.processes import free_port, listening, wait_for
from tests.support.service import Monitor

SHOWN = (
    r"ALARM rising: demo/simulated/drifting-sensor",
    r"ALARM falling: demo/los-angeles#ozone is improving",
    r"ALARM rising: demo/simulated/jumping-sensor.*\(a breakout\)",
    r"ALARM rising: demo/simulated/oven.*muted\)",
    r"SILENCE: demo/simulated/dying-sensor",
)


def broker_port(text):
    return int(re.search(r"mqtt://127\.0\.0\.1:(\d+)", text)[1])


def test_the_demo_shows_drifts_a_breakout_a_silence_and_a_mute_and_takes_its_broker_down():
    command = [*COMMAND, "demo", "--seconds", "120", "--listen", f"127.0.0.1:{free_port()}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as demo:
        said = ""
        for line in demo.stdout:
            said += line
            if all(re.search(pattern, said) for pattern in SHOWN):
                break
        demo.terminate()

    assert demo.returncode == 0
    assert [pattern for pattern in SHOWN if not re.search(pattern, said)] == []
    assert "steady-sensor" not in said
    assert not listening(broker_port(said))


def test_the_demo_stops_by_itself():
    done = run_cli("demo", "--seconds", "0.5", "--listen", f"127.0.0.1:{free_port()}")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert not listening(broker_port(done.stdout))


def test_the_embedded_broker_ends_with_a_killed_service(tmp_path):
    with Monitor(tmp_path, "embedded") as monitor:
        port = broker_port(monitor.log)
        assert listening(port)
    wait_for(lambda: not listening(port), "the broker to end")
