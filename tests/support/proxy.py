"""A loopback proxy that loses the MQTT packets that a test chooses."""

import socket
import threading
from contextlib import suppress

from monitor.mqtt.packets import PUBACK, PUBLISH, read_varint
from tests.support.processes import free_port


def acknowledgement(packet):
    return packet[0] >> 4 == PUBACK


def message(packet):
    return packet[0] >> 4 == PUBLISH


class Proxy:
    """Use it in a `with`. `lose_up` and `lose_down` say which packets to and from the broker go to `lost`."""

    def __init__(self, broker_port):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.lose_up = self.lose_down = None
        self.change_down = bytes
        self.hang_up_on = None  # a test of each packet to the broker
        self.lost, self.passed_up = [], []
        self._broker_port = broker_port
        self._sockets = []

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        _close(self._listener, *self._sockets)

    def cut(self):
        """Break the connections, and lose nothing on later ones."""
        sockets, self._sockets = self._sockets, []
        self.lose_up = self.lose_down = None
        _close(*sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                broker = socket.create_connection(("127.0.0.1", self._broker_port))
                self._sockets += client, broker
                for way in (client, broker, True), (broker, client, False):
                    way[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._forward, args=way, daemon=True).start()

    def _forward(self, source, sink, up):
        with suppress(OSError):
            for packet in _packets(source):
                if up and self.hang_up_on and self.hang_up_on(packet):
                    break
                loses = self.lose_up if up else self.lose_down
                if loses and loses(packet):
                    self.lost.append(packet)
                    continue
                sink.sendall(packet if up else self.change_down(packet))
                if up:
                    self.passed_up.append(packet)
        _close(source, sink)


def _packets(source):
    data = b""
    while more := source.recv(1 << 16):
        data += more
        with suppress(IndexError):
            while (end := sum(read_varint(data, 1))) <= len(data):
                yield data[:end]
                data = data[end:]


def _close(*sockets):
    for each in sockets:
        with suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
