from datetime import timedelta

import numpy as np
import pytest

from benchmarks import field_data
from benchmarks.field_data import read
from benchmarks.field_scores import delays, nab_score, ours, quietness
from monitor import TrendDetector
from monitor.detect import Detector, DetectorSettings, suggest_period
from tests.detect.helpers import DAY, fired, story
from tests.support.data import shared_data

SERVICE = DetectorSettings(false_alarm_readings=10_000, false_alarm_seconds=30 * DAY)
OURS = ours()
MONTHS = np.arange("1955-01", "1973-01", dtype="datetime64[M]")


def column(file, name, timed=False):
    shared_data(file)
    series = read(file, name)
    return (series.values, series.times) if timed else series.values


def test_the_nile_falls_by_reading_50():
    (alarm,) = fired(column("nile.csv", "volume"))
    assert (alarm.kind, alarm.onset_index, alarm.provisional) == ("falling", 29, True)
    assert alarm.index <= 50 and alarm.before > 1050 and alarm.after < 900


def test_rainfall_has_no_alarm():
    assert story(column("la_rainfall.csv", "inches")) == []


@pytest.mark.parametrize("period", [None, 12])
def test_co2_is_one_rising_episode(period):
    assert story(column("co2_mm_mlo.csv", "average"), period=period) == [("rising", "firing")]


def test_the_global_temperature_rises():
    assert story(column("GLB.Ts+dSST.csv", "J-D")) == [("rising", "firing")]


@pytest.mark.parametrize(
    ("period", "times"),
    [(12, None), (12, MONTHS), (timedelta(days=365.2425), MONTHS), (timedelta(365), MONTHS)],
)
def test_ozone_falls_in_its_first_half(period, times):
    alarm = fired(column("la_ozone.csv", "ozone"), times, period=period)[0]
    assert alarm.kind == "falling" and alarm.index <= 108


def test_the_machine_fires_in_its_shutdown_and_its_failure():
    shared_data("field")
    (machine,) = (series for series in field_data.nab() if "machine_temperature" in series.name)
    alarms = Detector(SERVICE).update_many(machine.values, machine.times)
    for first, last in (machine.windows[1], machine.windows[3]):
        assert any(first < a.index <= last for a in alarms if (a.kind, a.status) == ("falling", "firing"))
    assert alarms[-1].outcome == "recovered" and alarms[-1].index < 20_000


@pytest.fixture(scope="module")
def healthy():
    shared_data("field")
    return field_data.healthy()


def test_healthy_sensors_are_left_in_peace(healthy):
    alarms, early, firing = quietness(OURS, healthy)
    assert alarms <= 2.5 and early <= 0.3 and firing <= 0.08


@pytest.mark.parametrize(
    ("fault", "share", "delay"),
    [
        ("jump", 0.95, 2),
        ("half jump", 0.72, np.inf),
        ("creep", 0.95, 130),
        ("spike", 0.95, 2),
        ("stuck", 0.75, 30),
        ("noise", 0.95, 15),
    ],
)
def test_faults_planted_in_them_are_found(healthy, fault, share, delay):
    waits = np.concatenate([delays(OURS, series, fault) for series in healthy])
    assert np.mean(waits < np.inf) >= share and np.median(waits) <= delay


def test_no_alarm_contradicts_its_numbers(healthy):
    for series in [*healthy, *field_data.nab()]:
        for alarm in TrendDetector(1000).update_many(series.values, series.times):
            if alarm.outcome in (None, "settled"):
                assert (alarm.after > alarm.before) == (alarm.kind in ("rising", "widening")), series.name


@pytest.mark.parametrize(("settings", "least"), [({}, 55), ({"false_alarm_readings": 1000}, 65)])
def test_the_nab_score(healthy, settings, least):
    rule = ours(**settings)
    assert nab_score(field_data.nab(), lambda s: (e.start for e in rule(s.values, s.times)))[0] >= least


@pytest.mark.parametrize(("detector", "score"), [("ARTime", 75.4), ("numenta", 70.5)])
def test_the_nab_scorer_gives_the_published_detectors_their_scores(healthy, detector, score):
    flagged = field_data.nab_published()[detector]
    assert nab_score(field_data.nab(), lambda series: flagged[series.name])[0] == pytest.approx(
        score, abs=0.05
    )


def test_real_cycles_are_suggested():
    assert suggest_period(column("la_ozone.csv", "ozone"), None) == (12, None)
    assert suggest_period(column("co2_mm_mlo.csv", "average"), None) == (12, None)
    assert suggest_period(*column("jfk_weather_2013.csv", "temp", timed=True)) == (24, DAY)
    assert suggest_period(column("nile.csv", "volume"), None) is None
