"""Alarms on real sensors, beside the rules that people use today: `python -m benchmarks.field`."""

import argparse
from math import inf

import numpy as np

from benchmarks import field_checks, fleet
from benchmarks import field_data as data
from benchmarks import field_peers as peers
from benchmarks.field_scores import FAULTS, Rule, delays, nab_score, ours, quietness
from benchmarks.tables import print_header, print_row

LOOSER = 1000  # the budget at which NAB is scored a second time


def measures(rule: Rule, group: list[data.Series]) -> dict[str, str]:
    alarms, early, firing = quietness(rule, group)
    cells = {"Alarms": f"{alarms:.1f}", "Early": f"{early:.2f}", "Firing": f"{firing:.1%}"}
    for fault in FAULTS:
        waits = np.concatenate([delays(rule, series, fault) for series in group])
        found, median = np.mean(waits < inf), np.median(waits)
        cells[fault] = f"{found:.0%}, {median:.0f}" if median < inf else f"{found:.0%}"
    return cells


def nab_cell(rule: Rule, files: list[data.Series]) -> str:
    score, false = nab_score(files, lambda series: (e.start for e in rule(series.values, series.times)))
    return f"{score:.1f}, {false}"


def print_columns(title: str, columns: dict[str, dict[str, str]]) -> None:
    print()
    print_header(title, *columns)
    for row in next(iter(columns.values())):
        print_row(row, *(column[row] for column in columns.values()))


def alarms() -> None:
    rules = {
        "record-monitor": ours(),
        "3 sd": peers.rolling(3),
        "6 sd": peers.rolling(6),
        "ADWIN": peers.adwin,
    }
    group, files = data.healthy(), data.nab()
    columns = {name: measures(rule, group) | {"NAB": nab_cell(rule, files)} for name, rule in rules.items()}
    for name in ("further", "aside"):
        series = data.healthy(name)
        columns[f"Ours, {len(series)} {name}"] = measures(ours(), series) | {"NAB": ""}
    print_columns(f"{len(group)} healthy series", columns)
    print()
    print_header("NAB: score, false alarms", "30 files", "20 of them", "The other 10")
    parts = files, [series for number, series in enumerate(files) if number % 3 < 2], files[2::3]
    for title, rule in (("default", ours()), (f"{LOOSER:,}", ours(false_alarm_readings=LOOSER))):
        print_row(f"record-monitor, {title}", *(nab_cell(rule, part) for part in parts))
    for name, flagged in data.nab_published().items():
        scores = (nab_score(part, lambda series, flagged=flagged: flagged[series.name]) for part in parts)
        print_row(name, *(f"{score:.1f}, {false}" for score, false in scores))


def main() -> None:
    parts = {"alarms": alarms, "checks": field_checks.main, "fleets": fleet.main}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; all but checks")
    chosen = parser.parse_args().parts or ["alarms", "fleets"]
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    if not data.FOLDER.is_dir():
        raise SystemExit(f"The field benchmark needs the real series in {data.FOLDER}.")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
