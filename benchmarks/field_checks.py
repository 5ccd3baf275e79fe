"""What each part of the alarm rule is worth: take it away, compile the kernel anew, and measure again."""

import os
import subprocess
import sys
import tempfile
from importlib import import_module
from math import inf

import numpy as np

from benchmarks import field_data as data
from benchmarks.detection_noises import NOISES, autoregressive
from benchmarks.field_scores import FAULTS, delays, nab_score, ours, quietness
from benchmarks.tables import print_header, print_row
from monitor import TrendDetector

# title: the names in `monitor.detect` to replace, and with what
REMOVALS = {
    "Nothing": {},
    "Habit": {"kernel.guard._against_habit": lambda memory, kind, duration, move: inf},
    "its way out for a steady drift": {"kernel.guard.SWAY_MARGIN": 1e30},
    "its leniency to short series": {"kernel.guard.SHORT_SERIES": 0},
    "Wander": {"kernel.guard.WANDER_CAUTION": 1e-9},
    "Dependence, by correlation": {"kernel.guard.CORRELATED": inf},
    "Dependence, by calls": {"kernel.guard.MOST_CALLS": inf},
    "Sticking": {"kernel.runs.may_be_sticking": lambda head, length: False},
    "Noise": {"calls._as_noise": lambda state, move, baseline: None},
    "Margin for youth": {"kernel.lists.YOUTHS": (0, 0)},
    "Margin for heavy tails": {"kernel.lists.TAIL_MARGIN": 0.0},
    "Margin for skew": {"kernel.lists.WIDE": 2**60},
    "Margin for seasons": {"kernel.views.SLOW_FACTOR": 1.0},
    "Lone record": {"kernel.lists.LONE_RECORD": 1e30},
    "Learned cycles": {"cycle.FIRST_LOOK": 2**60},
}


def _remove(replacements: dict[str, object]) -> None:
    for path, value in replacements.items():
        module, _, name = path.rpartition(".")
        if callable(value) and module.startswith("kernel"):
            value = import_module("monitor.detect.kernel.memory").inlined(value)
        target = import_module(f"monitor.detect.{module}")
        assert hasattr(target, name), path
        setattr(target, name, value)


def _fired(values: np.ndarray, after: int = 0, **settings: object) -> list[str]:
    alarms = TrendDetector(**settings).update_many(values)
    return [alarm.kind for alarm in alarms if alarm.status == "firing" and alarm.index > after]


def _lost() -> list[str]:
    """The cases, beyond the two benchmarks, that the rule no longer gets right."""
    index, rngs = np.arange(6000), [np.random.default_rng(seed) for seed in range(100)]
    noises, smooth = [rng.normal(size=2200) for rng in rngs], autoregressive(0.99)(rngs[0], 6000)
    tripled = [_fired(x * np.where(index[:2200] < 2000, 1, 3), 2000)[:1] for x in noises]
    stuck = [_fired(x[np.minimum(index[:2200], 2000)], 2000)[:1] for x in noises]
    pulses = rngs[0].normal(size=100_000) + 5 * (np.arange(100_000) % 2000 > 1950)
    cases = {
        "GISTEMP": _fired(data.read("GLB.Ts+dSST.csv", "J-D").values) == ["rising"],
        "tripled noise": tripled.count(["widening"]) >= 85,
        "stuck first": stuck.count(["narrowing"]) >= 90,
        "rare pulses": len(_fired(pulses)) <= 10,
        "spike after a glitch": bool(_fired(smooth + 1e9 * (index == 1000) + 15 * (index == 5990), 5990)),
        "slow drift past `min_change`": bool(
            _fired(0.1 * noises[0] + 0.002 * np.maximum(index[:2200] - 500, 0), min_change=2)
        ),
    }
    return [name for name, right in cases.items() if not right]


def _measure(title: str) -> None:
    _remove(REMOVALS[title])
    rule, group = ours(), data.healthy()
    alarms, early, firing = quietness(rule, [series for name in data.GROUPS for series in data.healthy(name)])
    waits = np.concatenate([delays(rule, series, fault) for series in group for fault in FAULTS])
    nab, _ = nab_score(data.nab(), lambda series: (e.start for e in rule(series.values, series.times)))
    rngs = [np.random.default_rng(seed) for seed in range(300)]
    worst = max(sum(len(_fired(noise(rng, 100_000))) for rng in rngs[:5]) for noise in NOISES.values())
    cold = np.mean([len(_fired(autoregressive(0.9)(rng, 1000))) for rng in rngs])
    quiet = f"{alarms:.1f}", f"{early:.2f}", f"{firing:.0%}"
    print_row(
        title, *quiet, f"{np.mean(waits < inf):.0%}", f"{nab:.0f}", worst, f"{cold:.2f}", ", ".join(_lost())
    )


def main() -> None:
    print()
    print_header(
        "Without", "Alarms", "Early", "Firing", "Found", "NAB", "Worst noise", "Cold start", "Also loses"
    )
    for title in REMOVALS:
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-m", __spec__.name, title], env=environment, check=True)


if __name__ == "__main__":
    _measure(sys.argv[1])
