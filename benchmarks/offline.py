"""Speed and memory of the offline tests, record lists and leaderboards: `python -m benchmarks.offline`."""

import multiprocessing
import resource
import sys
import time
from functools import partial
from itertools import count

import numpy as np
import pymannkendall
from msgspec import msgpack

from benchmarks.tables import print_header, print_row
from monitor import RecordTracker, offline
from monitor.engine.boards import Boards
from monitor.model import Series
from monitor.records import law

MILLION = 1_000_000


def series(n):
    return np.random.default_rng(0).normal(size=n) + np.linspace(0, 0.01, n)


def seconds(job, repeats=3):
    """The least CPU time of a few runs."""
    times = []
    for _ in range(repeats):
        law.upper_tail.cache_clear()
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def against_pymannkendall():
    x = series(10_000)
    theirs = seconds(lambda: pymannkendall.original_test(x))
    print_header("n = 10,000", "CPU ms", "Times faster")
    print_row("pyMannKendall `original_test` (test and slope)", f"{theirs * 1e3:,.0f}", 1)
    for title, job in {
        "`mann_kendall_test`": lambda: offline.mann_kendall_test(x),
        "the same, and `sens_slope` with its interval": lambda: (
            offline.mann_kendall_test(x),
            offline.sens_slope(x),
        ),
    }.items():
        ours = seconds(job, 5)
        print_row(title, f"{ours * 1e3:,.1f}", f"{theirs / ours:,.0f}")


def alone(name, n, options):
    """Runs in a fresh process, so that the peak memory is this job's, with the interpreter and libraries."""
    function = getattr(offline, name)
    function(series(1000))
    x = series(n)
    took = seconds(lambda: function(x, **options), 1)
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1 << (20 if sys.platform == "darwin" else 10)
    )


def long_series():
    print_header("Job", "n", "CPU s", "Peak MiB")
    for name, n, options in [
        ("mann_kendall_test", MILLION // 10, {}),
        ("mann_kendall_test", MILLION, {}),
        ("sens_slope", MILLION, {}),
        ("k_record_test", MILLION, {"k": 10}),
        ("k_record_test", MILLION, {"k": 300_000}),
    ]:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            took, memory = pool.apply(alone, (name, n, options))
        title = f"`{name}`" + "".join(f", k = {k:,}, exact p-value" for k in options.values())
        print_row(title, f"{n:,}", f"{took:.3f}", f"{memory:,.0f}")


def record_lists():
    def one_by_one(values):
        tracker = RecordTracker(10)
        for value in values:
            tracker.update(value)

    print_header("k = 10", "`update`, ns a reading", "`update_many`, ns a reading")
    for title, x in {"Noise": series(MILLION), "Every reading a record": np.arange(float(MILLION))}.items():
        single = seconds(lambda values=x.tolist(): one_by_one(values))  # noqa: B008
        batch = seconds(lambda values=x: RecordTracker(10).update_many(values))
        print_row(title, f"{single * 1e3:,.0f}", f"{batch * 1e3:,.0f}")
    print()
    print_header("Exact p-value at Z = 3", *(f"k = {k:,}, ms" for k in (1, 10, 10_000)))
    for n in (100_000, 10**10):
        tails = [(round(3 * law.sigma(n, k)), n, k) for k in (1, 10, 10_000)]
        print_row(
            f"n = {n:,}", *(f"{seconds(lambda tail=tail: law.p_value(*tail)) * 1e3:.2f}" for tail in tails)
        )


def leaderboards():
    """Every result is its holder's new best, which is the dearest kind."""
    print_header("Holders", "A result, µs", "Snapshot, ms", "Snapshot, MB", "Load, ms", "Strike, ms")
    for holders in (1_000, 100_000):
        boards, results = Boards(10, seed=0), 100_000
        labels = [f"Runner {number % holders}" for number in range(holders + results)]
        values = (np.resize(series(holders), len(labels)) + np.arange(len(labels)) // holders / 100).tolist()
        rows = list(zip(count(1), values, map(float, count()), labels))
        take = partial(boards.take, Series("5k"), even_alone=True)

        def feed(part, take=take):
            for row in part:
                take(*row)

        feed(rows[:holders])
        each = seconds(partial(feed, rows[holders:]), 1) / results
        stored = msgpack.encode(boards.dump())
        jobs = (
            lambda boards=boards: msgpack.encode(boards.dump()),
            lambda stored=stored: Boards.load(msgpack.decode(stored)),
            partial(boards.remove, 1),
        )
        dump, load, strike = (f"{seconds(job, 1) * 1e3:,.0f}" for job in jobs)
        print_row(f"{holders:,}", f"{each * 1e6:.0f}", dump, f"{len(stored) / 1e6:.1f}", load, strike)


if __name__ == "__main__":
    # First, because a child process starts with its parent's peak memory.
    for table in (long_series, against_pymannkendall, record_lists, leaderboards):
        table()
        print()
