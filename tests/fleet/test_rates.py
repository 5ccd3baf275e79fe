import numpy as np
import pytest

from benchmarks.fleet_runs import block, clock, replay
from monitor.fleet.rates import Meter
from monitor.fleet.rounds import Sample


def rates(totals, times=None, timed_by_arrival=False):
    meter = Meter()
    times = 3600.0 * np.arange(len(totals)) if times is None else times
    samples = (Sample(float(time), float(value)) for time, value in zip(times, totals, strict=True))
    return [rate.value for sample in samples for rate in meter.add(sample, True, timed_by_arrival, True)]


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([10, 12, 15, 15], [2, 3, 0]),
        ([100, 102, 0, 2, 4], [2, 2, 2]),
        ([65_532, 65_534, 1, 3], [2, 2]),
        ([100, 102, 0, 106, 108], [2, 2, 2]),
        ([100, 102, 0, 0, 0, 110, 112], [2, 2, 2]),
        ([100, 102, 0, 0, 1, 2], [2, 1, 1]),
        ([987_654.3, 987_654.4, 987_654.5, 987_654.6], [0.1, 0.1, 0.1]),
        ([-1e308, 1e308], []),
    ],
    ids=["plain", "reset", "wrap", "glitch", "long glitch", "idle after a reset", "large", "overflow"],
)
def test_a_rate_is_what_was_added_in_an_hour(totals, expected):
    assert rates(totals) == expected


def test_gaps_repeated_times_and_a_clock_that_steps_back():
    assert rates([0, 1, 5, 6, 7, 8, 9], np.array([0, 1, 5, 5, 7, 2, 3]) * 3600) == [1, 1, 1, 1]


def test_a_backlog_timed_by_its_arrival_gives_no_rate():
    arrivals = 60.0 * np.arange(100)
    arrivals[50:70] = arrivals[69] + 5
    found = rates(np.arange(100), arrivals, timed_by_arrival=True)
    assert set(found) == {60}
    assert len(found) > 75


def test_a_slow_spell_timed_by_its_arrival_keeps_its_rate():
    assert rates(range(6), [0, 60, 120, 3720, 3780, 3840], timed_by_arrival=True) == [60, 60, 1, 60, 60]


def test_only_what_behaves_as_a_total_has_a_rate():
    warming = np.r_[np.arange(5.0), np.random.default_rng(0).normal(size=95)]
    blocks = [block("a", "x", np.arange(100) * 0.5, clock(100)), block("a", "y", warming, clock(100))]
    assert list(replay(blocks, rate=True).engine.streams) == ["a#x", "a#y", "a#x~rate"]


def water(seed, leak=0.0):
    """Litres, read every ten minutes: taps run now and then, and seldom at night."""
    rng, readings = np.random.default_rng(seed), np.arange(2000)
    running = rng.random(2000) < np.where(readings % 144 < 42, 0.02, 0.4)
    use = running * rng.gamma(2, 10, 2000) + leak * (readings >= 1500)
    return np.round(use.cumsum() % 1000, 1)


def test_a_water_meter_shows_a_leak_across_its_wraps():
    run = replay([block("meter", "water", water(0, leak=0.5), clock(2000, 600))], rate=True, total=True)
    first = next(alarm for alarm in run.alarms if alarm.index > 1450)
    assert (first.stream, first.kind) == ("meter#water~rate", "rising")
    assert 1495 < first.index < 1560


def test_totals_are_compared_with_their_peers_by_rate():
    meters = [block(f"flat/{n}", "water", water(n), clock(2000, 600)) for n in range(3)]
    streams = replay(meters, rate=True, total=True, peers="flats").engine.streams
    assert [name for name in streams if name.startswith("flat/0")] == [
        "flat/0#water",
        "flat/0#water~rate",
        "flat/0#water~rate~peers",
    ]
