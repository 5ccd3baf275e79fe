"""Seeded simulation: no test rejects a true null hypothesis more often than it says."""

from math import sqrt

import pytest

from benchmarks.reproduce import CORRECTIONS, NULL_SAMPLES, size_of
from monitor.offline.catalogue import TESTS
from monitor.offline.request import POOLING

# Their statistics take few values, so no rejection region comes near 0.05.
COARSE = {"cusum", "cox-stuart-variance"}


def limit(runs):
    """0.05 and three standard errors."""
    return 0.05 + 3 * sqrt(0.05 * 0.95 / runs)


@pytest.mark.parametrize("name", TESTS)
def test_a_short_series(name):
    assert size_of(name, 20, 500) <= limit(500)


@pytest.mark.parametrize("name", TESTS)
def test_a_long_series_and_the_test_is_not_timid(name):
    runs = 400 if name in CORRECTIONS else 800
    assert (0 if name in COARSE else 0.01) <= size_of(name, 100, runs) <= limit(runs)


@pytest.mark.parametrize("name", sorted(TESTS.keys() - NULL_SAMPLES.keys() - {"hsu-h", "hsu-g"}))
def test_a_series_of_whole_numbers(name):
    assert size_of(name, 40, 300, "rounded") <= limit(300)


@pytest.mark.parametrize("name", CORRECTIONS)
def test_the_corrections_hold_on_autocorrelated_noise(name):
    assert size_of(name, 60, 500, autocorrelation=0.5) <= limit(500)


@pytest.mark.parametrize("name", POOLING)
def test_pooling_holds_on_tied_series_that_move_together(name):
    assert size_of(name, 30, 200, "rounded", pooled=True) <= limit(200)


def test_hsu_needs_permutations_on_skewed_noise():
    assert size_of("hsu-h", 100, 500, "exponential") > 0.2
    assert size_of("hsu-h", 100, 500, "exponential", method="permutation") <= limit(500)
