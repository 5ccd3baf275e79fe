from datetime import timedelta

import numpy as np
import pytest

from benchmarks.detection_noises import autoregressive, showers, sine
from monitor.detect import Detector, DetectorSettings, suggest_period
from tests.detect.helpers import DAY, HOUR, fired, first_after, median_delay, noise, stepped, story

TIME = np.arange(12_000)


@pytest.mark.parametrize("period", [7, 24, 100.5, 288, 1440])
@pytest.mark.parametrize("size", [0.5, 2])
def test_with_a_period_the_cycle_costs_little_delay(period, size):
    flat = [stepped(3200, 2500, size, seed) for seed in range(50)]
    assert median_delay(flat + sine(period, 3200), 2500, period=period) <= 1.5 * median_delay(flat, 2500)


@pytest.mark.parametrize("period", [7, 24, 288])
def test_learning_the_shape_makes_no_drift_of_its_own(period):
    shapes = [sine(period, 50_000, 20), 5 * (np.arange(50_000) % period < period / 3)]
    assert sum(len(fired(shape + noise(50_000, period), period=period)) for shape in shapes) <= 10
    assert fired(shapes[0], period=period) == []


@pytest.mark.parametrize("period", [12, 288])
def test_a_ramp_under_a_cycle_is_one_episode(period):
    assert story(sine(period, 12_000) + noise(12_000) + 0.01 * TIME, period=period) == [("rising", "firing")]


def test_a_step_does_not_echo_in_later_cycles():
    runs = [
        fired(sine(288, 7000, 10) + stepped(7000, 3000, 50, seed) + 100, period=288) for seed in range(20)
    ]
    later = [[alarm for alarm in alarms if alarm.index > 3000] for alarms in runs]
    assert sum(len(alarms) - 1 for alarms in later) <= 20 * 4000 / 10_000
    assert np.median([(alarms[0].before, alarms[0].after) for alarms in later], axis=0) == pytest.approx(
        (100, 150), abs=1
    )


def test_a_stuck_sensor_is_not_an_inverted_cycle():
    values = np.where(TIME < 2000, sine(24, 12_000) + noise(12_000, 1), 0.3)
    assert story(values, period=24) == [("narrowing", "firing")]


@pytest.mark.parametrize("garbage", [slice(3, 4), slice(0, 60, 3)])
def test_garbage_in_the_first_cycles_is_forgotten(garbage):
    values = sine(24, 12_000) + stepped(12_000, 11_000, 3)
    values[garbage] = 1e308
    assert first_after(values, 11_000, period=24).index < 11_030


@pytest.mark.parametrize("period", [24, timedelta(days=1)])
def test_the_phase_survives_gaps_and_jitter(period):
    kept = ((np.random.default_rng(0).random(12_000) > 0.03) & (TIME % 3000 < 2830)).nonzero()[0]
    values = (sine(24, 12_000, 10) + stepped(12_000, 10_000, 1.5))[kept]
    times = kept * HOUR + 20 * noise(len(kept)) - 1e9
    before = int((kept < 10_000).sum())
    assert first_after(values, before, times, period=period).index < before + 30


def test_the_phase_comes_from_irregular_times():
    times = np.cumsum(np.random.default_rng(0).exponential(600, 12_000))
    values = 10 * np.sin(2 * np.pi * times / DAY) + stepped(12_000, 10_000, 1.5)
    assert first_after(values, 10_000, times, period=timedelta(days=1)).index < 10_050


def daily(seed, days):
    """Five-minute readings of a cycle of 5 either way with noise 0.5, and a reading on day 20."""
    rng = np.random.default_rng(seed)
    times = 1.7e9 + 300.0 * np.arange(288 * days)
    return times, 0.5 * rng.normal(size=len(times)), 288 * 20 + int(rng.integers(288))


def day_curve(times):
    return 20 + 5 * np.sin(2 * np.pi * times / DAY)


def test_a_small_step_is_found_under_a_daily_cycle_that_nobody_declared():
    delays = []
    for times, errors, at in (daily(seed, 23) for seed in range(30)):
        alarm = first_after(day_curve(times) + errors + 0.5 * (np.arange(len(times)) >= at), at, times)
        delays.append(alarm.index - at if alarm else np.inf)
    assert np.median(delays) <= 60


@pytest.mark.parametrize("period", [None, 288, timedelta(days=1)])
@pytest.mark.parametrize("what_jumps", ["clock", "phase"])
def test_a_clock_change_of_an_hour_seldom_fires(what_jumps, period):
    alarmed = []
    for seed in range(40):
        times, errors, at = daily(seed, 24)
        jumped = times + (-1) ** seed * HOUR * (np.arange(len(times)) >= at)
        clock, phase = (jumped, times) if what_jumps == "clock" else (times, jumped)
        alarmed.append(bool(first_after(day_curve(phase) + errors, at, clock, period=period)))
    assert np.mean(alarmed) <= 0.1


def learned_period(values, times):
    detector = Detector(DetectorSettings())
    detector.update_many(np.asarray(values, float), times)
    return detector.period


@pytest.mark.parametrize("interval", [300, HOUR])
def test_a_cycle_is_learned_where_it_is_real(interval):
    times = 1.7e9 + np.arange(0, 35 * DAY, interval)
    n, rng = len(times), np.random.default_rng(0)
    office_hours = (times // DAY % 7 < 5) & (abs(times % DAY - 12 * HOUR) < 4 * HOUR)
    assert learned_period(noise(n) + day_curve(times) / 4, times) == DAY
    assert learned_period(noise(n) + 4 * office_hours, times) == 7 * DAY
    wandering = [autoregressive(0.99)(rng, n), noise(n).cumsum(), showers(500)(rng, n)]
    for values in (noise(n), *wandering, np.sqrt(np.arange(n)), times // DAY, np.zeros(n)):
        assert learned_period(values, times) is None


def test_daily_readings_can_have_a_weekly_cycle():
    days = np.arange(200)
    assert learned_period(noise(200) + 5 * (days % 7 > 4), days * DAY) == 7 * DAY


def test_a_learned_week_shows_a_working_day_that_did_not_come():
    times = np.arange(0, 52 * DAY, 900.0)
    office_hours = (times // DAY % 7 < 5) & (abs(times % DAY - 12 * HOUR) < 4 * HOUR) & (times // DAY != 50)
    alarm = first_after(noise(len(times)) + 8 * office_hours, 96 * 42, times)
    assert alarm.kind == "falling" and 50 * DAY + 8 * HOUR < alarm.time < 50 * DAY + 11 * HOUR


@pytest.mark.parametrize("stair", [20, 150])
def test_the_stairs_of_a_rounded_drift_are_no_cycle(stair):
    for jitter in (0, 0.1):
        assert suggest_period((100 - TIME / stair + jitter * noise(12_000)).astype(int), None) is None


@pytest.mark.parametrize(("period", "n"), [(7, 200), (24, 500), (288, 5000), (1440, 50_000)])
def test_a_strong_cycle_is_suggested(period, n):
    drift = noise(n) + np.linspace(0, 20, n)
    for shape in (sine(period, n), 8 * (np.arange(n) % period) / period):
        assert suggest_period(shape + drift, None) == (period, None)


def test_a_suggestion_follows_the_clock_across_gaps():
    kept = (TIME % 3000 < 2830).nonzero()[0]
    assert suggest_period((sine(24, 12_000) + noise(12_000))[kept], kept * HOUR) == (24, DAY)


@pytest.mark.parametrize("n", [10, 200, 5000])
def test_nothing_is_suggested_without_a_cycle(n):
    for seed in range(20):
        shocks = noise(n, seed)
        smooth = autoregressive(0.9)(np.random.default_rng(seed), n)
        for values in (shocks, smooth, shocks.cumsum(), shocks + np.arange(n), stepped(n, n // 2, 9, seed)):
            assert suggest_period(values, None) is None
    for values in (np.zeros(n), np.arange(n), np.exp(np.linspace(0, 700, n)), 1.7e308 * np.sign(noise(n))):
        assert suggest_period(values, np.zeros(n)) is None
