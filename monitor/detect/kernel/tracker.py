"""One rung's trackers: rank each value among the earlier ones, and bet on the ranks.

Without drift, the rank of the n-th value of a window is uniform on n places and independent of the
earlier ranks. A bet is a density on (0, 1) averaged over the rank's n-th of that interval, so its
mean is exactly 1, and the Shiryaev-Roberts sum R <- (R + stake) * bet has the stakes' sum as its mean.
"""

from statistics import NormalDist

import numpy as np

from monitor.detect.kernel.memory import Memory, Record, inlined, memory_of
from monitor.detect.kernel.vectors import POINT, settle_bets, tally
from monitor.detect.layout import BETS, HISTORY, UP

# Each bet is the likelihood ratio of a shift of the normal scores, with its share of a side's stake.
SHIFTS = (0.5, 1.0, 1.7, 2.8)
SHARES = (0.35, 0.35, 0.2, 0.1)
HEDGE = 0.02  # of each bet is on no change, so that one glitch cannot wipe out the evidence
KNOTS = 128
_BELOW = 2**32 - 1  # the low half of what `tally` returns
ONSET_SLACK = 0.4  # what a score must exceed to lengthen a run
MEMORY = 1024  # values, for the serial correlation


def _tables() -> tuple[np.ndarray, np.ndarray]:
    normal = NormalDist()
    shifts = [*SHIFTS, *(-shift for shift in SHIFTS)]
    quantiles = [-np.inf, *(normal.inv_cdf(knot / KNOTS) for knot in range(1, KNOTS)), np.inf, np.inf]
    cumulative = np.array([[normal.cdf(quantile - shift) for shift in shifts] for quantile in quantiles])
    flat = np.arange(KNOTS + 2)[:, None] / KNOTS
    scores = np.array([normal.inv_cdf((knot + 0.5) / (2 * KNOTS)) for knot in range(2 * KNOTS)])
    hedged = (1 - HEDGE) * cumulative + HEDGE * flat
    rows = np.hstack([hedged[:-1], np.diff(hedged, axis=0) / 2**POINT])
    return np.concatenate([SHARES * 2, rows.ravel()]), scores


_BETS, _SCORES = _tables()
# One rank's width in the table, by window. Rounded down, so that a bet's mean is never above 1.
_WIDTHS = (KNOTS << POINT) // np.arange(HISTORY + 1).clip(1)


@inlined
def _bet(sums: Memory, counts: int, window: int, stake: float, notable: float, luck: int) -> bool:
    rank, width = (counts & _BELOW) + (luck * ((counts >> 32) + 1) >> 32), memory_of(_WIDTHS)[window]
    return settle_bets(sums, memory_of(_BETS), rank * width, (rank + 1) * width, window, stake, notable)


@inlined
def _score(counts: int, window: int) -> float:
    """The normal score of the mid-rank, in which luck has no part."""
    twice_middle = 2 * (counts & _BELOW) + (counts >> 32) + 1
    return memory_of(_SCORES)[twice_middle * memory_of(_WIDTHS)[window] >> POINT]


@inlined
def track(
    rung: Record, ring: Memory, history: int, count: int, value: float, stake: float, luck: int
) -> bool:
    """Take the rung's `count`-th value. `luck` in [0, 2**32) gives it its place among equals.

    The senior tracker's window grows to the whole history. Shortly before, a junior tracker with half
    as much takes over the stakes, and then succeeds it: a bet is never moved to another window.
    Returns whether the evidence is worth weighing: about two thirds of the way to the bar, in logarithms.
    """
    half, mask, stop = history // 2, history - 1, count - 1
    senior, junior = memory_of(rung.senior), memory_of(rung.junior)
    if rung.window >= history:
        rung.window = half
        for bet in range(2 * BETS):
            senior[bet], junior[bet] = junior[bet], 0.0
    rung.window = window = rung.window + 1
    stirring, notable = False, min(stake, 1 / 64)  # Four sums that reach 1 have one of at least 1/4.
    if window > history - history // 8:
        counts = tally(ring, mask, count - window + half, stop, value)
        stirring = _bet(junior, counts, window - half, stake, notable, luck)
        counts += tally(ring, mask, count - window, count - window + half, value)
        stake = 0.0
    else:
        counts = tally(ring, mask, count - window, stop, value)
    stirring |= _bet(senior, counts, window, stake, notable, luck)
    score = _score(counts, window)
    _follow_runs(rung, score)
    _follow_correlation(rung, score)
    return stirring


@inlined
def _follow_runs(rung: Record, score: float) -> None:
    """A CUSUM for each side, whose last zero tells where a move began."""
    cusums = memory_of(rung.cusum)
    for side in range(2):
        cusum = cusums[side] + (score if side == UP else -score) - ONSET_SLACK
        cusums[side] = min(max(cusum, 0.0), 50.0)
        rung.run[side] = min(rung.run[side] + 1, rung.window) * (cusum > 0)


@inlined
def _follow_correlation(rung: Record, score: float) -> None:
    weight = 1 / MEMORY
    if rung.scored < MEMORY:
        rung.scored += 1
        weight = 1 / rung.scored
    # The constants keep a long flat stretch from fading these into denormal numbers, which are slow.
    rung.correlation += (score * rung.score + 1e-30 - rung.correlation) * weight
    rung.energy += (score * score + 1e-20 - rung.energy) * weight
    rung.score = score


@inlined
def evidence_for(rung: Record, side: int) -> float:
    """The better tracker's evidence. At 1 it has reached the bar."""
    return max(_sum(memory_of(rung.senior), side * BETS), _sum(memory_of(rung.junior), side * BETS))


@inlined
def _sum(sums: Memory, first: int) -> float:
    return (sums[first] + sums[first + 1]) + (sums[first + 2] + sums[first + 3])
