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
PLANT_FAULT = 160  # readings before it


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


def _response(drive: np.ndarray, lag: float, period: float = np.inf) -> np.ndarray:
    """A damped oscillator with a gain of 1, as a control loop is."""
    pole = np.exp(-1 / lag + 2j * np.pi / period)
    poles = np.poly([pole, pole.conjugate()]).real
    return lfilter([poles.sum()], poles, drive)


def plant(seed: int, fault: str, count: int = 960, *, apart: bool = False) -> list[Block]:
    """52 tags that share six slow control loops. Analysers repeat their last sample.

    The fault begins in tag 0, and reaches most others through the loops, each up to 60 readings late.
    They are the columns of a file without times, or with `apart` each a device with a three-minute pace.
    """
    rng, blocks, since = np.random.default_rng(seed), [], np.arange(count) - PLANT_FAULT
    drive = (since >= 0) * {"step": 1, "ramp": since / 200, "swings": wander(rng, count, 0.98)}[fault]
    loops = [(rng.uniform(5, 60), rng.uniform(80, 400)) for _ in range(6)]
    sways = np.array([_response(rng.normal(size=count + 300), *loop)[300:] for loop in loops])
    sways /= sways.std(axis=1, keepdims=True)
    upsets = np.array([_response(drive, *loop) for loop in loops])
    for tag in range(52):
        mix = rng.dirichlet([0.3] * len(loops))
        values = rng.normal(size=count) + rng.choice([0, 0.5, 2]) * mix @ sways
        upset = mix @ upsets
        if rng.random() < 0.5:  # Its controller brings it back.
            upset -= _response(upset, 20)
        upset = np.pad(upset, (rng.integers(0, 60), 0))[:count] * rng.normal(0, 20) * (tag % 4 < 3)
        values += upset if tag else 15 * drive
        held = 5 if tag >= 47 else 2 if tag >= 33 else 1
        topic, field = (f"plant/tag{tag}", "value") if apart else ("", f"tag{tag}")
        blocks.append(
            block(topic, field, values[::held].repeat(held)[:count], clock(count, 180) if apart else None)
        )
    return blocks


def house(seed: int, count: int, rooms: int = 8) -> list[Block]:
    """Temperatures every ten minutes. Each room takes its own share of season, weather and heating.

    It also has sun, visits and a wander of its own. The sensors read to 0.1 degrees.
    """
    rng, blocks, days = np.random.default_rng(seed), [], np.arange(count) / 144
    outside = -2.5 * np.cos(2 * np.pi * (days - 25) / 300) + _response(1.1 * wander(rng, count, 0.999), 60)
    heating = _response((days % 1 > 0.3) * (days % 1 < 0.9) - 0.6, 15)
    sun = np.maximum(-np.cos(2 * np.pi * days), 0) * rng.random(int(days[-1]) + 1)[days.astype(int)]
    for room in range(rooms):
        visits = np.convolve(rng.random(count) < 1 / 150, np.ones(rng.integers(3, 20)))[:count]
        values = rng.normal(20, 1) + rng.uniform(0.7, 1.3) * outside + rng.uniform(0.3, 2) * heating
        values += 4 * rng.random() ** 2 * _response(sun, 5) + rng.uniform(0.5, 3) * _response(visits, 3)
        values += _response(0.45 * wander(rng, count, 0.998), 10) + rng.normal(0, 0.03, count)
        blocks.append(block(f"room/{room}", "temperature", values.round(1), clock(count, 600)))
    return blocks
