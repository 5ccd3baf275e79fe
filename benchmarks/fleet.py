"""Incidents, peers and the time to a limit: `python -m benchmarks.fleet`."""

from itertools import product

import numpy as np

from benchmarks import field_data as data
from benchmarks import fleet_field as field
from benchmarks import fleet_simulated as simulated
from benchmarks.tables import print_header, print_row

_SEEDS = range(10, 20)  # The constants were set on the first ten.
_CREEP_SIZES = (0.125, 0.25, 0.5, 0.75, 1.5)


def _table(*titles: str) -> None:
    print()
    print_header(*titles)


def _spread(numbers: object, digits: int = 0) -> str:
    return "{:.{d}f} ({:.{d}f} to {:.{d}f})".format(*np.percentile(numbers, [50, 0, 100]), d=digits)


def incidents() -> None:
    _table("Simulated, 10 runs: median (range)", "Alarms", "Incidents")
    stops = [simulated.line_stop(seed, 50 * (seed % 10 + 1), peers="pumps" * (seed % 2)) for seed in _SEEDS]
    print_row("30 pumps stop and restart", *map(_spread, zip(*stops, strict=True)))
    _table("Two ramps a day apart, 100 runs", "1 incident", "2", "More")
    for gap in (60, 600, 3600):
        counts = np.array([simulated.faults_a_day_apart(seed, gap) for seed in range(200, 300)])
        print_row(f"A reading every {gap} s", (counts == 1).sum(), (counts == 2).sum(), (counts > 2).sum())
    _table("A fault among 52 tags, 10 runs", "Alarms", "Incidents", "Its tag's place")
    for apart, fault in product((False, True), ("step", "ramp", "swings")):
        faults = [simulated.plant_fault(seed, fault, apart) for seed in _SEEDS]
        print_row(
            f"{fault}, {'a topic each' if apart else 'one file'}", *map(_spread, zip(*faults, strict=True))
        )
    _table("5,000 alarms in a minute", "Incidents", "Notifications")
    for title, scatter in (("Their clocks agree", 0.0), ("Their clocks are days apart", 3e5)):
        print_row(title, *simulated.flood(scatter))


def drifts() -> None:
    _table("A pump drifts, 10 runs", "Degrees off when named", "Others blamed")
    for members, memory in ((30, 0.0), (30, 0.99), (3, 0.99)):
        degrees, blamed = zip(*(simulated.drifting_pump(s, memory, members) for s in _SEEDS), strict=True)
        print_row(f"{members} pumps, load's autocorrelation {memory}", _spread(degrees, 2), sum(blamed))
    _table("A room drifts 0.75 of its range, 16 runs", "Found alone", "With peers", "Another accused")
    for length in (300, 2000):
        shares = np.mean([simulated.drifting_rooms(seed, length) for seed in _SEEDS[:2]], axis=0)
        print_row(f"In {length:,} readings", *(f"{share:.0%}" for share in shares))
    _table("Members of a group", "CPU for a reading, µs")
    for members in (10, 1000):
        print_row(members, f"{1e6 * simulated.cost_of_a_reading(members):.1f}")


def forecasts() -> None:
    _table("Ramp in sd a reading, 400 runs", "In the alarm: given, holds", "Halfway: given, holds")
    for slope, memory in ((0.002, 0.0), (0.02, 0.0), (0.5, 0.0), (0.02, 0.7)):
        shares = simulated.forecasts(400, slope, memory, seed=2).values()
        print_row(
            f"{slope}, autocorrelation {memory}", *(f"{given:.0%}, {held:.0%}" for given, held in shares)
        )


def real_faults() -> None:
    valves = field.valve_runs()
    _table("SKAB run", "Alarms", "Incidents", "Alarms before the fault")
    for row in valves:
        print_row(*row)
    print_row("All", *map(_spread, list(zip(*valves, strict=True))[1:]))
    engines = field.engines()
    _table("C-MAPSS engine", "Life in cycles", "Alarms", "Incidents", "Cycles of warning")
    for number, engine in enumerate(engines, 1):
        print_row(number, *engine)
    print_row("All", *map(_spread, zip(*engines, strict=True)))


def airports() -> None:
    for columns in (field.WEATHER[::2], field.WEATHER[1::2]):
        _table(f"Creep in ranges: {' and '.join(columns)}", "Found alone", "With peers", "Another accused")
        for size, shares in zip(_CREEP_SIZES, field.creeps(_CREEP_SIZES, columns), strict=True):
            print_row(size, *(f"{share:.0%}" for share in shares))
        print_row(
            "None: alarms in 10,000 readings", *(f"{n:.1f}" for n in field.healthy_airports(columns)), ""
        )


def main() -> None:
    incidents()
    drifts()
    forecasts()
    if not data.FOLDER.is_dir():
        raise SystemExit(f"The rest needs the real series in {data.FOLDER}.")
    real_faults()
    airports()


if __name__ == "__main__":
    main()
