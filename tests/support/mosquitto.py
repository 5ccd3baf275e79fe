"""A real Mosquitto on loopback, and paho clients for it."""

import getpass
import json
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import paho.mqtt.client as mqtt

from monitor.mqtt import packets
from tests.support.flood import packet_id, send
from tests.support.processes import free_port, listening, tool, wait_for


class Broker:
    """The clients of any broker on a loopback port."""

    def __init__(self, login=None):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.login = login
        self._clients = []

    def disconnect_clients(self):
        while self._clients:
            self._leave(self._clients.pop())

    def publish(self, messages, qos=1, retain=False):
        """Send (topic, payload) pairs in order, and return once the broker has them all."""
        client, sent = self._connect(self._client()), None
        for count, (topic, payload) in enumerate(messages, 1):
            body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
            sent = client.publish(topic, body, qos, retain)
            if count % 500 == 0:
                sent.wait_for_publish(60)
        if not qos:
            client.publish("$test/flush", "", 1).wait_for_publish(60)
        elif sent:
            sent.wait_for_publish(60)
        self._leave(client)

    def flood(self, messages):
        """As `publish`, for more messages than paho can send in good time. Payloads are bytes."""
        load = [packets.publish(False, *message, packet_id(i, 1)) for i, message in enumerate(messages)]
        send(self.port, load, per_second=1_000_000, burst=1000)

    @contextmanager
    def publishing(self, messages):
        """Publish in the background. Gives a function that tells how many have been handed over."""
        handed = []
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(self.publish, (handed.append(None) or message for message in messages))
            yield lambda: len(handed)
            done.result()

    def subscribe(self, topic_filter):
        """A list that fills with paho messages."""
        received, subscribed, client = [], threading.Event(), self._client()
        client.on_message = lambda client, data, message: received.append(message)
        client.on_subscribe = lambda *arguments: subscribed.set()
        self._clients.append(self._connect(client))
        client.subscribe(topic_filter, 1)
        assert subscribed.wait(30)
        return received

    def _client(self):
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.max_inflight_messages = 0
        if self.login:
            client.username_pw_set(*self.login)
        return client

    def _connect(self, client):
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        wait_for(client.is_connected, "the test client to connect", poll=0.002)
        return client

    def _leave(self, client):
        client.disconnect()
        client.loop_stop()


class Mosquitto(Broker):
    """Use it in a `with`. `config` follows the plain listener, and may add others."""

    def __init__(self, folder, config="allow_anonymous true", login=None):
        self.program = tool("mosquitto", "mosquitto")
        super().__init__(login)
        self.folder = folder / "mosquitto"
        self.folder.mkdir(parents=True)
        self.config = self.folder / "mosquitto.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {self.folder}/\n"
            f"max_queued_messages 1000000\nlistener {self.port} 127.0.0.1\n{config}\n"
        )
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop(kill=True)

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen([self.program, "-c", self.config], stderr=output, stdout=output)
        wait_for(lambda: listening(self.port) or self.process.poll() is not None, "Mosquitto")
        assert self.process.poll() is None, log.read_text()
        return self

    def stop(self, kill=False):
        """Killed, it saves nothing."""
        self.disconnect_clients()
        if self.process:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait()
