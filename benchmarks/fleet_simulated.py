"""Incidents, peers and forecasts on simulated fleets."""

from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

from benchmarks.fleet_runs import (
    DRIFT,
    PLANT_FAULT,
    START,
    block,
    clock,
    house,
    plant,
    pumps,
    ramp,
    replay,
    wander,
)
from benchmarks.recipient import Recipient
from monitor.config import Rule, Rules
from monitor.engine import Engine
from monitor.engine.derived import PEERS
from monitor.fleet import Deriver
from monitor.model import Block, Reading, Series

_DRIFTER = "pumps/1#temperature"


def line_stop(seed: int, length: int = 200, **settings: object) -> tuple[int, int]:
    """The alarms from a stop of the line to 100 readings after its restart, and their incidents."""
    start = 1200
    run = replay(pumps(seed, start + length + 100, stop=slice(start, start + length)), **settings)
    alarms = {alarm.id for alarm in run.alarms if alarm.index > start}
    return len(alarms), sum(not alarms.isdisjoint(incident.alarms) for incident in run.incidents)


def drifting_pump(seed: int, memory: float, members: int = 30) -> tuple[float, int]:
    """How far off the pump is when it is named, and the alarms on its peers' departures that it caused."""
    start, count = 1000, 2000
    healthy, drifting = (
        replay(
            pumps(seed, count, members=members, fields=1, memory=memory, drift_from=drift), peers="pumps"
        ).alarms
        for drift in (None, start)
    )
    usual = {alarm.stream for alarm in healthy if alarm.index > start}
    later = [alarm for alarm in drifting if alarm.index > start]
    named = min((alarm.index for alarm in later if alarm.stream == f"{_DRIFTER}~peers"), default=np.inf)
    blamed = {alarm.stream for alarm in later if not alarm.stream.startswith(_DRIFTER)} - usual
    return DRIFT * (named - start), len(blamed)


def faults_a_day_apart(seed: int, gap: float) -> int:
    """The incidents that hold the alarms of two devices, whose ramps begin a day apart and do not end."""
    rng, day = np.random.default_rng(seed), int(86_400 / gap)
    count = 1000 + day + 300
    blocks = [
        block(f"device/{number}", field, rng.normal(size=count) + ramp(count, start, 0.1), clock(count, gap))
        for number, start in enumerate((1000, 1000 + day))
        for field in ("a", "b")
    ]
    run = replay(blocks)
    alarms = {alarm.id for alarm in run.alarms if alarm.index > 1000}
    return sum(not alarms.isdisjoint(incident.alarms) for incident in run.incidents)


def plant_fault(seed: int, fault: str, apart: bool = False) -> tuple[int, int, int]:
    """The alarms in a fault's first 150 readings, their incidents, and its own tag's place in them."""
    blocks = plant(seed, fault, apart=apart)
    run = replay(blocks)
    alarms = {alarm.id for alarm in run.alarms if 0 < alarm.index - PLANT_FAULT <= 150}
    incidents = [incident for incident in run.incidents if not alarms.isdisjoint(incident.alarms)]
    ranked, cause = [name for incident in incidents for name in incident.streams], blocks[0].series.name
    return len(alarms), len(incidents), [*ranked, cause].index(cause) + 1


def drifting_rooms(seed: int, length: int, places: int = 8) -> np.ndarray:
    """The shares of drifts of 0.75 of a room's range found alone, found by peers, and blamed on another.

    A stream counts if it has an alarm during the drift, and none there in the unchanged house.
    """
    starts, counts = np.linspace(3000, 6000, places, dtype=int).tolist(), np.zeros(3)
    healthy = house(seed, starts[-1] + length)
    usual = replay(healthy, peers="rooms").alarms
    for place, start in enumerate(starts):
        end = start + length
        rooms = [Block(room.series, room.values[:end].copy(), room.times[:end]) for room in healthy]
        values, name = rooms[place].values, rooms[place].series.name
        size = (-1) ** place * 0.75 * np.ptp(np.percentile(values[:start], [1, 99]))
        values += ramp(end, start, size / length)
        new = {alarm.stream for alarm in replay(rooms, peers="rooms").alarms if alarm.index > start}
        new -= {alarm.stream for alarm in usual if start < alarm.index <= end}
        counts += name in new, name + PEERS in new, bool(new - {name, name + PEERS})
    return counts / places


def forecasts(runs: int, slope: float, memory: float = 0.0, seed: int = 0) -> dict[str, tuple[float, float]]:
    """In the alarm, and halfway to the limit: the share of ramps with a forecast, and of those that hold."""
    start, length = 600, round(max(20 / slope, 200))
    held: dict[str, list[bool]] = {"alarm": [], "halfway": []}
    for number in range(runs):
        count = start + length // 2
        values = wander(np.random.default_rng([seed, number]), count, memory) + ramp(count, start, slope)
        run = replay([block("", "x", values, clock(count))], limits=(-np.inf, slope * length))
        first = next((alarm for alarm in run.alarms if alarm.index > start), None)
        found = (
            (first.forecast, first.index) if first else (None, 0),
            (run.engine.streams["x"].forecast, count),
        )
        for hits, (forecast, index) in zip(held.values(), found, strict=True):
            if forecast:
                hits.append(
                    forecast.seconds_low <= 60 * (start + length + 1 - index) <= forecast.seconds_high
                )
    return {when: (len(hits) / runs, float(np.mean(hits)) if hits else 0.0) for when, hits in held.items()}


def flood(scatter: float, devices: int = 5000) -> tuple[int, int]:
    """The incidents and notifications when every device fires within a minute, by clocks this far apart."""
    rng, history = np.random.default_rng(0), 2100
    with TemporaryDirectory() as folder, Recipient(Path(folder), START) as recipient:
        engine, arrivals = recipient.store.engine, []
        for device, offset in enumerate(rng.uniform(0, scatter, devices)):
            past = block(f"device/{device}", "x", rng.normal(size=history), clock(history, 1.0) + offset)
            engine.update_block(past)
            engine.streams[past.series.name].start_trace(True)
            arrivals.append(
                [Reading(past.series, 50.0 + n % 2, past.times.item(-1) + n) for n in range(1, 4)]
            )
        for second in np.array_split(np.arange(devices), 60):
            recipient.take(reading for device in second for reading in arrivals[device])
            recipient.wait(1)
        recipient.wait(540, step=10)
        return len(recipient.store.incidents.open()), len(recipient.inbox)


def cost_of_a_reading(members: int, rounds: int = 200) -> float:
    """CPU seconds, with its departure, live. The same 1,000 streams run in groups of this size."""
    groups = [Rule(topic=f"{group}/+", peers=str(group)) for group in range(1000 // members)]
    engine, deriver, rng = Engine(Rules(groups), records=False), Deriver(), np.random.default_rng(0)
    tapped = engine.start_tapping()
    fleet = [Series(f"{n // members}/{n}#x", f"{n // members}/{n}", "x") for n in range(1000)]
    spent = []
    for time in clock(rounds).tolist():
        values = (rng.normal(0, 4) + rng.normal(0, 0.3, len(fleet))).tolist()
        readings = [Reading(series, value, time) for series, value in zip(fleet, values, strict=True)]
        began = process_time()
        engine.update(readings, time)
        derived = [pair for reading in tapped for pair in deriver.derive(reading, time)]
        tapped.clear()
        engine.update([Reading(series, sample.value, sample.clock) for series, sample in derived], time)
        spent.append(process_time() - began)
    return float(np.mean(spent[rounds // 2 :])) / len(fleet)
