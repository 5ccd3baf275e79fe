"""A stream's role follows from its values, alike for single readings and for blocks."""

import numpy as np
import pytest

from monitor.config import Rule, Rules
from monitor.engine import AlarmEvent, Engine, dump_stream, load_stream, summarise
from monitor.model import Block, Reading, Series

RNG = np.random.default_rng(13)
NOISE = RNG.normal(size=600)
COUNTER = 1000 + np.cumsum(RNG.uniform(0, 2, 600)).round(2)
FAULT = 20 + NOISE + np.where(np.arange(600) > 400, 30, 0)
PLAIN, NAMED_TOTAL = Series("s"), Series("s", total=True)


def changed(values, at, to):
    values = values.copy()
    values[at] = to
    return values


def outcome(series, values, **rule):
    """The role and the kinds that fired, after checking that blocks and a restart change nothing."""
    values = np.asarray(values, float)
    singly, in_blocks = Engine(Rules([Rule(**rule)])), Engine(Rules([Rule(**rule)]))
    events = singly.update([Reading(series, value) for value in values.tolist()])
    block_events = []
    for part in np.split(values, [1, 2, 7, 90, 420]):
        block_events += in_blocks.update_block(Block(series, part))
        in_blocks.adopt(load_stream(dump_stream(in_blocks.streams["s"])))
    assert block_events == events
    summary = summarise(singly.streams["s"])
    assert summarise(in_blocks.streams["s"]) == summary
    return summary.role, [it for it in events if isinstance(it, AlarmEvent) and it.status == "firing"]


@pytest.mark.parametrize(
    "values",
    [
        COUNTER,
        np.tile(np.r_[np.zeros(30), np.arange(50) * 7.0, np.full(20, 343)], 6),
        (np.arange(600) * 701 + 3) % 65_536,
        (np.arange(600) * 701 + 32_768) % 65_536 - 32_768,
        changed(COUNTER, slice(200, 230), 0),
        changed(COUNTER, [100, 300], COUNTER[[95, 290]]),
        9000 + np.arange(600) // 150,
        1.76e9 + np.arange(600) // 400 * 86_400,
    ],
    ids=["steady", "daily", "wraps", "signed wraps", "zero at night", "out of order", "rare ticks", "epoch"],
)
def test_what_only_rises_is_a_total_and_never_fires(values):
    assert outcome(PLAIN, values) == ("total", [])


@pytest.mark.parametrize("series", [PLAIN, NAMED_TOTAL])
@pytest.mark.parametrize("values", [FAULT, np.r_[np.full(400, 20), np.full(200, 30)]], ids=["noise", "step"])
def test_noise_and_a_single_step_are_no_totals_whatever_the_name(series, values):
    role, alarms = outcome(series, values)
    assert (role, alarms[0].kind) == ("measurement", "rising")
    assert 400 < alarms[0].index < 480


def test_a_meter_that_ticks_once_stays_a_total():
    assert outcome(NAMED_TOTAL, np.r_[np.full(400, 58.17), np.full(200, 58.18)]) == ("total", [])


def test_pulses_are_no_total():
    assert outcome(NAMED_TOTAL, np.tile([0, 0, 3, 0, 0, 5], 100))[0] == "measurement"


def test_a_long_rise_that_turns_out_to_be_a_measurement_can_fire():
    role, alarms = outcome(PLAIN, np.r_[np.linspace(10, 20, 100), FAULT])
    assert (role, alarms[0].kind) == ("measurement", "rising")
    assert 500 < alarms[0].index < 580


@pytest.mark.parametrize(
    ("series", "rule"),
    [(Series("s", role="measurement"), {}), (PLAIN, {"unit": "°C"}), (NAMED_TOTAL, {"total": False})],
)
def test_a_rise_fires_where_it_is_known_to_be_measured(series, rule):
    role, alarms = outcome(series, COUNTER, **rule)
    assert (role, alarms[0].kind) == ("measurement", "rising")


@pytest.mark.parametrize("role", ["diagnostic", "setting"])
def test_diagnostics_and_settings_fire_only_if_a_rule_asks(role):
    series = Series("s", role=role)
    assert outcome(series, FAULT) == (role, [])
    for rule in ({"role": "measurement"}, {"direction": "rising"}, {"ignore": False}):
        assert outcome(series, FAULT, **rule)[1]


def test_a_direction_wraps_at_north():
    series = Series("s", role="direction")
    assert outcome(series, (4 * NOISE) % 360) == ("direction", [])
    first = outcome(series, (FAULT + 320) % 360)[1][0]
    assert (first.kind, round(first.before, -1)) == ("rising", 340)
    assert 0 <= first.after < 15
