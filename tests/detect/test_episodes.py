"""Breakouts, and how episodes begin, go on and end."""

import numpy as np
import pytest

from benchmarks.detection_noises import autoregressive
from monitor import TrendDetector
from monitor.detect import Detector, DetectorSettings
from tests.detect.helpers import HOUR, fired, first_after, noise, stepped

INDEX = np.arange(6000)


def told(values, after=0, **settings):
    alarms = TrendDetector(**settings).update_many(values)
    return [(alarm.kind, alarm.pattern, alarm.outcome) for alarm in alarms if alarm.index > after]


def smooth(n, seed=0):
    return autoregressive(0.99)(np.random.default_rng(seed), n)


@pytest.mark.parametrize("make", [noise, smooth])
def test_a_freezer_that_fails_fires_at_once_and_settles(make):
    values = -18 + 0.3 * make(4000) + 9 * (INDEX[:4000] >= 3000)
    firing, resolved = (alarm for alarm in TrendDetector().update_many(values) if alarm.index > 3000)
    assert (firing.pattern, firing.index, firing.onset_index, firing.provisional) == (
        "jump",
        3001,
        3001,
        False,
    )
    assert (resolved.outcome, resolved.episode_index) == ("settled", 3001) and resolved.index < 3100
    assert (resolved.before, resolved.after) == pytest.approx((-18, -9), abs=1)
    assert firing.size > 20


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("make", [noise, smooth])
def test_a_spike_is_one_episode_that_recovers(make, length):
    values = make(5000) - 20 * (abs(INDEX[:5000] - 3000 - (length - 1) / 2) < length / 2)
    assert told(values, 3000) == [("falling", "jump", None), ("falling", "spike", "recovered")]


def test_the_way_back_is_a_recovery_and_no_new_alarm():
    assert told([*noise(500), *noise(25, 1) + 15, *noise(900, 2)]) == [
        ("rising", "jump", None),
        ("rising", "jump", "recovered"),
    ]


def test_a_fall_far_past_the_start_supersedes_and_fires_on_the_next_reading():
    up, resolved, down, _ = TrendDetector().update_many(
        [*noise(500), *noise(20, 1) + 15, *noise(200, 2) - 30]
    )
    assert (resolved.outcome, resolved.episode_index, resolved.index) == ("superseded", up.index, 521)
    assert (down.kind, down.index, down.onset_index) == ("falling", 522, 521)


@pytest.mark.parametrize(
    "fault", [30 * (INDEX >= 4000), -30 * (INDEX == 4000), 0.3 * np.maximum(INDEX - 4000, 0)]
)
def test_a_breakout_fires_during_another_episode(fault):
    values = noise(6000) + 0.01 * np.maximum(INDEX - 2000, 0) + fault
    drift, breakout = [alarm for alarm in fired(values) if alarm.index > 2000][:2]
    assert (drift.kind, drift.pattern) == ("rising", "drift") and drift.index < 2200
    assert 4000 < breakout.index < 4040 and abs(breakout.onset_index - 4001) < 20


def test_a_ramp_ends_soon_after_it_stops_or_turns():
    ramp = 0.02 * np.clip(INDEX - 2000, 0, 1000)
    for rest, outcome in ((0, "settled"), (-0.05 * np.clip(INDEX - 3000, 0, 400), "settled")):
        firing, resolved = [
            a for a in TrendDetector().update_many(noise(6000, 1) + ramp + rest) if a.index > 2000
        ][:2]
        assert (firing.pattern, resolved.outcome) == ("drift", outcome) and 3000 < resolved.index < 3300


def test_a_slow_drift_of_a_rounded_sensor_soon_becomes_one_episode():
    for stair in (100, 400):
        detector = TrendDetector()
        alarms = detector.update_many(np.arange(60 * stair) // stair)
        assert detector.firing == "rising" and len(alarms) <= 7 and alarms[-1].index < 7 * stair


def test_a_stuck_sensor_fires_until_it_moves_and_again_when_it_sticks_again():
    values = [*noise(1000), *[0.3] * 5000, *noise(300, 1), *[0.1] * 100]
    stuck, moving, again = (alarm for alarm in TrendDetector().update_many(values) if alarm.index > 1000)
    assert (stuck.pattern, stuck.onset_index, stuck.after) == ("stuck", 1001, 0) and stuck.index <= 1030
    assert (moving.outcome, moving.index) == ("recovered", 6001)
    assert (again.pattern, again.onset_index) == ("stuck", 6301)


def test_a_sensor_that_jumps_and_sticks_says_both():
    assert told([*20 + noise(1000), *[85.0] * 100], 1000) == [
        ("rising", "jump", None),
        ("rising", "jump", "superseded"),
        ("narrowing", "stuck", None),
    ]


def test_loud_noise_is_told_as_noise_by_its_second_alarm():
    counts = []
    for seed in range(20):
        values = smooth(3400, seed) + 2 * noise(3400, seed + 99) * (INDEX[:3400] >= 3000)
        patterns = [alarm.pattern for alarm in fired(values) if alarm.index > 3000]
        assert "noise" in patterns[:2]
        counts.append(len(patterns))
    assert np.median(counts) <= 2


def test_a_small_step_is_not_lost_when_it_first_passes_for_noise():
    step = 10 * (INDEX[:2000] >= 1500)
    stories = [told(np.random.default_rng(seed).gamma(2, 5, 2000) + step, 1500) for seed in range(200)]
    after_noise = [story for story in stories if story[0][0] == "widening"]
    assert after_noise and all("rising" in [kind for kind, *_ in story] for story in after_noise)


def taps(n):
    rng = np.random.default_rng(1)
    return (rng.random(n) < np.where(INDEX[:n] % 144 < 42, 0.02, 0.3)) * rng.gamma(2, 10, n)


def test_a_flow_that_no_longer_stops_fires():
    leak = first_after(taps(4000) + 0.5 * (INDEX[:4000] >= 3000), 3000)
    assert leak.kind == "rising" and 2995 < leak.onset_index <= 3001 and leak.index < 3060


@pytest.mark.parametrize(("end", "outcome", "after"), [(4000, "settled", 0.5), (3080, "recovered", 0)])
def test_a_leak_is_told_by_its_least_flow_and_recovers_only_when_that_stops(end, outcome, after):
    values = taps(4000) + 0.5 * ((INDEX[:4000] >= 3000) & (INDEX[:4000] < end))
    firing, resolved = [alarm for alarm in TrendDetector().update_many(values) if alarm.index > 3000][:2]
    assert (firing.before, firing.after, resolved.outcome, resolved.after) == (0, 0.5, outcome, after)


def test_a_young_stream_fires_on_a_spike_and_on_a_step_during_a_drift():
    assert first_after(noise(200) + 15 * (INDEX[:200] == 150), 100).index == 151
    step = first_after(noise(200) + 3 * (INDEX[:200] >= 115) + 20 * (INDEX[:200] >= 160), 140)
    assert (step.pattern, step.onset_index) == ("jump", 161)


def test_a_steep_ramp_of_a_wandering_stream_does_not_supersede_itself():
    ramp = 0.1 * np.maximum(INDEX[:3000] - 2000, 0)
    wanders = (autoregressive(0.9)(np.random.default_rng(seed), 3000) for seed in range(40))
    assert sum(len(told(wander + ramp, 2000)) == 1 for wander in wanders) >= 37


def test_a_machine_at_rest_is_not_stuck():
    days = np.concatenate([[*[0.0] * 300, *500 + 50 * noise(40, day)] for day in range(8)])
    assert told([*days, *[0.0] * 3000], len(days) - 40) == []


def test_one_glitch_does_not_blind_the_views():
    values = smooth(4000) + 15 * (INDEX[:4000] == 3000)
    values[1000] = 1e9
    assert first_after(values, 2900).index == 3001


@pytest.mark.parametrize(("at", "found"), [(20_000, False), (70_000, True)])
def test_records_age(at, found):
    values = smooth(at + 1) + 15 * (np.arange(at + 1) == at)
    values[1000:1500:100] = 1e9
    assert bool(first_after(values, at)) == found


def test_without_breakouts_a_spike_is_no_alarm():
    assert told(noise(3000) + 50 * (INDEX[:3000] == 2500), 2400, breakouts=False) == []


def test_the_budget_sets_the_margin():
    spiky = [smooth(3000, seed) + 1.0 * (INDEX[:3000] == 2900) for seed in range(40)]
    found = [sum(bool(first_after(v, 2900, false_alarm_every=a)) for v in spiky) for a in (1e3, 1e4, 1e9)]
    assert found[0] > found[1] > found[2]


@pytest.mark.parametrize(
    ("interval", "at", "size", "provisional"),
    [
        (None, 1900, 8, True),
        (None, 2000, 8, False),
        (HOUR, 320, 6, True),
        (HOUR, 340, 8, False),
        (24 * HOUR, 240, 100, True),
        (HOUR, 256, 14, False),
        (HOUR / 4, 270, 100, True),
        (HOUR / 4, 290, 14, False),
    ],
)
def test_an_alarm_is_provisional_until_the_stream_has_shown_its_habits(interval, at, size, provisional):
    times = interval and interval * np.arange(at + 20)
    assert first_after(stepped(at + 20, at, size, seed=3), at, times).provisional == provisional


def test_the_move_so_far_follows_a_drift_and_accepting_ends_it():
    detector = Detector(DetectorSettings())
    values = 0.1 * noise(3000) + 0.01 * np.maximum(INDEX[:3000] - 2000, 0)
    firing = detector.update_many(values)[-1]
    so_far = detector.progress()
    assert firing.after < 1 and so_far.after == pytest.approx(10, abs=0.2)
    assert (so_far.index, so_far.before) == (firing.index, firing.before)
    detector.accept()
    assert (detector.firing, detector.progress(), detector.evidence_ratio) == (None, None, 0)
    assert detector.update_many(10 + 0.1 * noise(1500, 1)) == []
