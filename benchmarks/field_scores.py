"""The field benchmark's measures. A rule is a function from values and times to its episodes."""

from collections.abc import Callable, Iterable, Iterator
from math import exp, inf
from typing import NamedTuple

import numpy as np

from benchmarks.field_data import Series
from monitor.detect import Detector, DetectorSettings

EARLY, FAULT_LENGTH, PLACES = 1000, 300, 8
FAULTS = ("jump", "half jump", "creep", "spike", "stuck", "noise")
SERVICE_BUDGET = {"false_alarm_readings": 10_000, "false_alarm_seconds": 30 * 86400}


class Episode(NamedTuple):
    start: int  # readings, from 0
    stop: int
    provisional: bool = False


Rule = Callable[[np.ndarray, np.ndarray | None], list[Episode]]


def ours(**settings: object) -> Rule:
    chosen = DetectorSettings(**(settings or SERVICE_BUDGET))

    saved = {}  # The faults at one place share all that comes before it.

    def episodes(values: np.ndarray, times: np.ndarray | None) -> list[Episode]:
        cut = max(len(values) - FAULT_LENGTH, 0)
        start, rest = ((values[part], None if times is None else times[part]) for part in np.s_[:cut, cut:])
        if (key := hash((start[0].tobytes(), times is None))) not in saved:
            detector = Detector(chosen)
            saved[key] = detector.update_many(*start), detector.dump()
        alarms = saved[key][0] + Detector.load(chosen, saved[key][1]).update_many(*rest)
        stops = [alarm.index - 1 for alarm in alarms[1::2]] + [len(values)]
        return [
            Episode(a.index - 1, stop, a.provisional) for a, stop in zip(alarms[::2], stops, strict=False)
        ]

    return episodes


def quietness(rule: Rule, group: Iterable[Series]) -> tuple[float, float, float]:
    """Alarms in 10,000 late readings, early alarms a stream, and the share of late readings spent firing."""
    late = early = firing = readings = streams = 0
    for series in group:
        for start, stop, provisional in rule(series.values, series.times):
            late += start >= EARLY
            early += start < EARLY and not provisional
            firing += max(stop - max(start, EARLY), 0)
        readings, streams = readings + len(series.values) - EARLY, streams + 1
    return late * 10_000 / readings, early / streams, firing / readings


def planted(values: np.ndarray, fault: str) -> Iterator[tuple[int, np.ndarray]]:
    """Each place, with the series up to the end of the fault that is planted there."""
    for number, place in enumerate(np.linspace(0.4 * len(values), len(values) - FAULT_LENGTH, PLACES)):
        place = int(place)
        low, high = np.percentile(values[:place], [1, 99])
        size = (high - low) * (-1) ** number
        changed = values[: place + FAULT_LENGTH].copy()
        changed[place:] += {
            "jump": size,
            "half jump": size / 2,
            "creep": 2 * size * np.arange(1, FAULT_LENGTH + 1) / FAULT_LENGTH,
            "spike": 3 * size * (np.arange(FAULT_LENGTH) < 2),
            "stuck": 0,
            "noise": size / 4 * np.random.default_rng(place).normal(size=FAULT_LENGTH),
        }[fault]
        if fault == "stuck":
            changed[place:] = values[place - 1]
        yield place, changed


def delays(rule: Rule, series: Series, fault: str) -> list[float]:
    """Readings until the fault is found at each place, or infinity."""
    anyway = {episode.start for episode in rule(series.values, series.times)}
    waits = []
    for place, changed in planted(series.values, fault):
        episodes = rule(changed, None if series.times is None else series.times[: len(changed)])
        starts = (e.start for e in episodes if e.start >= place and not e.provisional)
        waits.append(next((start - place for start in starts if start not in anyway), inf))
    return waits


def _sigmoid(position: float) -> float:
    return -1.0 if position > 3 else 2 / (1 + exp(5 * position)) - 1


def nab_points(series: Series, alarms: Iterable[int]) -> tuple[float, int]:
    """A file's raw score under NAB's standard profile, and its false alarms."""
    probation = min(int(0.15 * len(series.values)), 750)
    alarms = sorted(alarm for alarm in alarms if alarm >= probation)
    points, false = 0.0, 0
    for a, b in series.windows:
        first = next((alarm for alarm in alarms if a <= alarm <= b), None)
        points += -1 if first is None else _sigmoid(-(b - first + 1) / (b - a + 1)) / _sigmoid(-1)
    for alarm in alarms:
        if not any(a <= alarm <= b for a, b in series.windows):
            earlier = [(alarm - b) / (b - a) for a, b in series.windows if b < alarm]
            points, false = points + 0.11 * _sigmoid(earlier[-1] if earlier else inf), false + 1
    return points, false


def nab_score(files: list[Series], alarms: Callable[[Series], Iterable[int]]) -> tuple[float, int]:
    """From 0, for a detector that never fires, to 100; and the false alarms."""
    points, false = np.sum([nab_points(series, alarms(series)) for series in files], axis=0)
    windows = sum(len(series.windows) for series in files)
    return 50 * (points + windows) / windows, int(false)
