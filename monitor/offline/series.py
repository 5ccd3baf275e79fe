"""Checked input, and the ranks, ties and deviations that the tests are built from."""

from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.records.checks import finite_array
from monitor.records.law import whole_number

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]

# Up to this length a tied series gets a permutation p-value. Beyond it that is slow, and needless.
_TIED_PERMUTATIONS_UP_TO = 1000


def series(x: Any, least: int = 5) -> Floats:
    values = finite_array(x)
    if len(values) < least:
        raise InputError(
            f"the series is too short: at least {least} values are needed, and it has {len(values)}"
        )
    if values.min() == values.max():
        raise InputError(
            f"the series is constant (every value is {values[0]:g}), so there is nothing to test"
        )
    return values


def several_series(x: Any, least: int = 5) -> Floats:
    """One series, or a table with a column for each, as a matrix with a row for each."""
    if isinstance(x, list | tuple) and x and all(isinstance(row, list | tuple | np.ndarray) for row in x):
        if len({len(row) for row in x}) > 1:
            raise InputError("each row of a table must hold one value for each series")
        x = np.array(x, dtype=object)
    if len(getattr(x, "shape", ())) != 2:
        return series(x, least)[None, :]
    rows = []
    for number, column in enumerate(np.asanyarray(x).T, 1):
        try:
            rows.append(finite_array(column))
        except InputError as error:
            raise InputError(f"series {number}: {error}") from None
    if not rows:
        raise InputError("the table has no series")
    # A constant series adds nothing, so one that varies is enough.
    series(max(rows, key=lambda row: bool((row != row[:1]).any())), least)
    return np.array(rows)


def check_chance(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed of 0 or more, a numpy Generator or None, not {rng!r}") from None


def tie_sizes(x: Floats) -> Integers:
    """How often each distinct value occurs, lowest value first."""
    return np.unique(x, return_counts=True)[1]


def has_ties(x: Floats) -> bool:
    return len(tie_sizes(x)) < len(x)


def effective_length(x: Floats) -> int:
    """The length with the commonest value counted once: 999 zeros and a one are no long series."""
    return len(x) - int(tie_sizes(x).max()) + 1


def is_long(x: Floats, least: int) -> bool:
    """Whether a large-sample law that holds from `least` distinct values is the one to use."""
    if not has_ties(x):
        return len(x) >= least
    return len(x) > _TIED_PERMUTATIONS_UP_TO and effective_length(x) >= _TIED_PERMUTATIONS_UP_TO // 4


def averaged_scores(x: Floats, scores_by_rank: Floats) -> Floats:
    """Give each value the score of its rank. Equal values share the mean of theirs."""
    _, groups, sizes = np.unique(x, return_inverse=True, return_counts=True)
    return (np.add.reduceat(scores_by_rank, np.cumsum(sizes) - sizes) / sizes)[groups]


def times_of(n: int) -> Floats:
    return np.arange(1.0, n + 1)


def mid_ranks(x: Floats) -> Floats:
    return averaged_scores(x, times_of(len(x)))


def middle_pair(x: Floats) -> tuple[float, float]:
    """The two central values, which are one value when the length is odd."""
    places = [(len(x) - 1) // 2, len(x) // 2]
    low, high = np.partition(x, places)[places]
    return low, high


def median_signs(x: Floats) -> Floats:
    """+1 above the median, -1 below it and 0 on it. The median is never formed, since it may round."""
    low, high = middle_pair(x)
    return (x > low).astype(np.float64) - (x < high)


def rescaled(x: Floats) -> Floats:
    """`x`, rescaled by a power of two if its fourth powers would overflow or vanish."""
    exponent = int(np.frexp(np.abs(x).max())[1])
    return np.ldexp(x, -exponent) if abs(exponent) > 150 else x


def deviations(x: Floats) -> Floats:
    x = rescaled(x)
    shifted = x - x[0]  # Exact for close values, so a large offset costs no digits.
    return shifted - shifted.mean()


def winsorized(x: Floats) -> Floats:
    """With a few wild values pulled in, to the span of the middle 80% beyond that span."""
    low, high = np.quantile(x, [0.1, 0.9])
    return np.clip(x, 2 * low - high, 2 * high - low) if low < high else x


def season_numbers(n: int, period: int | None, seasons: Any) -> Integers:
    """Each reading's season, from 0, given the cycle's length or a label for each reading."""
    if (period is None) == (seasons is None):
        raise InputError(
            "give either period, the number of readings in a cycle, or seasons, a label for each"
        )
    if period is not None:
        if n < 2 * whole_number("period", period, 2):
            raise InputError(f"a period of {period} needs two whole cycles, and the series has {n} values")
        return np.arange(n) % period
    labels = np.asarray(seasons)
    if labels.shape != (n,):
        raise InputError(f"seasons must hold one label for each of the {n} values")
    try:
        return np.unique(labels, return_inverse=True)[1]
    except TypeError:
        raise InputError("the labels in seasons must be all numbers or all text") from None
