from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

from monitor import RecordTracker, TrendDetector
from monitor.detect import Detector, DetectorSettings
from tests.detect.helpers import DAY, eventful, fired, first_after, noise, stepped, story

STEP = stepped(2000, 1000, 1.5)
MINUTES = 60.0 * np.arange(2000)


def evidence(times=None, **fields):
    ratios = np.empty(len(STEP))
    Detector(DetectorSettings(**fields)).update_many(STEP, times, ratios)
    return ratios[900:]


def test_a_duration_is_converted_by_the_typical_interval():
    uneven = MINUTES + 7 * DAY * (np.arange(2000) // 300)
    uneven[500] = -1e9
    for times in (MINUTES, uneven, MINUTES // 600 * 600):
        converted = evidence(times, false_alarm_seconds=6e7)
        np.testing.assert_allclose(converted, evidence(false_alarm_readings=1e6), atol=0.01)


def test_the_stricter_budget_holds():
    for readings, stricter in ((100, 1e6), (1e9, 1e9)):
        both = evidence(MINUTES, false_alarm_readings=readings, false_alarm_seconds=6e7)
        np.testing.assert_allclose(both, evidence(false_alarm_readings=stricter), atol=0.01)


def test_a_duration_without_times_is_ten_thousand_readings():
    assert (evidence(false_alarm_seconds=5) == evidence(false_alarm_readings=10_000)).all()


def test_a_burst_of_arrivals_does_not_change_the_bar():
    bursts = [evidence(MINUTES / speed, false_alarm_seconds=DAY, min_interval=0.1) for speed in (1e3, 1e6)]
    assert (bursts[0] == bursts[1]).all()


@pytest.mark.parametrize("step", [10, timedelta(minutes=10)])
def test_a_step_reports_the_indices_and_times_of_readings(step):
    (alarm,) = fired(stepped(2000, 1000, 3), MINUTES, step=step)
    assert (alarm.onset_index, alarm.onset_time) == (1001, MINUTES[1000])
    assert alarm.time == MINUTES[alarm.index - 1]
    assert (alarm.before, alarm.after) == pytest.approx((0, 3), abs=0.4)


def test_the_onset_time_is_that_of_the_onset_reading():
    times = np.random.default_rng(0).exponential(60, 6000).cumsum()
    for size in (0.3, 1, 10):
        alarm = first_after(stepped(6000, 4001, size), 4001, times)
        assert alarm.onset_time == times[alarm.onset_index - 1]


@pytest.mark.parametrize("warmup", [300, timedelta(minutes=300)])
def test_warmup_hides_a_start_up_but_not_a_lasting_drift(warmup):
    settling = noise(2000) + 20 * np.exp(-np.arange(2000) / 30)
    assert fired(settling) and not fired(settling, MINUTES, warmup=warmup)
    assert 300 < fired(np.arange(2000), MINUTES, warmup=warmup)[0].index < 340


@pytest.mark.parametrize("direction", ["rising", "falling", "widening", "narrowing", ["rising", "narrowing"]])
def test_direction_picks_the_kinds_that_fire(direction):
    values = [*eventful(), *noise(300, 7) - 9]
    wanted = {direction} if isinstance(direction, str) else set(direction)
    assert {alarm.kind for alarm in fired(values, direction=direction)} == wanted


def test_the_unwatched_direction_still_ends_an_episode():
    alarms = TrendDetector(direction="rising").update_many([*noise(500), *noise(30, 1) + 9, *noise(99, 2)])
    assert [alarm.status for alarm in alarms] == ["firing", "resolved"] and alarms[1].index < 550


ODD_CLOCKS = {
    "frozen": np.zeros(12_000),
    "backwards": -60.0 * np.arange(12_000),
    "wild": 1e12 * noise(12_000),
    "absurd": 1e300 * np.arange(12_000),
    "one jump": np.where(np.arange(12_000) == 100, 1e15, 60.0 * np.arange(12_000)),
}


@pytest.mark.parametrize("clock", ODD_CLOCKS)
@pytest.mark.parametrize("setting", ["false_alarm_every", "period", "step", "warmup"])
def test_no_clock_blinds_it(clock, setting):
    values = stepped(12_000, 11_000, 50)
    alarm = first_after(values, 11_000, ODD_CLOCKS[clock], **{setting: timedelta(minutes=10)})
    assert alarm.kind == "rising" and alarm.index < 11_200


def test_a_step_of_time_goes_on_at_its_pace_when_the_clock_freezes():
    frozen = np.minimum(MINUTES, MINUTES[800])
    values, step = stepped(2000, 1000, 3), timedelta(minutes=10)
    assert fired(values, frozen, step=step)[0].index == fired(values, MINUTES, step=step)[0].index <= 1031


@pytest.mark.parametrize("least", [2, "10%"])
def test_a_move_below_min_change_is_no_alarm(least):
    def readings(change):
        return 20 + 0.1 * noise(6000) + change

    after = np.maximum(np.arange(6000) - 999, 0)
    assert fired(readings(1.5 * (after > 0))) and not fired(readings(1.5 * (after > 0)), min_change=least)
    assert not fired(readings(0.5 * noise(6000, 1) * (after > 0)), min_change=least)
    assert fired(readings(2.5 * (after > 0)), min_change=least)[0].index == 1001
    (slow,) = fired(readings(0.002 * after), min_change=least)  # Small moves add up.
    assert 2000 < slow.index < 3200 and slow.after - slow.before > 1


def test_one_tick_of_a_flat_coarse_sensor_is_no_alarm():
    flicker = np.round(20.05 + 0.03 * noise(300), 1).clip(20, 20.1).tolist()
    for grid_shown in ([], flicker):
        assert story([*grid_shown, *[20.0] * 500, *[20.1] * 500]) == []
        assert fired([*grid_shown, *[20.0] * 500, *[20.5] * 500])[0].index == len(grid_shown) + 501
    assert story([20.0, 20.5] * 3 + [20.0] * 500 + [20.5] * 500) == []
    assert fired([20.0] * 500 + [20.1] * 500, min_change=0)[0].index == 501
    assert fired([0] * 500 + [1] * 10)[0].index == 501  # Nothing says that 1 is this sensor's tick.


def test_method_z_fires_while_the_published_z_is_beyond_its_quantile():
    tracker, detector = RecordTracker(k=5), TrendDetector(method="z", alpha=0.05, k=5)
    seen = set()
    for value in np.round(noise(600) + np.sin(np.arange(600) / 90) * np.arange(600) / 60, 1):
        tracker.update(value)
        detector.update(value)
        z = tracker.z or 0
        assert detector.firing == ("rising" if z > 1.959964 else "falling" if z < -1.959964 else None)
        assert (detector.evidence_ratio >= 1) == bool(detector.firing)
        seen.add(detector.firing)
    assert {None, "rising"} <= seen


def test_method_z_honours_the_other_settings():
    assert story(np.zeros(2000), method="z", alpha=0.5) == []
    assert story(np.arange(500), method="z", direction="falling") == []
    assert fired(np.arange(500), method="z", warmup=100, step=2)[0].index == 102


@pytest.mark.parametrize(
    "bad",
    [
        {"false_alarm_every": 0},
        {"false_alarm_every": float("nan")},
        {"false_alarm_every": "30d"},
        {"false_alarm_every": timedelta(0)},
        {"period": 1},
        {"period": True},
        {"step": 2.5},
        {"warmup": -1},
        {"direction": "up"},
        {"direction": []},
        {"direction": 3},
        {"method": "cusum"},
        {"method": "z", "direction": "widening"},
        {"alpha": 1},
        {"k": 0},
        {"seed": "a"},
        {"min_change": -1},
        {"min_change": "a lot"},
        {"breakouts": "no"},
    ],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        TrendDetector(**bad)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.update(float("nan")),
        lambda d: d.update("3"),
        lambda d: d.update(None),
        lambda d: d.update(1, "noon"),
        lambda d: d.update(1, float("inf")),
        lambda d: d.update_many([1, 2, float("inf")]),
        lambda d: d.update_many([[1, 2]]),
        lambda d: d.update_many([1, 2], [1]),
        lambda d: d.update_many([1, 2], 5),
        lambda d: d.update_many([1], np.array(["NaT"], "datetime64[s]")),
    ],
)
def test_a_bad_reading_changes_nothing(call):
    detector = TrendDetector()
    detector.update_many(noise(50))
    before = detector.__getstate__()
    with pytest.raises(ValueError):
        call(detector)
    assert detector.__getstate__() == before


def test_a_duration_as_period_needs_times():
    with pytest.raises(ValueError, match="needs a time"):
        TrendDetector(period=timedelta(days=1)).update(1.0)


@pytest.mark.parametrize("container", [list, iter, pd.Series, pl.Series, lambda x: np.repeat(x, 2)[::2]])
def test_any_series_of_numbers_will_do(container):
    assert fired(container(STEP)) == fired(STEP) != []


def test_any_kind_of_time_will_do():
    days = [date(1969, 12, 1) + timedelta(day) for day in range(40)]
    naive = [datetime(day.year, day.month, day.day) for day in days]
    zoned = [moment.replace(hour=2, tzinfo=timezone(timedelta(hours=2))) for moment in naive]
    expected = fired(range(40), DAY * np.arange(-31, 9))
    for times in (
        days,
        naive,
        zoned,
        pd.DatetimeIndex(zoned),
        np.array(days, "datetime64[D]"),
        pl.Series(days),
    ):
        assert fired(range(40), times) == expected != []
