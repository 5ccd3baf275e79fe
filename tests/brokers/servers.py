"""RabbitMQ, aedes and amqtt on loopback. `make test-brokers` installs the last two under BROKER_TOOLS."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.mosquitto import Broker
from tests.support.processes import free_port, listening, tool, wait_for

TOOLS = Path(os.environ["BROKER_TOOLS"]).resolve()

_AEDES = """
import { Aedes } from "aedes";
import { createServer } from "node:net";
createServer((await Aedes.createBroker()).handle).listen(%d, "127.0.0.1");
"""


class _Server(Broker):
    """Use it in a `with`."""

    def __init__(self, folder):
        super().__init__(login=("guest", "guest"))
        self.folder = folder
        self._processes = []

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.disconnect_clients()
        for process in reversed(self._processes):
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()

    def _run(self, command, port, cwd=None, env=None):
        log = self.folder / "log"
        with log.open("a") as output:
            process = subprocess.Popen(
                command, stdout=output, stderr=output, cwd=cwd or self.folder, env=env, start_new_session=True
            )
        self._processes.append(process)
        wait_for(lambda: listening(port) or process.poll() is not None, command[0], seconds=180, poll=0.2)
        assert process.poll() is None, log.read_text()


def _installed(path, how):
    if not path.exists():
        pytest.fail(f"{path} is absent: {how}", pytrace=False)
    return path


class Aedes(_Server):
    def start(self):
        _installed(TOOLS / "node_modules/aedes", "run `make test-brokers`")
        script = _AEDES % self.port
        self._run([tool("node", "nodejs"), "--input-type=module", "-e", script], self.port, cwd=TOOLS)


class Amqtt(_Server):
    """Any login will do. Where anonymous clients are allowed, it keeps no queue for anyone."""

    def start(self):
        config = {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{self.port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": False}},
        }
        (self.folder / "amqtt.yaml").write_text(json.dumps(config))
        program = _installed(TOOLS / "amqtt/bin/amqtt", "run `make test-brokers`")
        self._run([program, "-c", "amqtt.yaml"], self.port)


class RabbitMQ(_Server):
    """`guest` may do anything. `reader`, whose password is its name, may not publish."""

    def start(self):
        program = _installed(Path("/usr/lib/rabbitmq/bin/rabbitmq-server"), "install rabbitmq-server")
        everything = {"vhost": "/", "configure": ".*", "write": ".*", "read": ".*"}
        definitions = {
            "vhosts": [{"name": "/"}],
            "users": [{"name": name, "password": name, "tags": ""} for name in ("guest", "reader")],
            "permissions": [
                everything | {"user": "guest"},
                everything | {"user": "reader", "write": "^mqtt-subscription-"},
            ],
        }
        (self.folder / "definitions.json").write_text(json.dumps(definitions))
        (self.folder / "plugins").write_text("[rabbitmq_mqtt].")
        (self.folder / "rabbitmq.conf").write_text(
            f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            f"load_definitions = {self.folder}/definitions.json\n"
        )
        names = free_port()  # Erlang's name server would otherwise outlive the test.
        self._run([tool("epmd", "erlang-base"), "-address", "127.0.0.1", "-port", str(names)], names)
        variables = {
            "NODENAME": "rabbit@localhost",
            "DIST_PORT": str(free_port()),
            "SERVER_ADDITIONAL_ERL_ARGS": "-kernel inet_dist_use_interface {127,0,0,1} +S 1 +sbwt none",
            "CONFIG_FILE": f"{self.folder}/rabbitmq.conf",
            "ENABLED_PLUGINS_FILE": f"{self.folder}/plugins",
            "MNESIA_BASE": f"{self.folder}/data",
            "LOG_BASE": f"{self.folder}/logs",
        }
        env = {f"RABBITMQ_{name}": value for name, value in variables.items()}
        env |= {"HOME": str(self.folder), "ERL_EPMD_ADDRESS": "127.0.0.1", "ERL_EPMD_PORT": str(names)}
        self._run([program], self.port, env=os.environ | env)
