"""The detector's time and memory, beside ADWIN's time."""

import pickle
import time

import numpy as np
from river import drift

from benchmarks.detection_noises import NOISES
from benchmarks.tables import print_header, print_row
from monitor import TrendDetector

READINGS = 1_000_000
REPEATS = 5


def _nanoseconds(jobs):
    """The least CPU time of each job for one reading. They take turns, so that a busy spell hits all."""
    least = [np.inf] * len(jobs)
    for _ in range(REPEATS):
        for place, job in enumerate(jobs):
            start = time.process_time()
            job()
            least[place] = min(least[place], (time.process_time() - start) * 1e9 / READINGS)
    return least


def _one_by_one(detector, readings):
    for reading in readings:
        detector.update(reading)


def _time_row(name, interval=None):
    values = NOISES[name](np.random.default_rng(0), READINGS)
    times = interval and interval * np.arange(READINGS, dtype=float)
    readings = values.tolist()
    adwin, batch = _nanoseconds(
        [lambda: _one_by_one(drift.ADWIN(), readings), lambda: TrendDetector().update_many(values, times)]
    )
    title = f"{name}, every {interval} s" if interval else name
    print_row(title, f"{adwin:.0f}", f"{batch:.0f}", f"{batch / adwin:.2f}")


def _sizes(weekly):
    detector, rng, taken = TrendDetector(), np.random.default_rng(0), 0
    for readings in (50, 1000, 100_000, 10_000_000):
        for times in np.array_split(300.0 * np.arange(taken, readings), 10):
            values = rng.normal(size=len(times)) + 5 * weekly * (times % 604_800 < 400_000)
            detector.update_many(values, times if weekly else None)
        taken = readings
        yield f"{len(pickle.dumps(detector)):,}"


def main():
    TrendDetector().update(0)  # Loading the kernel is not timed.
    print()
    print_header("CPU ns a reading", "ADWIN `update`", "`update_many`", "Ratio")
    _time_row("normal")
    _time_row("AR(1) 0.99")
    _time_row("normal", interval=60)
    _time_row("normal + 2 sin, period 288", interval=300)
    _time_row("normal + 2 sin, period 24", interval=3600)
    print()
    print_header("Bytes, pickled, after", "50 readings", "1,000", "100,000", "10,000,000")
    print_row("Without times", *_sizes(weekly=False))
    print_row("With a weekly cycle", *_sizes(weekly=True))
