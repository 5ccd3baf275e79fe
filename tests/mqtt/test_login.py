import socket
import ssl
import subprocess

from monitor.config import Settings
from monitor.config.addresses import parse_broker
from tests.mqtt.client import Client
from tests.support.processes import tool


def test_alpn_is_offered_in_the_handshake(tmp_path):
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=broker"
    command += " -keyout key -out crt -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [tool("openssl", "openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "crt", tmp_path / "key")
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        url = f"mqtts://127.0.0.1:{listener.getsockname()[1]}"
        with (
            Client(url, ca_file=str(tmp_path / "crt"), alpn=("x-amzn-mqtt-ca",)),
            context.wrap_socket(listener.accept()[0], server_side=True) as accepted,
        ):
            assert accepted.selected_alpn_protocol() == "x-amzn-mqtt-ca"


def test_the_login_in_a_url_wins_and_the_settings_fill_in_the_rest():
    settings = Settings(username="ada", password="set")
    logins = [settings.credentials(parse_broker(url)) for url in ("host", "bob@host", "bob:own@host")]
    assert logins == [("ada", "set"), ("bob", "set"), ("bob", "own")]
