"""A test made ready for one series: its statistic, and the null laws that it can be referred to."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from math import erfc, sqrt
from typing import Any, NamedTuple

import numpy as np

from monitor.offline.series import Floats, Integers

# From a value v to P(statistic <= v) and P(statistic >= v).
Tails = Callable[[float], tuple[float, float]]
Resampler = Callable[[np.random.Generator, Floats], Floats]


class Moments(NamedTuple):
    mean: float
    variance: float

    def z(self, value: float, continuity: float = 0) -> float:
        gap = value - self.mean
        return float(np.sign(gap) * max(abs(gap) - continuity, 0) / sqrt(self.variance))


class Law(NamedTuple):
    """A null law, with the least and greatest value that the statistic can take."""

    tails: Tails
    least: float = -np.inf
    greatest: float = np.inf


class Simulation(NamedTuple):
    """`draw(rng, count, *arguments)` gives null statistics. Equal simulations share a seeded sample."""

    draw: Callable[..., Floats]
    arguments: tuple[Hashable, ...]


def shuffle_rows(rng: np.random.Generator, rows: Floats) -> Floats:
    return rng.permuted(rows, axis=1, out=rows)


@dataclass(kw_only=True)
class Design:
    """`statistic` maps each row of a matrix to a number, and the series itself is the row `scores`."""

    n: int
    scores: Floats
    statistic: Callable[[Floats], Floats]
    # The statistic of the series itself, where it is known already.
    observed: float | None = None
    # Set when a low statistic speaks for "increasing" or "persistence".
    reads_low: bool = False
    # Set when a change either way raises the statistic, so that only its upper tail counts.
    unsigned: bool = False
    moments: Moments | None = None
    continuity: float = 0
    exact: Law | None = None
    # Left out, it is the normal law with `moments`.
    asymptotic: Law | None = None
    simulation: Simulation | None = None
    prefers_permutation: bool = False
    # Rows of `scores` resampled with replacement.
    bootstrap: Resampler | None = None
    # None where the order of the readings is not what the null hypothesis is about.
    shuffle: Resampler | None = shuffle_rows
    # Whether "auto" takes the asymptotic law, and whether only for a two-sided test.
    long: bool = False
    off_centre: bool = False
    # How many series each resample rearranges.
    series_count: int = 1
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def table_design(table: Floats, statistic: Callable[[Integers], Floats], **fields: Any) -> Design:
    """For series in rows that share a clock. `statistic` takes orders of the times, one in each row."""
    count, n = table.shape
    return Design(
        n=n,
        scores=np.arange(float(n)),
        statistic=lambda rows: statistic(rows.astype(np.int64)),
        series_count=count,
        **fields,
    )


def normal_tails(z: float) -> tuple[float, float]:
    return erfc(-z / sqrt(2)) / 2, erfc(z / sqrt(2)) / 2


def normal_law(moments: Moments, continuity: float = 0) -> Law:
    deviation = sqrt(moments.variance)

    def tails(value: float) -> tuple[float, float]:
        gap = value - moments.mean
        lower, _ = normal_tails((gap + continuity) / deviation)
        _, upper = normal_tails((gap - continuity) / deviation)
        return lower, upper

    return Law(tails)


def lattice_law(chances: Floats, least: float = 0, step: float = 1) -> Law:
    """The law with these chances at least, least + step, ... Each tail is summed from its own end."""

    def tails(value: float) -> tuple[float, float]:
        place = min(round((value - least) / step), len(chances) - 1)
        return float(chances[: place + 1].sum()), float(chances[place:].sum())

    return Law(tails, least, least + step * (len(chances) - 1))
