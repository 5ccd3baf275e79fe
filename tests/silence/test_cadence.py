import numpy as np
import pytest

from monitor.service.silence.cadence import Cadence

MINUTE, HOUR, DAY = 60, 3600, 86_400


def learned(gaps):
    """The cadence, and the gaps that outlasted its wait."""
    cadence, accused = Cadence(), []
    for gap in map(float, gaps):
        accused += [gap] * (gap > cadence.wait)
        cadence.add(gap)
    return cadence, accused


def every(seconds, days):
    return [seconds] * round(days * DAY / seconds)


@pytest.mark.parametrize(
    ("gaps", "wait"),
    [
        ([0.25] * 20, 10),
        (every(10, 0.04), 5 * MINUTE),
        (every(10, 0.1), 20 * HOUR),
        (every(5 * MINUTE, 1), 25 * MINUTE),
        (every(5 * MINUTE, 9), 15 * MINUTE),
        (every(DAY, 30), 3 * DAY),
        ([0.25] * 8, np.inf),
        ([HOUR] * 4, np.inf),
    ],
)
def test_the_wait_of_a_device_on_a_timer(gaps, wait):
    assert learned(gaps)[0].wait == wait


def test_a_device_that_sleeps_at_night_and_at_weekends_is_not_accused():
    week = ([*every(MINUTE, 10 / 24), 14 * HOUR] * 5)[:-1] + [62 * HOUR]  # noqa: RUF005
    assert learned(week * 8)[1] == []


def test_sensors_that_report_on_change_are_not_accused():
    accused = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        times = np.sort(rng.uniform(0, 60 * DAY, rng.integers(100, 2000)))
        awake = (times / HOUR + rng.uniform(0, 24)) % 24 > 8
        accused += len(learned(np.diff(times[awake]))[1])
    assert accused <= 3  # in 16 years of sensors


def test_one_outage_teaches_nothing_but_a_second_does_until_it_is_forgotten():
    usual = every(HOUR, 20)
    assert learned([*usual, 2 * DAY, *usual])[0].wait == 3 * HOUR
    twice = [*usual, 2 * DAY, *usual, 2 * DAY]
    assert learned(twice)[0].wait == 6 * DAY
    assert learned([*twice, *usual, *usual])[0].wait == 3 * HOUR
