"""The scoreboard of the alarm rule against its peers: `python -m benchmarks.detection`."""

import argparse
from collections import Counter
from datetime import timedelta
from math import inf

import numpy as np

from benchmarks import detection_peers as peers
from benchmarks import detection_speed
from benchmarks.detection_noises import NOISES, autoregressive, cyclic, normal, student
from benchmarks.detection_peers import Entrant
from benchmarks.tables import print_header, print_row
from monitor import TrendDetector

STREAM, TOTAL, BUDGET = 100_000, 500_000, 50
HORIZON = 1500
OURS = Entrant("record-monitor", peers.ours())


def step(size):
    return lambda after: after + size


def ramp(slope):
    return lambda after: after + slope * np.arange(1, len(after) + 1)


# title: the change, and the shift that the informed CUSUM is told to look for
CHANGES = {
    "step 0.25": (step(0.25), 0.25),
    "step 0.5": (step(0.5), 0.5),
    "step 1": (step(1), 1.0),
    "step 3": (step(3), 3.0),
    "ramp 0.001": (ramp(0.001), 0.25),
    "ramp 0.01": (ramp(0.01), 0.6),
}


def streams(noise, readings, first_seed=0):
    seeds = range(first_seed, first_seed + max(readings // STREAM, 1))
    return [noise(np.random.default_rng(seed), min(readings, STREAM)) for seed in seeds]


def trials(noise, change, runs, quiet=(2000, 3000)):
    """Readings with a change, and how many come before it."""
    for seed in range(1000, 1000 + runs):
        rng = np.random.default_rng(seed)
        before = int(rng.integers(*quiet))
        values = noise(rng, before + HORIZON)
        values[before:] = change(values[before:])
        yield values, before


def median_delay(entrant, change):
    delays = []
    for values, before in trials(normal, change, entrant.runs):
        skipped = before - entrant.memory if entrant.memory else 0
        alarms = (index + skipped - before for index in entrant.alarms(values[skipped:]))
        delays.append(next((delay for delay in alarms if delay > 0), inf))
    return float(np.median(delays))


def cell(number):
    return f"{number:,.0f}" if number < inf else f"over {HORIZON:,}"


def false_alarms(entrants):
    def scaled(entrant, noise):
        # On normal noise the alarms of a tuned peer are rare, so a slow one gets a longer look.
        readings = min(entrant.readings * (20 if noise is normal else 1), TOTAL)
        return peers.count(entrant.alarms, streams(noise, readings)) * TOTAL / readings

    table = {entrant.name: [scaled(entrant, noise) for noise in NOISES.values()] for entrant in entrants}
    print()
    print_header("False alarms in 500,000 readings", *table)
    for title, *counts in zip(NOISES, *table.values(), strict=True):
        print_row(title, *map(cell, counts))
    return table


def delays(entrants, quiet, target):
    table = {e.name: [median_delay(e, change) for change, _ in CHANGES.values()] for e in entrants}
    informed = []
    for change, shift in CHANGES.values():
        bar = peers.tune(lambda bar, shift=shift: peers.cusum(shift, bar), 20, 2, quiet, target)
        informed.append(median_delay(Entrant("CUSUM", peers.cusum(shift, bar)), change))
    print()
    print_header("Median delay", *CHANGES)
    for name, row in {**table, "CUSUM, told the law and the shift": informed}.items():
        print_row(name, *map(cell, row))
    ratios = np.divide(table[OURS.name], table[peers.adwin(0.1).name])
    print_row("Ours over ADWIN's at delta 0.1", *(f"{ratio:.2f}" for ratio in ratios))
    print(f"\nGeometric mean of the last row: {np.exp(np.log(ratios).mean()):.2f}")
    return table


def _glitchy(rng, n):
    return normal(rng, n) + 85 * (rng.random(n) < 0.005)


def _case(title, noise, change, runs=300, quiet=(2000, 3000), **settings):
    found = []
    for values, before in trials(noise, change, runs, quiet):
        alarms = TrendDetector(**settings).update_many(values)
        if alarm := next((a for a in alarms if a.status == "firing" and a.index > before), None):
            found.append((alarm.index - before, abs(alarm.onset_index - before - 1), alarm.kind))
    waits, errors, kinds = zip(*found, strict=True)
    kind, times = Counter(kinds).most_common(1)[0]
    delay = np.median([*waits, *[inf] * (runs - len(found))])
    print_row(title, cell(delay), cell(np.median(errors)), f"`{kind}` {times / runs:.0%}")


def harder_cases():
    print()
    print_header("Change", "Median delay", "Median error of the onset", "First alarm")
    _case("step 1", normal, step(1))
    _case("step 1 after a million readings", normal, step(1), runs=60, quiet=(1_000_000, 1_001_000))
    _case("step 1, 0.5% of readings at 85 sd", _glitchy, step(1))
    _case("step 1 on Student t, 2 degrees of freedom", student(2), step(1))
    _case("step 1 on the 24 cycle", cyclic(24), step(1))
    _case("the same with `period`", cyclic(24), step(1), period=24)
    _case("step 1 on the 288 cycle", cyclic(288), step(1))
    _case("the same with `period`", cyclic(288), step(1), period=288)
    _case("step 1 on AR(1) 0.6", autoregressive(0.6), step(1))
    _case("step 2 on AR(1) 0.9", autoregressive(0.9), step(2))
    _case("step 5 on AR(1) 0.99", autoregressive(0.99), step(5))
    _case("noise times 3", normal, lambda after: 3 * after)
    _case("noise divided by 3", normal, lambda after: after / 3)
    _case("the sensor sticks", normal, lambda after: after[0])
    daily_cycle()


def daily_cycle():
    """Five-minute readings of a daily cycle of 5 either way with noise 0.5, changed on day 20."""
    waits, alarmed = [], Counter()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        times, errors = 300.0 * np.arange(288 * 24), 0.5 * rng.normal(size=288 * 24)
        at = 288 * 20 + int(rng.integers(288))
        after = np.arange(len(times)) >= at

        def delay(values, clock, period=None, at=at):
            alarms = TrendDetector(period=period).update_many(values, clock)
            return next((a.index - at for a in alarms if a.status == "firing" and a.index > at), inf)

        waits.append(delay(5 * np.sin(2 * np.pi * times / 86400) + errors + 0.5 * after, times))
        jumped = times + (-1) ** seed * 3600 * after
        for what, (clock, phase) in {"clock": (jumped, times), "phase": (times, jumped)}.items():
            for period in (None, timedelta(days=1)):
                values = 5 * np.sin(2 * np.pi * phase / 86400) + errors
                alarmed[what, period] += delay(values, clock, period) < inf
    print(f"\nA step of 0.5 under an undeclared daily cycle: median delay {cell(np.median(waits))}.")
    for (what, period), count in alarmed.items():
        print(
            f"The {what} jumps an hour, {'with' if period else 'without'} `period`: {count / 200:.1%} fire."
        )


def cold_starts():
    print()
    print_header("Episodes a stream in its first 1,000 readings", "Mean of 1,000 streams")
    for name in ("normal", "AR(1) 0.6", "AR(1) 0.9", "AR(1) 0.99"):
        starts = (NOISES[name](np.random.default_rng(seed), 1000) for seed in range(1000))
        print_row(name, f"{peers.count(OURS.alarms, starts) / 1000:.2f}")


def shortfalls():
    print()
    print_header("False alarms in 500,000 readings, Cauchy shocks", *(f"Run {run}" for run in (1, 2, 3, 4)))
    for phi in (0.9, 0.99):
        runs = (streams(autoregressive(phi, student(1)), TOTAL, first_seed=5 * run) for run in range(4))
        print_row(f"AR(1) {phi}", *(peers.count(OURS.alarms, run) for run in runs))
    print()
    print_header("Change, followed for 20,000 readings", "Exactly one episode, of 200 runs")
    for slope in (0.0003, 0.001, 0.01, 0.1):
        ones = 0
        for seed in range(200):
            values = normal(np.random.default_rng(seed), 22_000)
            values[2000:] = ramp(slope)(values[2000:])
            ones += sum(index > 2000 for index in OURS.alarms(values)) == 1
        print_row(f"ramp {slope}", f"{ones / 200:.1%}")


def method_z():
    print()
    print_header("Streams with a false alarm by reading 100, and by 2,000", "alpha 0.05", "alpha 0.001")
    for name in ("normal", "round(0.7 normal)", "AR(1) 0.9"):
        shares = []
        for alpha in (0.05, 0.001):
            alarms = peers.ours(method="z", alpha=alpha)
            noises = (NOISES[name](np.random.default_rng(seed), 2000) for seed in range(500))
            firsts = np.array([next(alarms(values), inf) for values in noises])
            shares.append(f"{(firsts <= 100).mean():.1%}, {(firsts < inf).mean():.1%}")
        print_row(name, *shares)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", action="store_true", help="measure only time and memory")
    parser.add_argument("--plot", metavar="FILE", help="also draw the picture")
    arguments = parser.parse_args()
    if not arguments.speed:
        quiet = streams(normal, 20 * STREAM, first_seed=100)
        target = peers.count(OURS.alarms, quiet)
        print(f"Peers are tuned to our {target} false alarms in {20 * STREAM:,} normal readings.")
        defaults, tuned = peers.defaults(), peers.tuned(quiet, target)
        counts = false_alarms([OURS, *defaults, *tuned])
        waits = delays([OURS, *defaults, *tuned, peers.adwin(0.1)], quiet, target)
        harder_cases()
        cold_starts()
        shortfalls()
        method_z()
        if arguments.plot:
            from benchmarks.detection_plot import draw

            names = [entrant.name for entrant in (OURS, *tuned)]
            counts, waits = ({name: table[name] for name in names} for table in (counts, waits))
            draw(arguments.plot, list(NOISES), counts, BUDGET, list(CHANGES), waits)
    detection_speed.main()


if __name__ == "__main__":
    main()
