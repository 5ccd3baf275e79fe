import numpy as np
import pytest

from benchmarks.reproduce import step_share
from monitor.offline.autoregression import autoregressive
from monitor.offline.diagnostics import Diagnosis, cycle_length, diagnose
from monitor.offline.survey import conclude, reading_places


def noise(count, n, rho=0.0):
    return autoregressive(np.random.default_rng(n).normal(size=(count, n)), np.full(count, rho))


def conclusion_of(x, **options):
    places = np.arange(len(x))
    return conclude(x, places, diagnose(x, places), 0.05, n_resamples=199, **options)


def trend_of(x):
    return conclusion_of(x).trend


def test_a_noisy_line_is_seldom_warned_of():
    clean = [
        diagnose(x + np.arange(100) / 20, np.arange(100)) == Diagnosis(None, None, None)
        for x in noise(300, 100)
    ]
    assert np.mean(clean) > 0.94


@pytest.mark.parametrize("rho", [0, 0.9, 0.999])
def test_wandering_is_not_a_cycle(rho):
    assert sum(cycle_length(x) is not None for x in noise(200, 500, rho)) <= 2


@pytest.mark.parametrize(("period", "n"), [(2, 60), (7, 100), (12, 150), (288, 5000)])
def test_a_cycle_is_found_under_a_trend(period, n):
    places = np.arange(n)
    x = noise(1, n)[0] + 3 * np.cos(2 * np.pi * places / period) + 5 * places / n
    assert diagnose(x, places) == Diagnosis(None, None, period)


def test_gaps_keep_their_place_on_an_even_clock():
    times = np.delete(np.arange(10) * 60.0, [3, 4])
    assert reading_places(times, 8).tolist() == [0, 1, 2, 5, 6, 7, 8, 9]
    assert reading_places(np.array([0, 1, 5, 6, 20.0]), 5).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("rho", [0, 0.3, 0.8])
def test_the_conclusion_holds_its_level_on_autocorrelated_noise(rho):
    assert np.mean([trend_of(x) != "none" for x in noise(400, 120, rho)]) < 0.083


@pytest.mark.parametrize(
    "x", [np.arange(100.0), np.exp(np.arange(100) / 20), np.sqrt(np.arange(2000)), np.arange(100.0) // 10]
)
def test_a_clean_rise_is_rising(x):
    assert (trend_of(x), trend_of(-x)) == ("rising", "falling")
    assert conclusion_of(x).shape == "trend"


@pytest.mark.parametrize(("n", "place", "sd"), [(40, 9, 0), (100, 90, 0.2), (5001, 1234, 0.1)])
def test_a_step_is_placed_and_is_no_autocorrelation(n, place, sd):
    x = 1e6 + sd * noise(1, n)[0] - (np.arange(n) >= place)
    diagnosis, conclusion = diagnose(x, np.arange(n)), conclusion_of(x)
    assert (diagnosis.autocorrelation, diagnosis.period, diagnosis.step.change_point) == (None, None, place)
    assert (conclusion.shape, conclusion.trend) == ("step", "falling")
    assert conclusion_of(x, alternative="increasing").shape == "none"


def test_a_step_is_found_under_a_cycle_and_a_wild_value():
    places = np.arange(240)
    x = noise(1, 240)[0] + 5 * np.sin(places * np.pi / 6) + 3 * (places >= 100)
    x[200] = 30
    assert conclusion_of(x).step.change_point == pytest.approx(100, abs=2)


def test_trends_curves_and_wandering_are_seldom_steps():
    assert step_share(60, 20, "step", 3) >= 0.9
    for scenario in [
        ("linear", 4),
        ("log", 8),
        ("convex", 6),
        ("step", 0, 0.95),
        ("step", 0, 0, "exponential"),
    ]:
        assert step_share(100, 100, *scenario) <= 0.05, scenario
