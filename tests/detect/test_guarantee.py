"""The parts of the proof, checked on the compiled kernel."""

from itertools import permutations
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.detect import Detector, DetectorSettings, layout
from monitor.detect.kernel import ladder, tracker
from monitor.detect.state import rung_of
from monitor.records.ties import tie_key
from tests.detect.helpers import fired, noise

BUDGET = 1e25  # so large that no alarm restarts a tracker


def rung(detector, height=0, which=layout.LEVEL):
    return rung_of(detector._state, height, which)


def run(values, seed=0):
    detector = Detector(DetectorSettings(false_alarm_readings=BUDGET, seed=seed, breakouts=False))
    detector.update_many(np.array(values, float))
    return detector


def cumulative_bet(share, shift):
    normal = NormalDist()
    knots = np.arange(tracker.KNOTS + 1) / tracker.KNOTS
    shifted = [0, *(normal.cdf(normal.inv_cdf(knot) - shift) for knot in knots[1:-1]), 1]
    return (1 - tracker.HEDGE) * np.interp(share, knots, shifted) + tracker.HEDGE * share


def oracle(values, luck, stake, history):
    """The senior tracker's sums, from its whole window, in the obvious way."""
    start = max(-(-(len(values) - history) // (history // 2)), 0) * (history // 2)
    window, luck = values[start:], luck[start:]
    sizes = np.arange(1, len(window) + 1)
    ranks = np.array(
        [
            sum(other < value for other in window[:place])
            + (luck[place] * window[: place + 1].count(value) >> 32)
            for place, value in enumerate(window)
        ]
    )
    staked = (sizes <= history * 7 // 8) & (sizes > (history * 3 // 8 if start else 0))
    sums = []
    for shift, share in zip([*tracker.SHIFTS, *np.negative(tracker.SHIFTS)], tracker.SHARES * 2, strict=True):
        bets = sizes * (cumulative_bet((ranks + 1) / sizes, shift) - cumulative_bet(ranks / sizes, shift))
        total = 0.0
        for bet, paid in zip(bets, staked, strict=True):
            total = (total + paid * stake * share) * bet
        sums.append(total)
    return sums


@settings(max_examples=25)
@given(n=st.integers(4, 1200), seed=st.integers(0, 2**64 - 1), coarseness=st.sampled_from([1e-9, 0.25, 2]))
def test_trackers_equal_a_brute_force_oracle(n, seed, coarseness):
    values = np.round(noise(n, seed) / coarseness).tolist()
    luck = [tie_key(seed, index) >> 32 for index in range(1, n + 1)]
    fours = np.reshape(values[: n // 4 * 4], (-1, 4))
    off_line = np.square(fours @ [1, -1, -1, 1]) / 4 + np.square(fours @ [-1, 3, -3, 1]) / 20
    level_stake, spread_stake = (
        share * ladder.HEIGHT_SHARES[0] / 2 / BUDGET for share in ladder.LADDER_SHARES
    )
    detector = run(values, seed)
    expected = oracle(values, luck, level_stake, layout.HISTORY)
    np.testing.assert_allclose(rung(detector)["senior"], expected, rtol=1e-4)
    if coarseness < 0.1:  # Rounding decides which of two equal roughnesses is the larger.
        expected = oracle(off_line.tolist(), luck[3::4], 4 * spread_stake, layout.HISTORY // 2)
        np.testing.assert_allclose(rung(detector, which=layout.SPREAD)["senior"], expected, rtol=1e-4)


@pytest.mark.parametrize("n", [2, 3, 10, 100, 200])
def test_every_bet_has_mean_one_over_the_ranks(n):
    earlier = np.random.default_rng(n).permutation(n - 1).tolist()
    stakes = np.array(tracker.SHARES * 2) * ladder.LADDER_SHARES[0] * ladder.HEIGHT_SHARES[0] / 2 / BUDGET
    before = rung(run(earlier))["senior"] + stakes
    bets = [rung(run([*earlier, rank - 0.5]))["senior"] / before for rank in range(n)]
    np.testing.assert_allclose(np.mean(bets, axis=0), 1, rtol=1e-6)
    assert (np.mean(bets, axis=0) <= 1 + 1e-12).all()


def test_evidence_averages_its_stakes_over_all_orders():
    mean = np.mean([rung(run(order))["senior"].sum() for order in permutations(range(6))])
    assert mean * BUDGET == pytest.approx(6 * ladder.LADDER_SHARES[0] * ladder.HEIGHT_SHARES[0])


def test_the_stakes_stay_within_the_budget():
    assert len(ladder.HEIGHT_SHARES) == layout.RUNGS
    assert sum(ladder.LADDER_SHARES) * sum(ladder.HEIGHT_SHARES) * sum(tracker.SHARES) <= 1


@pytest.mark.parametrize("shape", [lambda x: x, np.round, lambda x: x > 1.5, lambda x: np.exp(3 * x)])
def test_the_chance_of_a_false_alarm_is_below_readings_over_budget(shape):
    alarmed = [
        bool(fired(shape(noise(500, seed)), false_alarm_every=2000, breakouts=False)) for seed in range(300)
    ]
    assert np.mean(alarmed) <= 500 / 2000
