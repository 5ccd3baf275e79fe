"""A load of messages, and what a process spends on it."""

import os
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.mqtt import packets
from tests.support.flood import packet_id
from tests.support.mosquitto import Mosquitto
from tests.support.service import Monitor


@contextmanager
def fresh_broker() -> Iterator[Mosquitto]:
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        yield broker


@contextmanager
def fresh_service(config: str = "") -> Iterator[tuple[Mosquitto, Monitor]]:
    with (
        fresh_broker() as broker,
        Monitor(broker.folder, broker.url, "--topic", "bench/#", config=config) as service,
    ):
        yield broker, service


def sensor_packets(count: int, streams: int, qos: int, seed: int = 0) -> list[bytes]:
    """Steady noise as small JSON, one stream to a topic, the topics in turn."""
    noise = random.Random(seed)
    return [
        packets.publish(
            False, f"bench/s{i % streams}", b'{"temperature":%.2f}' % noise.gauss(21, 1), packet_id(i, qos)
        )
        for i in range(count)
    ]


def cpu_seconds(pid: int) -> float:
    """User and system time, over all threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def cpu_seconds_once_idle(pid: int) -> float:
    spent = -1.0
    while (now := cpu_seconds(pid)) - spent > 0.015:
        spent = now
        time.sleep(0.7)
    return now


def megabytes(pid: int, field: str = "VmHWM") -> float:
    """VmHWM is the peak of resident memory, VmRSS its present size."""
    return int(Path(f"/proc/{pid}/status").read_text().partition(field + ":")[2].split()[0]) / 1024
