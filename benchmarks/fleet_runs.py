"""Simulated fleets, and a replay of them. The tests use these too."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from monitor.config import Rule, Rules
from monitor.engine import AlarmEvent, Engine
from monitor.engine.incident_event import IncidentEvent
from monitor.fleet import FleetReplay
from monitor.model import Block, Series

START = 1_750_000_000.0
PUMP_FIELDS = {
    "temperature": (60.0, 25.0),
    "pressure": (80.0, 1.0),
    "current": (40.0, 0.0),
}  # running, stopped
DRIFT = 0.002  # degrees a reading


class Run(NamedTuple):
    engine: Engine
    fleet: FleetReplay
    alarms: list[AlarmEvent]  # those that fired
    incidents: list[IncidentEvent]


def block(topic: str, field: str, values: np.ndarray, times: np.ndarray | None) -> Block:
    return Block(Series(f"{topic}#{field}" if topic else field, topic, field), values, times)


def replay(blocks: list[Block], **settings: object) -> Run:
    engine = Engine(Rules([Rule(**settings)]), records=False)
    fleet = FleetReplay(engine)
    events = [event for _, events in fleet.feed(blocks) for event in events]
    alarms = [event for event in events if isinstance(event, AlarmEvent) and event.status == "firing"]
    return Run(engine, fleet, alarms, fleet.incidents())


def clock(count: int, gap: float = 60.0) -> np.ndarray:
    return START + gap * np.arange(count)


def wander(rng: np.random.Generator, count: int, memory: float) -> np.ndarray:
    """AR(1) with a standard deviation of 1."""
    shocks = rng.normal(size=count)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)


def ramp(count: int, start: int, slope: float) -> np.ndarray:
    return slope * np.maximum(np.arange(count) - start, 0)


def pumps(
    seed: int,
    count: int,
    *,
    members: int = 30,
    fields: int = 3,
    memory: float = 0.99,
    drift_from: int | None = None,
    stop: slice = slice(0),
) -> list[Block]:
    """Like pumps under a shared load of sd 4, with noise of 0.3. The temperature of pump 1 may drift."""
    rng, blocks = np.random.default_rng(seed), []
    load = 4 * wander(rng, count, memory)
    for pump in range(members):
        for field, (running, stopped) in list(PUMP_FIELDS.items())[:fields]:
            values = running + rng.normal(0, 2) + load
            values[stop] = stopped
            if drift_from is not None and (pump, field) == (1, "temperature"):
                values += ramp(count, drift_from, DRIFT)
            blocks.append(block(f"pumps/{pump}", field, values + rng.normal(0, 0.3, count), clock(count)))
    return blocks


def plant(seed: int, count: int = 960, fault: int = 160) -> list[Block]:
    """52 tags with no times. The fault starts in tag 0, and reaches 35 more within 100 readings."""
    rng, blocks = np.random.default_rng(seed), []
    for tag in range(52):
        values = wander(rng, count, rng.choice([0, 0.5, 0.9]))
        since = np.maximum(np.arange(count) - fault - (rng.integers(10, 90) if tag else 0), 0)
        if tag < 36:
            lag, swing = (rng.uniform(2, 30), rng.choice([0, 0.05])) if tag else (0.1, 0)
            values += (
                rng.choice([-1, 1]) * rng.uniform(5, 20) * (1 - np.exp(-since / lag) * np.cos(swing * since))
            )
        blocks.append(block("", f"tag{tag}", values, None))
    return blocks
