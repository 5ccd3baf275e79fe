"""Run the papers' simulated tables again: `python -m benchmarks.reproduce`. Exits 1 if a cell is off.

With `levels`, measure instead how often each test rejects a true null hypothesis, and with `steps`,
how often `test` calls a series a step.
"""

import argparse
import sys

import numpy as np

from benchmarks.published_power import SOURCES, morris_szynal_cells
from benchmarks.tables import print_header, print_row
from monitor.offline import simulate_power
from monitor.offline.catalogue import TESTS
from monitor.offline.power import Scenario
from monitor.offline.request import POOLING
from monitor.offline.steps import find_step

LEVEL_RUNS, STEP_RUNS = 4000, 200
CORRECTIONS = ("hamed-rao", "yue-wang", "block-bootstrap", "pre-whitening", "trend-free-pre-whitening")
NULL_SAMPLES = {
    "record-fit-exponential": lambda rng, n: rng.exponential(3, n),
    "record-fit-rayleigh": lambda rng, n: rng.rayleigh(3, n),
    "record-fit-normal": lambda rng, n: rng.normal(5, 3, n),
}


def run_cells(source, cells):
    """Print the source's row, and return the cells that missed."""
    gaps = [(cell, cell.run() - cell.expected) for cell in cells]
    missed = [(cell, gap) for cell, gap in gaps if abs(gap) > cell.tolerance]
    tolerances = ", ".join(f"{tolerance:g}" for tolerance in sorted({cell.tolerance for cell, _ in gaps}))
    print_row(
        source, len(gaps), len(gaps) - len(missed), tolerances, f"{max(abs(gap) for _, gap in gaps):.3f}"
    )
    return missed


def reproduce_tables():
    print_header("Source", "Cells", "Within tolerance", "Tolerance", "Largest gap")
    missed = [miss for source, cells in SOURCES.items() for miss in run_cells(source, cells())]
    run_cells("Morris and Szynal, cells known to differ (not required)", morris_szynal_cells("off"))
    for cell, gap in missed:
        print(f"Missed: {cell.label}: expected {cell.expected:g}, got {cell.expected + gap:.4f}")
    return 1 if missed else 0


def _size_with_company(name, n, runs, noise, **options):
    """On three series that share half their variance. A covariate is the second of them."""
    rng, test = np.random.default_rng(0), TESTS[name]
    source = Scenario(n, "linear", 0, noise, 0).series(rng)

    def p_value():
        table = np.column_stack([next(source) for _ in range(3)]) + next(source)[:, None]
        x = table[:, 0] if "covariate" in test.parameters else table
        return test.run(x, covariate=table[:, 1], n_resamples=199, rng=rng, **options).pvalue

    return np.mean([p_value() <= 0.05 for _ in range(runs)])


def step_share(n, runs, trend="step", change=0.0, autocorrelation=0.0, noise="normal"):
    """The step finder's constants were chosen on other seeds, at n = 30, 60 and 100."""
    source = Scenario(n, trend, change, noise, autocorrelation).series(np.random.default_rng(2))
    return np.mean([find_step(next(source)) is not None for _ in range(runs)])


def size_of(name, n, runs, noise="normal", pooled=False, **options):
    """How often the test, with its default method, rejects at 0.05 when there is nothing to find."""
    if name in NULL_SAMPLES:
        rng = np.random.default_rng(0)
        return np.mean([TESTS[name].run(NULL_SAMPLES[name](rng, n)).pvalue <= 0.05 for _ in range(runs)])
    if pooled or "covariate" in TESTS[name].parameters:
        return _size_with_company(name, n, runs, noise, **options)
    if "period" in TESTS[name].parameters:
        options["period"] = 4
    return simulate_power(name, n, change=0, noise=noise, runs=runs, n_resamples=199, **options).power


def measure_levels(names):
    print_header("Test", "n = 20", "n = 100", "n = 100, rounded", "n = 100, exponential")
    cases = [(20, "normal"), (100, "normal"), (100, "rounded"), (100, "exponential")]
    for name, pooled in [(name, False) for name in names] + [(n, True) for n in names if n in POOLING]:
        sizes = [
            f"{size_of(name, n, LEVEL_RUNS, noise, pooled):.3f}"
            for n, noise in cases[: 2 if name in NULL_SAMPLES else 4]
        ]
        print_row(f"`{name}`" + ", pooled" * pooled, *sizes, *["-"] * (4 - len(sizes)))
    print()
    rhos = (0, 0.5, 0.9)
    print_header("Test, n = 100", "Method", *(f"AR(1) {rho:g}" for rho in rhos))
    for name in (name for name in ("mann-kendall", *CORRECTIONS) if name in names):
        for method in ["auto"] if name in ("mann-kendall", "block-bootstrap") else ["asymptotic", "auto"]:
            sizes = [size_of(name, 100, LEVEL_RUNS, method=method, autocorrelation=rho) for rho in rhos]
            print_row(f"`{name}`", method, *(f"{size:.3f}" for size in sizes))


def measure_steps():
    lengths = (30, 100, 1000)
    print_header("Series", *(f"n = {n:,}" for n in lengths))
    for title, scenario in {
        "Step of 1 sd": ("step", 1),
        "Step of 3 sd": ("step", 3),
        "Line of 2 sd": ("linear", 2),
        "Line of 4 sd": ("linear", 4),
        "Noise": (),
        "AR(1) 0.9": ("step", 0, 0.9),
    }.items():
        print_row(title, *(f"{step_share(n, STEP_RUNS, *scenario):.2f}" for n in lengths))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["tables", "levels", "steps"], default="tables")
    parser.add_argument("tests", nargs="*", default=list(TESTS), help="for `levels`; by default all")
    arguments = parser.parse_args()
    if arguments.part == "tables":
        sys.exit(reproduce_tables())
    elif arguments.part == "levels":
        measure_levels(arguments.tests)
    else:
        measure_steps()
