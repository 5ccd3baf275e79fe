"""The demo's feed: one real series, and simulated ones that say so in their topics.

la_ozone.csv is monthly ozone in Los Angeles, 1955-1972, from Box, Jenkins and Reinsel (1994),
Time Series Analysis: Forecasting and Control.
"""

import asyncio
import csv
import json
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from importlib.resources import files
from itertools import count, islice
from time import time

from monitor.config import Rule
from monitor.mqtt.publisher import connect
from monitor.service.commands import Mute
from monitor.service.service import Service

RULES = (
    Rule(topic="demo/los-angeles", period=12, better="lower", silent_after=False),
    Rule(topic="demo/simulated/800m", better="lower", label_field="athlete"),
    Rule(topic="demo/simulated/dying-sensor", silent_after="4s"),
)

_TICK = 0.25
_SENSOR_HISTORY = 600  # readings sent at once, so that the charts start with a past

MUTED = "demo/simulated/oven#temperature"
# Each sensor's departure from 21 degrees, by the seconds since the demo began. None sends nothing.
_SENSORS: dict[str, Callable[[float], float | None]] = {
    "steady-sensor": lambda seconds: 0,
    "drifting-sensor": lambda seconds: 4 * -math.expm1(-max(seconds - 2, 0) / 37.5),
    "jumping-sensor": lambda seconds: 8 * (seconds > 3),
    "dying-sensor": lambda seconds: None if 1 < seconds < 90 else 0,
    "oven": lambda seconds: min(max(seconds - 1, 0) * 4, 160),
}

_Feed = Iterator[tuple[str, dict[str, object]]]


def _ozone() -> _Feed:
    for row in csv.DictReader((files(__name__) / "la_ozone.csv").read_text().splitlines()):
        yield "demo/los-angeles", {"time": row["month"], "ozone": float(row["ozone"])}


def _sensors(tick: int, start: float, noise: random.Random) -> _Feed:
    for name, departure in _SENSORS.items():
        if (offset := departure((tick - _SENSOR_HISTORY) * _TICK)) is not None:
            value = round(noise.gauss(21 + offset, 0.2), 2)
            yield f"demo/simulated/{name}", {"time": round(start + tick * _TICK, 3), "temperature": value}


def _races() -> _Feed:
    luck = random.Random(800)
    for week in range(300):
        seconds = luck.gauss(124 - 9 * min(max(week - 60, 0) / 120, 1), 1.5)
        yield (
            "demo/simulated/800m",
            {
                "date": (date(2020, 1, 4) + timedelta(weeks=week)).isoformat(),
                "athlete": f"Simulated runner {luck.choice('ABCDEFGH')}",
                "result": "{:.0f}:{:05.2f}".format(*divmod(round(seconds, 2), 60)),
            },
        )


async def publish(service: Service, say: Callable[[str], None]) -> None:
    """Feed the service's broker for ever, and mute the oven as a cook would."""
    while service.link.problem:
        await asyncio.sleep(0.05)
    start = time() - _SENSOR_HISTORY * _TICK
    noise, ozone, races = random.Random(1), _ozone(), _races()
    past = defaultdict(list)
    for tick in range(_SENSOR_HISTORY):
        for topic, reading in _sensors(tick, start, noise):
            past[topic].append(reading)
    batch: list[tuple[str, object]] = [*past.items(), *islice(races, 50), *islice(ozone, 96)]
    async with connect(service.link.address, service.settings) as client:
        for tick in count(_SENSOR_HISTORY):
            for topic, payload in batch:
                await client.publish(topic, json.dumps(payload), qos=1)
            if (task := asyncio.current_task()) and task.cancelling():
                return  # On Python 3.11, a cancellation that meets an acknowledgement is swallowed.
            if tick == _SENSOR_HISTORY:
                while MUTED not in service.engine.streams:
                    await asyncio.sleep(0.05)
                await service.perform(Mute(streams=[MUTED], span="1h"))
                say(f"MUTED for an hour: {MUTED}, which is about to heat up.")
            await asyncio.sleep(start + tick * _TICK - time())
            batch = [*_sensors(tick, start, noise), *islice(ozone, 1), *islice(races, 1)]
