"""What a home costs in disk writes, what the worst messages cost in memory, and a year's import."""

import json
import os
import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.live_load import cpu_seconds, cpu_seconds_once_idle, fresh_service, megabytes, sensor_packets
from benchmarks.tables import print_header, print_row
from monitor.mqtt import packets
from tests.support.cli import run_cli
from tests.support.flood import packet_id, send

DEVICES, FIELDS = 30, ("temperature", "humidity", "pressure", "power")
MESSAGES_A_DAY = DEVICES * 1440
# The past is fed in seconds, so the first real gaps are silences, until the service has learned the pace.
LEAD_IN_SECONDS, PACED_SECONDS = 180, 240
READINGS_PER_CHECKPOINT = 100_000


def written(pid: int) -> int:
    """Bytes that the process has sent to the disk, by the kernel's count."""
    return int(Path(f"/proc/{pid}/io").read_text().partition("\nwrite_bytes:")[2].split()[0])


def home_messages() -> Iterator[tuple[str, bytes]]:
    noise = random.Random(0)
    while True:
        for device in range(DEVICES):
            fields = {field: round(noise.gauss(50, 2), 2) for field in FIELDS}
            yield f"bench/home/device-{device}", json.dumps(fields).encode()


def daily_writes(qos: int) -> tuple[float, float]:
    """MB a day for the messages, and for the checkpoints."""
    messages = home_messages()
    with fresh_service() as (broker, service):

        def feed(count: int, qos: int, **pace: float) -> None:
            load = [packets.publish(False, *next(messages), packet_id(i, qos)) for i in range(count)]
            send(broker.port, load, **pace)

        def at_the_real_pace(seconds: int) -> int:
            before, began = written(pid), time.monotonic()
            for turn in range(1, seconds * DEVICES // 60 + 1):
                time.sleep(max(0.0, began + turn * 60 / DEVICES - time.monotonic()))
                feed(1, qos, per_second=1)
                service.request("/page/streams")
            return written(pid) - before

        feed(3 * MESSAGES_A_DAY, 1, per_second=20_000, burst=100)
        service.wait_for_readings(f"bench/home/device-{DEVICES - 1}#power", 3 * 1440)
        service.stop()
        pid = service.start().process.pid
        at_the_real_pace(LEAD_IN_SECONDS)
        paced = at_the_real_pace(PACED_SECONDS) * 86_400 / PACED_SECONDS / 1e6
        feed(int(0.97 * READINGS_PER_CHECKPOINT / len(FIELDS)), 1, per_second=20_000, burst=100)
        cpu_seconds_once_idle(pid)
        before = written(pid)
        service.process.terminate()
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        each_day = MESSAGES_A_DAY * len(FIELDS) / READINGS_PER_CHECKPOINT
        return paced, (written(pid) - before) * each_day / 1e6


def writes() -> None:
    """Minutes at the real pace with the page open, plus a full checkpoint of streams that are days old."""
    print()
    print_header("QoS", "Messages (MB a day)", "Checkpoints (MB a day)", "Total")
    with ThreadPoolExecutor() as pool:
        for qos, (paced, checkpoints) in enumerate(pool.map(daily_writes, (0, 1))):
            print_row(qos, f"{paced:.0f}", f"{checkpoints:.0f}", f"{paced + checkpoints:.0f}")


def worst_messages() -> dict[str, tuple[str, bytes]]:
    def compact(document: object) -> bytes:
        return json.dumps(document, separators=(",", ":")).encode()

    long, noise = "bench/" + "x" * 65_000, random.Random(0)
    steps = [{"ts": 1_750_000_000 + i, "temp": i // 60 % 2 * 50 + noise.randrange(4)} for i in range(36_000)]
    wide = {f"f{i}": 1 for i in range(999)}
    return {
        "36,000 readings with alarms, 65,000-character topic": (long, compact(steps)),
        "999 fields, 2,000-character topic": (long[:2000], compact(wide)),
        "500,000 digits": ("bench/digits", compact([noise.randrange(10) for _ in range(500_000)])),
        "130,000 lines": (
            "bench/lines",
            "\n".join(f"m v={noise.randrange(999)}" for _ in range(130_000)).encode(),
        ),
        "60,000 records in a row": ("bench/ramp", compact([{"temp": i} for i in range(60_000)])),
        "999 fields, 65,000-character topic": (long + "\N{THERMOMETER}", compact(wide)),
        "999 fields under a 500 kB key": ("bench/key", compact({"k" * 500_000: wide})),
        "999 fields with a 500 kB label": ("bench/label", compact({"label": "k" * 500_000, **wide})),
        "100 rows of 999 fields, 470-character topic": (
            long[:470],
            compact([{"ts": 1_750_000_000 + i, **wide} for i in range(100)]),
        ),
    }


def messages() -> None:
    print()
    print_header("Message", "kB", "Readings counted", "More memory (MB)", "After SIGKILL (MB)")
    for name, message in worst_messages().items():
        with fresh_service() as (broker, service):
            base = megabytes(service.process.pid)
            broker.publish([message, ("bench/end", "1")])
            service.wait_for(lambda: service.get("/api/streams?stream=bench/end")["total"], "the end")
            cpu_seconds_once_idle(service.process.pid)
            service.request("/metrics")
            live, counted = megabytes(service.process.pid), sum(s["n"] for s in service.streams().values())
            service.kill()
            again = megabytes(service.start().process.pid)
        print_row(
            name, len(message[1]) // 1000, f"{counted - 1:,}", f"{live - base:.0f}", f"{again - base:.0f}"
        )


def idle() -> None:
    with fresh_service('lateness = "10m"') as (broker, service):
        send(broker.port, sensor_packets(300_000, 500, qos=1), per_second=30_000, burst=100)
        before = cpu_seconds_once_idle(service.process.pid)
        time.sleep(10)
        share = (cpu_seconds(service.process.pid) - before) / 10
    print(f"\nIdle, with 600 readings held for each of 500 streams: {share:.1%} of a core")


def import_a_year() -> None:
    minutes = np.arange(525_600)
    values = 20 + 3 * np.sin(minutes * np.pi / 720) + np.random.default_rng(0).normal(0, 0.3, len(minutes))
    times = np.datetime64("2023-01-01T00:00:00") + minutes * 60
    with fresh_service() as (broker, service):
        file = broker.folder / "year.csv"
        file.write_text("time,temperature\n" + "".join(map("{}Z,{:.2f}\n".format, times, values)))
        broker.publish([("bench/s0", {"temperature": 20})])
        service.wait_for_readings("bench/s0#temperature", 1)
        with broker.publishing(paced_messages(3000)):
            began = time.monotonic()
            done = run_cli(
                "import", file, "--as", "temperature=bench/s0#temperature", "--state", service.state
            )
            seconds = time.monotonic() - began
        service.wait_for_readings("bench/s0#temperature", len(minutes) + 3001)
    print(f"\n{done.stdout}It took {seconds:.1f} s, and all 3,000 messages sent meanwhile counted")


def paced_messages(count: int) -> Iterator[tuple[str, dict[str, float]]]:
    noise = random.Random(1)
    for _ in range(count):
        time.sleep(0.005)
        yield "bench/s0", {"temperature": round(noise.gauss(20, 1), 2)}


PARTS = (writes, messages, idle, import_a_year)
