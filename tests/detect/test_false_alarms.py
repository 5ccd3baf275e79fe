import numpy as np
import pytest

from benchmarks.detection_noises import NOISES, autoregressive, cyclic, sawtooth, sine, two_level
from tests.detect.helpers import fired, noise

MORE = {
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "coin": lambda rng, n: rng.random(n) < 0.5,
    "clean sawtooth": sawtooth(255, 0),
    "clean switch": two_level(1000, 0),
    "slow cycle": cyclic(8640),
    "sample and hold": lambda rng, n: np.repeat(rng.normal(size=n // 100), 100),
    "pulses": lambda rng, n: rng.normal(size=n) + 5 * (np.arange(n) % 2000 > 1950),
    "noisier by day": lambda rng, n: rng.normal(size=n) * (1.5 + sine(1440, n, 1)),
}


@pytest.mark.parametrize("name", [*NOISES, *MORE])
def test_noise_stays_within_the_budget(name):
    make = (NOISES | MORE)[name]
    assert sum(len(fired(make(np.random.default_rng(seed), 100_000))) for seed in range(10, 15)) <= 50


def test_a_smooth_stream_rarely_fires_while_it_is_young():
    streams = (autoregressive(0.9)(np.random.default_rng(seed), 1000) for seed in range(500))
    assert np.mean([len(fired(values)) for values in streams]) <= 0.25


@pytest.mark.parametrize("settings", [{}, {"period": 7}, {"step": 3}, {"false_alarm_every": 2}])
@pytest.mark.parametrize("value", [0.0, 0.1, -1.7e308])
def test_a_constant_never_fires(value, settings):
    assert fired(np.full(20_000, value), **settings) == []


def test_a_larger_budget_gives_fewer_alarms():
    counts = [len(fired(noise(100_000), false_alarm_every=budget)) for budget in (100, 10_000, 10**9)]
    assert counts[0] > 10 * counts[1] and counts[2] == 0


def test_lone_glitches_are_no_drift():
    values = autoregressive(0.9)(np.random.default_rng(1), 20_000)
    glitchy = values.copy()
    glitchy[500::701] = 1e308
    assert len(fired(glitchy)) <= len(fired(values)) + 2  # The first two are spikes, and then it is a habit.
    assert len(fired(glitchy, breakouts=False)) <= len(fired(values, breakouts=False)) + 1


def test_a_stream_that_is_mostly_zero_does_not_rise_from_zero_to_zero():
    runs = (NOISES["95% zeros"](np.random.default_rng(seed), 100_000) for seed in range(50, 55))
    rises = [alarm for values in runs for alarm in fired(values) if alarm.kind == "rising"]
    assert rises and all(alarm.after > alarm.before for alarm in rises)
