"""Null laws from rearranged or simulated series."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np

from monitor.errors import InputError
from monitor.offline.design import Design, Law, Resampler, Simulation
from monitor.offline.series import Floats, Integers, generator

LONGEST_ENUMERATED = 10
_ENUMERATED_AT_ONCE = 8
_VALUES_AT_ONCE = 500_000
_VALUES_BY_DEFAULT = 30_000_000


def default_resamples(n: int) -> int:
    """9,999, falling to 399 as the series grows, so that a test takes about a second."""
    return min(max(_VALUES_BY_DEFAULT // n // 100, 4), 100) * 100 - 1


def _batches(count: int, width: int) -> Iterator[int]:
    rows = max(_VALUES_AT_ONCE // width, 1)
    return (min(rows, count - done) for done in range(0, count, rows))


def _sample_law(sample: Floats, observed_is_extra: bool) -> Law:
    """A random sample gains the observed value as one more member, which keeps the level exact."""
    extra = int(observed_is_extra)
    # Sums that are equal on paper differ in their last bits when added in another order.
    slack = 1e-11 * float(np.abs(sample).mean())
    size = len(sample) + extra

    def tails(value: float) -> tuple[float, float]:
        lower, upper = np.count_nonzero(sample <= value + slack), np.count_nonzero(sample >= value - slack)
        return int(extra + lower) / size, int(extra + upper) / size

    return Law(tails) if extra else Law(tails, sample.min(), sample.max())


@lru_cache(maxsize=4)
def _orders(n: int) -> Integers:
    return np.array(list(permutations(range(n))))


def enumerated_law(design: Design) -> Law:
    n = len(design.scores)
    orders = _orders(min(n, _ENUMERATED_AT_ONCE))
    statistics = []
    for head in permutations(range(n), n - orders.shape[1]):
        rows = np.empty((len(orders), n))
        rows[:, : len(head)] = design.scores[list(head)]
        rows[:, len(head) :] = np.delete(design.scores, list(head))[orders]
        statistics.append(design.statistic(rows))
    return _sample_law(np.concatenate(statistics), observed_is_extra=False)


def resampled_law(design: Design, resampler: Resampler, count: int, rng: Any) -> Law:
    source = generator(rng)
    statistics = [
        design.statistic(resampler(source, np.tile(design.scores, (rows, 1))))
        for rows in _batches(count, len(design.scores))
    ]
    return _sample_law(np.concatenate(statistics), observed_is_extra=True)


def simulate(simulation: Simulation, width: int, count: int, rng: Any) -> Floats:
    source = generator(rng)
    return np.concatenate(
        [simulation.draw(source, rows, *simulation.arguments) for rows in _batches(count, width)]
    )


_simulate_from_seed = lru_cache(maxsize=16)(simulate)


def simulated_law(design: Design, count: int, rng: Any) -> Law:
    assert design.simulation is not None
    run = _simulate_from_seed if isinstance(rng, int) else simulate
    sample = run(design.simulation, len(design.scores), count, rng)
    if not len(sample):
        raise InputError("no simulated series gave a statistic; raise n_resamples")
    return _sample_law(sample, observed_is_extra=True)
