from copy import deepcopy

import numpy as np
import pytest

from benchmarks.detection_noises import autoregressive
from monitor import TrendDetector
from tests.detect.helpers import fired, first_after, median_delay, noise, stepped, story

TIME = np.arange(1.0, 3001)
RUNS = range(100)


@pytest.mark.parametrize(
    "values",
    [TIME, 0.1 * TIME, np.exp(TIME / 20), 2 ** TIME[:900], np.sqrt(TIME), np.log(TIME)],
    ids=range(6),
)
def test_a_clean_curve_is_one_episode_by_reading_40(values):
    assert story(values) == [("rising", "firing")]
    assert story(-values) == [("falling", "firing")]
    assert fired(values)[0].index <= 40


def test_delays_stay_near_those_of_adwin():
    # river's ADWIN at delta 0.1 on these six cases; the benchmark measures both side by side.
    adwin = [191, 72, 38, 23, 332, 93]
    since = np.maximum(np.arange(4000) - 2499, 0)
    changes = [size * (since > 0) for size in (0.25, 0.5, 1, 3)] + [0.001 * since, 0.01 * since]
    ours = [median_delay((noise(4000, seed) + change for seed in range(200)), 2500) for change in changes]
    ratios = np.divide(ours, adwin)
    assert ratios.max() <= 1.5 and np.exp(np.log(ratios).mean()) <= 0.8


def test_age_does_not_slow_it_down():
    old, delays, errors = TrendDetector(), [], []
    old.update_many(noise(1_000_000))
    for seed in RUNS:
        alarms = deepcopy(old).update_many(stepped(1500, 1000, 1, seed + 1))
        alarm = next((a for a in alarms if a.status == "firing" and a.index > 1_001_000), None)
        delays.append(alarm.index - 1_001_000 if alarm else np.inf)
        errors.append(abs(alarm.onset_index - 1_001_001) if alarm else np.inf)
    young = ([*noise(1000), *stepped(1500, 1000, 1, seed + 1)] for seed in RUNS)
    assert np.median(delays) <= 1.15 * median_delay(young, 2000)
    assert np.median(errors) <= 10


def test_glitches_do_not_double_the_delay():
    clean = [stepped(3000, 2500, 1, seed) for seed in RUNS]
    glitches = 85 * (np.random.default_rng(0).random((len(RUNS), 3000)) < 0.005)
    assert median_delay(clean + glitches, 2500) <= 2 * median_delay(clean, 2500)


@pytest.mark.parametrize(("phi", "size", "limit"), [(0.9, 2, 226), (0.99, 5, 20)])
def test_a_step_is_found_in_a_wandering_stream(phi, size, limit):
    series = (autoregressive(phi)(np.random.default_rng(seed), 4000) for seed in RUNS)
    assert median_delay((values + size * (np.arange(4000) >= 2500) for values in series), 2500) <= limit


def test_tripled_noise_says_widening_first():
    alarms = [first_after(noise(2700, seed) * (1 + 2 * (TIME[:2700] > 2500)), 2500) for seed in range(300)]
    widening = [alarm for alarm in alarms if alarm and alarm.kind == "widening"]
    assert len(widening) >= 0.85 * 300
    assert np.median([alarm.before for alarm in widening]) == pytest.approx(1, rel=0.1)
    assert np.median([alarm.after for alarm in widening]) == pytest.approx(3, rel=0.3)


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_a_sensor_that_sticks_says_narrowing(decimals):
    kinds = []
    for seed in RUNS:
        values = noise(3000, seed).round(decimals)
        values[2500:] = values[2499]
        alarm = first_after(values, 2500)
        kinds.append(alarm and (alarm.kind, alarm.after < alarm.before))
    assert kinds.count(("narrowing", True)) >= 90


@pytest.mark.parametrize("slope", [0.001, 0.01, 1])
def test_a_steady_ramp_is_one_episode(slope):
    stories = [story(noise(8000, seed) + slope * np.maximum(np.arange(8000) - 500, 0)) for seed in range(40)]
    assert stories.count([("rising", "firing")]) >= 36


@pytest.mark.parametrize("size", [1, 3, 1000])
def test_a_single_step_fires_once_and_resolves(size):
    stories = [story(stepped(2000, 500, -size, seed)) for seed in range(40)]
    assert stories.count([("falling", "firing"), ("falling", "resolved")]) >= 36


def test_a_fault_is_found_again_after_a_recovery():
    alarms = fired(noise(8000, 1) + 3 * (np.arange(8000) // 2000 % 2))
    assert [(alarm.kind, alarm.index // 100) for alarm in alarms] == [
        ("rising", 20),
        ("falling", 40),
        ("rising", 60),
    ]


def test_stairs_never_become_a_habit():
    alarms = fired(noise(20_000, 1) + 3 * (np.arange(20_000) // 2000), direction="rising")
    assert [alarm.index // 2000 for alarm in alarms] == list(range(1, 10))


@pytest.mark.parametrize("breakouts", [True, False])
@pytest.mark.parametrize("start", [60, 3000])
def test_a_steeper_ramp_is_never_found_later(start, breakouts):
    since = np.maximum(np.arange(start + 200) - start + 1, 0)
    ramps = [
        [noise(start + 200, seed) + slope * since for seed in range(20)] for slope in (0.1, 0.5, 2, 10, 1e4)
    ]
    delays = [median_delay(series, start, breakouts=breakouts) for series in ramps]
    assert delays == sorted(delays, reverse=True) and delays[3] <= 5


def test_a_move_beyond_the_habit_still_fires():
    values = noise(30_000) + 5 * (np.arange(30_000) % 2000 > 1950) + 30 * (np.arange(30_000) >= 25_000)
    assert first_after(values, 12_000).onset_index == 25_001


def test_a_huge_step_is_not_lost_in_a_small_episode():
    values = stepped(2000, 1000, 0.7) + 100 * (np.arange(2000) >= 1150)
    small, huge = fired(values)
    assert small.index < 1150 and (huge.kind, huge.onset_index) == ("rising", 1151)


@pytest.mark.parametrize(("scale", "offset"), [(2e307, 0), (1e-300, 0), (1, 1e13)])
def test_units_do_not_matter(scale, offset):
    values = stepped(2000, 1000, 2)
    (plain,), (scaled,) = fired(values), fired(values * scale + offset)
    assert (scaled.index, scaled.onset_index) == (plain.index, plain.onset_index)
    assert (scaled.after - offset) / scale == pytest.approx(plain.after, rel=0.01)


def test_bursts_of_garbage_do_not_blind_it():
    values = stepped(20_000, 15_000, 2)
    values[1000:1003], values[2000:2010], values[3000:3002] = 1.7e308, -1.7e308, 1e308
    assert first_after(values, 15_000).index < 15_030
