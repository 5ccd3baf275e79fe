"""The service against its peers, at scale and over a long run. Needs Linux and Mosquitto.

python -m benchmarks.live [peers] [scale] [soak] [writes] [messages] [idle] [import_a_year]
"""

import json
import random
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks import live_costs, live_peers
from benchmarks.live_load import cpu_seconds_once_idle, fresh_broker, fresh_service, megabytes, sensor_packets
from benchmarks.tables import print_header, print_row
from monitor.mqtt import packets
from tests.support.flood import packet_id, send
from tests.support.mosquitto import Mosquitto
from tests.support.service import Monitor

FLAT_OUT = {"per_second": 150_000, "burst": 1000}
STEADY = {"per_second": 2000}
SCALES = (100, 1000, 10_000)


def spent_on(load: list[bytes], port: int, pid: int, pace: dict[str, int]) -> float:
    before = cpu_seconds_once_idle(pid)
    send(port, load, **pace)
    return cpu_seconds_once_idle(pid) - before


def rate(subscriber: Callable, protocol: str, load: list[bytes], pace: dict[str, int]) -> float:
    with fresh_broker() as broker, subscriber(broker, protocol) as (pid, count):
        before = count()
        seconds = spent_on(load, broker.port, pid, pace)
        if count() - before != len(load):
            raise SystemExit(f"{subscriber.__name__} counted {count() - before} of {len(load)} messages")
    return len(load) / seconds


def peers() -> None:
    print()
    print_header("Load", "MQTT", "record-monitor", "Peer", "Peer's rate", "Ratio")
    for qos, peer, name in [
        (0, live_peers.exporter, "mqtt-exporter"),
        (1, live_peers.bare_paho, "bare paho"),
    ]:
        for pace, count, pace_name in [(FLAT_OUT, 200_000, "flat out"), (STEADY, 30_000, "2,000 a second")]:
            load = sensor_packets(count, 100, qos)
            for protocol in ("5", "3.1.1"):
                ours, theirs = (rate(one, protocol, load, pace) for one in (live_peers.monitor, peer))
                print_row(
                    f"QoS {qos}, {pace_name}",
                    protocol,
                    f"{ours:,.0f}",
                    name,
                    f"{theirs:,.0f}",
                    f"{ours / theirs:.2f}",
                )


def alarm_delays(broker: Mosquitto, streams: int, seconds: int = 30) -> np.ndarray:
    """Milliseconds from a message to its alarm. Every fourth message feeds a short ramp."""
    load, noise = sensor_packets(seconds * STEADY["per_second"], streams, qos=1, seed=3), random.Random(3)
    for turn, position in enumerate(range(0, len(load), 4)):
        ramp, index = divmod(turn, 50)
        value = str((index or 2) + noise.random() / 10).encode()  # No running total starts with a fall.
        load[position] = packets.publish(False, f"bench/ramp{ramp}", value, packet_id(position, 1))
    heard = broker.subscribe("record-monitor/alarm/#")
    sent_at = send(broker.port, load, **STEADY)
    time.sleep(1)
    delays = []
    for message in heard:
        alarm = json.loads(message.payload)
        if (ramp := alarm["stream"].removeprefix("bench/ramp")).isdigit():
            delays.append(message.timestamp - sent_at[4 * (50 * int(ramp) + alarm["index"] - 1)])
    return 1000 * np.array(delays)


@contextmanager
def scraping(service: Monitor, every: float = 5) -> Iterator[list[float]]:
    durations, done = [], threading.Event()

    def scrape() -> None:
        while not done.wait(every):
            began = time.monotonic()
            service.request("/metrics")
            durations.append(time.monotonic() - began)

    thread = threading.Thread(target=scrape)
    thread.start()
    yield durations
    done.set()
    thread.join()


def at_scale(streams: int) -> dict[str, str]:
    figures = {}
    with fresh_service('checkpoint_every = "20s"') as (broker, service):
        stages = {"the first 300,000": 300_000, "the next 1,200,000": 1_200_000}
        for seed, (stage, count) in enumerate(stages.items()):
            load = sensor_packets(count, streams, qos=1, seed=seed)
            seconds = spent_on(load, broker.port, service.process.pid, {"per_second": 30_000, "burst": 300})
            figures[f"CPU per message, {stage} (µs)"] = f"{seconds / count * 1e6:.1f}"
        if service.metric("messages_total") != sum(stages.values()):
            raise SystemExit("the broker dropped messages")
        with scraping(service) as scrapes:
            delays = alarm_delays(broker, streams)
        figures["Message to alarm: median, 99th percentile, worst (ms)"] = ", ".join(
            f"{delay:.0f}" for delay in np.percentile(delays, [50, 99, 100])
        )
        figures["Alarms timed"] = str(len(delays))
        figures["Slowest scrape meanwhile (s)"] = f"{max(scrapes):.2f}"
        figures["Peak memory (MB)"] = f"{megabytes(service.process.pid):.0f}"
        service.stop()
        service.config.write_text("")
        service.start()
        longest_journal = sensor_packets(max(59 * streams, 99_000), streams, qos=1, seed=4)
        spent_on(longest_journal, broker.port, service.process.pid, FLAT_OUT)
        service.kill()
        began = time.monotonic()
        service.start()
        figures["Restart after SIGKILL with a full journal (s)"] = f"{time.monotonic() - began:.1f}"
    return figures


def scale() -> None:
    columns = [at_scale(streams) for streams in SCALES]
    print()
    print_header("", *(f"{streams:,} streams" for streams in SCALES))
    for figure in columns[0]:
        print_row(figure, *(column[figure] for column in columns))


def soak() -> None:
    print()
    print_header("Messages over 1,000 streams", "Memory (MB)", "State folder (MB)")
    with fresh_service() as (broker, service):
        for millions in range(1, 13):
            load = sensor_packets(1_000_000, 1000, qos=0, seed=millions)
            spent_on(load, broker.port, service.process.pid, {"per_second": 80_000, "burst": 800})
            if millions in (1, 2, 4, 6, 9, 12):
                stored = sum(file.stat().st_size for file in service.state.iterdir()) / 2**20
                memory = megabytes(service.process.pid, "VmRSS")
                print_row(f"{service.metric('messages_total'):,.0f}", f"{memory:.0f}", f"{stored:.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, scale, soak, *live_costs.PARTS)}
    for name in sys.argv[1:] or parts:
        parts[name]()
