"""Alarms on real sensors, beside the rules that people use today: `python -m benchmarks.field`."""

import argparse
from math import inf

import numpy as np

from benchmarks import field_data as data
from benchmarks import field_peers as peers
from benchmarks.field_scores import FAULTS, Rule, delays, nab_score, ours, quietness
from benchmarks.tables import print_header, print_row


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


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if not data.FOLDER.is_dir():
        raise SystemExit(f"The field benchmark needs the real series in {data.FOLDER}.")
    rules = {
        "record-monitor": ours(),
        "3 sd": peers.rolling(3),
        "6 sd": peers.rolling(6),
        "ADWIN": peers.adwin,
    }
    group, files = data.healthy(), data.nab()
    print_columns(
        "20 healthy series",
        {name: measures(rule, group) | {"NAB": nab_cell(rule, files)} for name, rule in rules.items()},
    )
    print()
    print_header("NAB's published detectors", "Score, false alarms")
    for name, flagged in data.nab_published().items():
        print_row(name, "{:.1f}, {}".format(*nab_score(files, lambda series, f=flagged: f[series.name])))


if __name__ == "__main__":
    main()
