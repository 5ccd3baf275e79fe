import re

import numpy as np
import pytest

from benchmarks.fleet_runs import START, block, clock, ramp, replay
from benchmarks.fleet_simulated import forecasts
from monitor.config import Rule, Rules
from monitor.engine import Engine, dump_stream, load_stream, summarise
from monitor.fleet.members import seconds_of
from monitor.model import Reading, Series

NOISE = np.random.default_rng(0).normal(size=1000)


def summary(values, dated=True, **settings):
    run = replay([block("", "x", values, clock(len(values)) if dated else None)], **settings)
    return summarise(run.engine.streams["x"])


@pytest.mark.parametrize("slope", [0.02, 0.5])
def test_the_80_percent_interval_holds_the_crossing(slope):
    given, held = forecasts(150, slope, seed=1)["halfway"]
    assert given > 0.95
    assert 0.7 <= held <= 0.9


def test_a_drift_gives_its_slope_and_time_to_the_limit():
    forecast = summary(NOISE - ramp(1000, 600, 0.1), limits=(-100, 10), unit="bar").forecast
    assert (forecast.limit, forecast.per) == (-100, "hour")
    assert forecast.slope == pytest.approx(-6, rel=0.02)
    assert seconds_of(forecast.time) == pytest.approx(START + 1600 * 60, abs=900)
    assert forecast.earliest < forecast.time < forecast.latest
    assert forecast.message.startswith("At -6")
    assert re.search(
        r"bar an hour it will reach its limit of -100 bar in about [\d.]+ hours", forecast.message
    )


def test_without_times_it_counts_readings():
    forecast = summary(NOISE + ramp(1000, 600, 0.1), dated=False, limits=(-np.inf, 100)).forecast
    assert (forecast.per, forecast.time, forecast.seconds) == ("reading", None, None)
    assert forecast.readings == pytest.approx(600, abs=15)


def test_a_clear_slope_is_in_the_alarm():
    run = replay([block("", "x", NOISE + ramp(1000, 900, 0.4), clock(1000))], limits=(-10, 200))
    alarm = run.alarms[-1]
    assert alarm.message.endswith(alarm.forecast.message)


@pytest.mark.parametrize(
    ("change", "limits"),
    [
        (0, (-10, 10)),
        (5.0 * (np.arange(1000) > 980), (-10, 10)),
        (ramp(1000, 600, 0.1), (-10, 20)),
        (ramp(1000, 600, 0.1), (-10, np.inf)),
        (ramp(1000, 600, 0.1), None),
        (ramp(1000, 600, 1e305), (0, 1.7e308)),
    ],
    ids=["steady", "a step", "past it", "none that way", "none", "overflow"],
)
def test_it_says_nothing(change, limits):
    assert summary(NOISE + change, limits=limits).forecast is None


def test_it_is_the_same_live_in_replay_and_from_a_snapshot():
    values = NOISE + ramp(1000, 600, 0.1)
    engine = Engine(Rules([Rule(limits=(-10, 100))]))
    readings = [
        Reading(Series("x", "", "x"), *pair)
        for pair in zip(values.tolist(), clock(1000).tolist(), strict=True)
    ]
    engine.update(readings[:801])
    engine.adopt(load_stream(dump_stream(engine.streams["x"])))
    engine.update(readings[801:])
    assert engine.streams["x"].forecast == summary(values, limits=(-10, 100)).forecast is not None
