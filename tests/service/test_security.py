import base64
import glob
import json
import subprocess

import pytest

from tests.support.cli import run_cli
from tests.support.mosquitto import Mosquitto
from tests.support.processes import free_port, tool, wait_for
from tests.support.service import Monitor

PASSWORD, WRONG, TOKEN = "right-s3cret", "wrong-s3cret", "token-s3cret"


def certificate(folder, name, signer=None, host="127.0.0.1"):
    command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
    command += f" -keyout {name}.key -out {name}.crt -addext "
    if signer:
        command += (
            f"subjectAltName=IP:{host} -addext basicConstraints=CA:FALSE -CA {signer}.crt -CAkey {signer}.key"
        )
    else:
        command += "keyUsage=keyCertSign"
    subprocess.run(
        [tool("openssl", "openssl"), *command.split()], cwd=folder, check=True, capture_output=True
    )


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """One broker with a password, and a listener of each kind."""
    folder = tmp_path_factory.mktemp("secured")
    for name, signer in [("ca", None), ("other-ca", None), ("server", "ca"), ("client", "ca")]:
        certificate(folder, name, signer)
    passwd = tool("mosquitto_passwd", "mosquitto")
    subprocess.run([passwd, "-b", "-c", folder / "passwords", "meter", PASSWORD], check=True)
    tls = f"cafile {folder}/ca.crt\ncertfile {folder}/server.crt\nkeyfile {folder}/server.key\n"
    websockets = "protocol websockets\nsocket_domain ipv4\n"
    listeners = {
        "tls": tls,
        "mutual": tls + "require_certificate true\n",
        "ws": websockets,
        "wss": websockets + tls,
    }
    ports = {name: free_port() for name in listeners}
    config = f"password_file {folder}/passwords\n"
    config += "".join(f"listener {ports[name]} 127.0.0.1\n{lines}" for name, lines in listeners.items())
    with Mosquitto(folder, config, login=("meter", PASSWORD)) as broker:
        broker.ports, broker.files = ports, folder
        yield broker


def url(secured, listener, password=PASSWORD, host="127.0.0.1"):
    scheme = listener if listener.startswith("ws") else "mqtts"
    return f"{scheme}://meter:{password}@{host}:{secured.ports[listener]}"


def keeps_secrets(monitor):
    pages = [
        monitor.request(path)[1] for path in ("/", "/metrics", "/readyz", "/api/streams", "/api/skipped")
    ]
    stored = [path.read_bytes().decode("latin-1") for path in monitor.state.iterdir()]
    return "s3cret" not in "".join([monitor.log, *pages, *stored])


@pytest.mark.parametrize("listener", ["tls", "mutual", "ws", "wss"])
def test_readings_arrive_over_each_transport(secured, tmp_path, listener):
    options = [] if listener == "ws" else ["--ca-file", secured.files / "ca.crt"]
    if listener == "mutual":
        options += ["--cert-file", secured.files / "client.crt", "--key-file", secured.files / "client.key"]
    heard = secured.subscribe(f"record-monitor/alarm/{listener}/v")
    with Monitor(tmp_path, url(secured, listener), "--topic", listener, *options) as monitor:
        padding = {5: 100_000}
        secured.publish((listener, {"v": i or 2, "pad": "x" * padding.get(i, i)}) for i in range(300))
        assert monitor.wait_for_readings(f"{listener}#v", 300)["n"] == 300
        wait_for(lambda: heard, "the alarm")
        assert keeps_secrets(monitor)


@pytest.mark.parametrize(
    ("listener", "ca", "changes", "cause"),
    [
        ("tls", "other-ca", {}, "certificate is not trusted"),
        ("tls", "ca", {"host": "localhost"}, "Hostname mismatch"),
        ("tls", "ca", {"password": WRONG}, "check the user name and password"),
        ("mutual", "ca", {}, "cert_file"),
    ],
)
def test_a_failed_connection_names_its_cause(secured, tmp_path, listener, ca, changes, cause):
    address, trusted = url(secured, listener, **changes), secured.files / f"{ca}.crt"
    with Monitor(tmp_path, address, "--ca-file", trusted, ready=False) as monitor:
        monitor.wait_for(lambda: cause in monitor.log, cause)
        assert (monitor.status("/readyz"), monitor.metric("connected")) == (503, 0)
        assert keeps_secrets(monitor)


def test_the_password_comes_from_a_file_which_beats_the_variable(secured, tmp_path):
    (tmp_path / "password").write_text(PASSWORD + "\r\n")
    variables = {"RECORD_MONITOR_USERNAME": "meter", "RECORD_MONITOR_PASSWORD": WRONG}
    with Monitor(tmp_path, secured.url, "--password-file", tmp_path / "password", env=variables) as monitor:
        assert monitor.metric("connected") == 1
        assert keeps_secrets(monitor)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_denied_subscription_is_named_and_the_others_work(tmp_path, protocol):
    plugins = glob.glob("/usr/lib/**/mosquitto_dynamic_security.so") + glob.glob(
        "/usr/lib*/mosquitto_dyn*.so"
    )
    if not plugins:
        pytest.skip("the dynamic security plugin is absent: install the package mosquitto")
    access = {
        "defaultACLAccess": {"publishClientSend": True, "publishClientReceive": True, "subscribe": False},
        "roles": [
            {"rolename": "r", "acls": [{"acltype": "subscribePattern", "topic": "open/#", "allow": True}]}
        ],
        "groups": [{"groupname": "anyone", "roles": [{"rolename": "r"}]}],
        "anonymousGroup": "anyone",
    }
    (tmp_path / "access.json").write_text(json.dumps(access))
    config = f"allow_anonymous true\nplugin {plugins[0]}\nplugin_opt_config_file {tmp_path}/access.json"
    options = ("--topic", "closed/#", "open/#", "--protocol", protocol)
    with (
        Mosquitto(tmp_path, config) as broker,
        Monitor(tmp_path, broker.url, *options, ready=False) as monitor,
    ):
        monitor.wait_for(lambda: "refused the subscription to closed/#" in monitor.log, "the refusal")
        broker.publish([("open/a", "1")])
        monitor.wait_for_readings("open/a", 1)
        assert monitor.status("/readyz") == 503


def test_other_machines_are_not_served_without_a_token(broker, tmp_path):
    done = run_cli("run", "--broker", broker.url, "--state", tmp_path / "state", "--listen", "0.0.0.0:0")
    assert done.returncode == 2
    assert "--allow-no-token" in done.stderr


def test_the_token_guards_reading_and_the_origin_guards_changes(broker, tmp_path):
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    basic = {"Authorization": "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()}
    with Monitor(tmp_path, broker.url, env={"RECORD_MONITOR_TOKEN": TOKEN}) as monitor:

        def reset(headers):
            return monitor.request("/api/reset", "POST", '{"streams": ["tank"]}', headers)[0]

        broker.publish([("tank", "1")])
        wait_for(lambda: "tank" in monitor.request("/api/streams", headers=bearer)[1], "the stream")
        assert [monitor.status(path) for path in ("/", "/metrics", "/api/streams")] == [401] * 3
        assert monitor.request("/metrics", headers=basic)[0] == 200
        assert monitor.request("/api/reset", headers=bearer)[0] == 405
        assert reset({"Authorization": "Bearer nö"}) == 401
        assert reset(basic | {"Origin": "http://elsewhere.example"}) == 403
        assert reset(bearer | {"Origin": monitor.url}) == 200
        assert keeps_secrets(monitor)


def test_without_a_token_only_this_machines_own_page_and_programs_may_act(broker, tmp_path):
    with Monitor(tmp_path, broker.url) as monitor:

        def mute(**headers):
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            body = '{"patterns": ["*"], "for": "1h"}'
            return monitor.request("/api/mute", "POST", body, {"Content-Type": "application/json"} | headers)[
                0
            ]

        broker.publish([("tank", "1")])
        monitor.wait_for_readings("tank", 1)
        rebound = f"rebound.example:{monitor.port}"
        assert mute(Host=rebound, Origin=f"http://{rebound}") == 403
        assert (
            mute(Origin="http://127.0.0.1:1")
            == mute(Origin="null")
            == mute(Sec_Fetch_Site="same-site")
            == 403
        )
        assert mute(Content_Type="Text/Plain; charset=utf-8") == mute(X_Forwarded_For="192.0.2.1") == 401
        assert monitor.request("/api/reset", "POST", '{"patterns": ["*"]}')[0] == 401
        assert (
            monitor.request("/api/mute", "OPTIONS", headers={"Origin": "http://elsewhere.example"})[0] == 403
        )
        assert monitor.streams()["tank"]["muted_until"] is None
        assert mute(Origin=monitor.url, Sec_Fetch_Site="same-origin") == mute() == 200

        assert monitor.request("/api/streams", headers={"Host": "rebound.example"})[0] == 403
        assert (monitor.state / "control.json").stat().st_mode & 0o077 == 0
        monitor.stop()
        monitor.arguments.append("--allow-no-token")
        monitor.start()
        assert mute(Origin=monitor.url) == 401
