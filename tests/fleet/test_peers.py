import cProfile
import pstats

import numpy as np
import pytest

from benchmarks.fleet_field import creeps
from benchmarks.fleet_runs import block, clock, pumps, ramp, replay, wander
from benchmarks.fleet_simulated import drifting_pump, drifting_rooms
from monitor.config import Rule, Rules
from monitor.engine import TRACE_COLUMNS
from monitor.engine.derived import is_orphan, options_for
from monitor.fleet import suggest_groups
from monitor.fleet.devices import device_and_field
from monitor.fleet.group import Group
from monitor.fleet.rounds import Sample
from monitor.model import Block, Series
from tests.support.data import shared_data

NOISE = 0.3


def departures(times, values, timed_by_arrival=False):
    """For each member, rows of time and departure. Readings of one time come in the members' order."""
    group, found = Group(), [[] for _ in values]
    readings = [
        (time, at, member, value)
        for member in range(len(values))
        for at, (time, value) in enumerate(zip(times[member].tolist(), values[member].tolist(), strict=True))
    ]
    for time, _, member, value in sorted(readings):
        for series, sample in group.add(Series(str(member)), Sample(time, value), timed_by_arrival):
            found[int(series.name)].append((sample.clock, sample.value))
    return [np.array(rows).reshape(-1, 2) for rows in found]


def in_step(members, count, seed=0):
    """Under a load that is new at every reading, so that any slip between members shows."""
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 5, (members, 1)) + rng.normal(0, 4, count) + rng.normal(0, NOISE, (members, count))
    return [np.arange(count, dtype=float)] * members, values


@pytest.mark.parametrize("memory", [0, 0.99])
def test_the_drifting_pump_is_named_before_it_is_a_degree_off_and_no_other(memory):
    degrees, blamed = drifting_pump(0, memory)
    assert degrees < 1
    assert blamed == 0


def test_peers_find_creeps_that_the_weather_hides():
    shared_data("field")
    ((alone, with_peers, _),) = creeps([0.4], ["dewp"], places=4)
    assert with_peers >= 0.75 > alone


def test_peers_find_a_drifting_room_and_blame_no_other():
    _, with_peers, blamed = drifting_rooms(0, 1000, places=1)
    assert (with_peers, blamed) == (1, 0)


def test_the_work_for_a_reading_does_not_grow_with_its_group():
    def calls(members, rounds):
        times, values = in_step(members, rounds)
        with cProfile.Profile() as profile:
            departures(times, values)
        return pstats.Stats(profile).total_calls / values.size

    assert calls(1000, 12) < 1.2 * calls(10, 12)


SCHEDULES = {
    "own phases": lambda rng, ticks: ticks + rng.uniform(),
    "jitter": lambda rng, ticks: ticks + rng.uniform(0, 0.9, len(ticks)),
    "own paces": lambda rng, ticks: np.arange(rng.uniform(), len(ticks), rng.choice([0.5, 1, 1.03, 2])),
    "at random": lambda rng, ticks: np.sort(rng.uniform(0, len(ticks), len(ticks))),
    "lossy": lambda rng, ticks: ticks[rng.random(len(ticks)) > 0.15],
}


@pytest.mark.parametrize("members", [3, 8])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_members_report_at_their_own_times(schedule, members):
    rng, ticks = np.random.default_rng(1), np.arange(600.0)
    times = [SCHEDULES[schedule](rng, ticks) for _ in range(members)]
    values = [20 * np.sin(t / 20) + rng.normal(0, 5) + rng.normal(0, NOISE, len(t)) for t in times]
    for rows in departures(times, values):
        assert len(rows) > 150
        assert rows[20:, 1].std() < 1.5 * NOISE


def test_a_sweep_that_is_told_late_is_not_taken_for_a_slope():
    times, values = in_step(8, 400)
    for rows in departures([t + member / 10 for member, t in enumerate(times)], values):
        assert rows[20:, 1].std() < 1.25 * NOISE


def test_a_backlog_that_arrives_in_bursts_keeps_its_rounds():
    _, values = in_step(5, 400)
    arrivals = (np.arange(2000) // 7 * 0.001).reshape(400, 5).T
    for rows in departures(arrivals, values, timed_by_arrival=True):
        assert len(rows) == 399
        assert rows[:, 1].std() < 1.25 * NOISE


def test_joining_leaving_and_silence_move_no_one():
    times, values = in_step(9, 1500)
    ticks = times[0]
    present = [ticks >= 0] * 3 + [ticks < 500] * 4 + [ticks > 900, (ticks < 400) | (ticks > 1100)]
    kept = [[series[mask] for series, mask in zip(part, present, strict=True)] for part in (times, values)]
    for rows, mask in zip(departures(*kept), present, strict=True):
        assert len(rows) >= mask.sum() - 1  # Most went silent at once, and the rest went on.
        means = [part.mean() for part in np.array_split(rows[:, 1], len(rows) // 100)]
        assert np.ptp(means) < 0.6 * NOISE


FAULTS = {
    "slow drift": lambda ticks: 0.002 * ticks,
    "quick drift": lambda ticks: 0.02 * ticks,
    "jump": lambda ticks: 6.0,
    "glitch": lambda ticks: 1e9 * (ticks == 5),
    "beyond arithmetic": lambda ticks: 1e308 * (ticks == 5),
}


@pytest.mark.parametrize("members", [3, 5])
@pytest.mark.parametrize("fault", FAULTS)
def test_one_bad_member_does_not_move_the_rest(fault, members):
    times, values = in_step(members, 1200)
    values[0, 600:] += FAULTS[fault](np.arange(600))
    for rows in departures(times, values)[1:]:
        before, after = rows[:600, 1], rows[600:, 1]
        assert abs(after.mean() - before.mean()) < 0.2 * before.std()
        assert after.std() < 1.15 * before.std()
        assert np.abs(after - before.mean()).max() < 5 * before.std()


def test_a_member_at_rest_in_a_new_place_helps_to_find_the_next_fault():
    times, values = in_step(3, 2200)
    values[0, 600:] += 5
    values[1, 1700:] -= 5
    moves = [rows[1800:, 1].mean() - rows[1200:1700, 1].mean() for rows in departures(times, values)]
    assert moves == pytest.approx([0, -5, 0], abs=0.15)


def test_a_wrong_clock_holds_up_no_one():
    times, values = in_step(5, 400)
    found = departures([times[0] + 1e6, times[0] - 1e6, *times[2:]], values)
    assert all(len(rows) > 380 for rows in found[2:])


def test_still_and_coarse_members_have_still_departures():
    times, values = in_step(4, 600)
    values = np.round(values, 1)
    values[:, 100:] = values[:, [100]]
    for rows in departures(times, values):
        assert len(set(rows[110:, 1])) <= 2


def test_two_members_are_not_compared_and_replay_says_why():
    run = replay(pumps(0, 50, members=2, fields=1), peers="pair")
    assert list(run.engine.streams) == ["pumps/0#temperature", "pumps/1#temperature"]
    assert "No peers for temperature" in run.fleet.notes()[0]


def test_each_field_is_a_group_ranked_by_departure():
    run = replay(pumps(0, 900, members=5, fields=2, drift_from=400), peers="line")
    pressure, temperature = run.fleet.deriver.groups(run.engine.streams)
    assert (pressure.name, pressure.field, len(pressure.members)) == ("line", "pressure", 5)
    odd, next_oddest = temperature.members[:2]
    assert odd.derived == "pumps/1#temperature~peers"
    assert odd.departure == pytest.approx(1, abs=0.2)
    assert odd.score > 2 > 1 > next_oddest.score


def test_a_files_columns_that_are_named_alike_are_peers():
    names = ["T1", "T2", "T10", "RH_1", "RH_2", "RH_3", "hall_temp", "Temp attic", "loft temp", "wind"]
    columns = pumps(0, 50, members=len(names), fields=1)
    run = replay(
        [block("", name, it.values, it.times) for name, it in zip(names, columns, strict=True)], peers="p"
    )
    groups = run.fleet.deriver.groups(run.engine.streams)
    assert {group.field: len(group.members) for group in groups} == {"RH": 3, "T": 3, "temp": 3, "wind": 1}
    assert [name for name in names if f"{name}~peers" not in run.engine.streams] == ["wind"]


def test_a_stop_of_the_line_does_not_hide_how_odd_a_member_is():
    run = replay(pumps(0, 900, members=5, fields=1, drift_from=400, stop=slice(700, 750)), peers="line")
    (group,) = run.fleet.deriver.groups(run.engine.streams)
    assert group.members[0].stream == "pumps/1#temperature"
    assert group.members[0].score > 2


@pytest.mark.parametrize(
    ("one", "other", "same_device", "same_field"),
    [
        (("pumps/1", "temp"), ("pumps/1", "flow"), True, False),
        (("pumps/1/temp", ""), ("pumps/1/flow", ""), True, False),
        (("pumps/1/temp", ""), ("pumps/2/temp", ""), False, True),
        (("temperature/hall", ""), ("temperature/attic", ""), False, True),
        (("rooms/hall", ""), ("rooms/attic", ""), False, True),
        (("sensor.hall_temperature", "state"), ("sensor.hall_humidity", "state"), True, False),
    ],
)
def test_a_bare_topic_names_its_device_and_field(one, other, same_device, same_field):
    pairs = zip(device_and_field(*one), device_and_field(*other), strict=True)
    assert [a == b for a, b in pairs] == [same_device, same_field]


def test_a_departure_keeps_only_the_options_that_suit_it():
    rules = Rules([Rule(peers="p", k=3, valid_range=(50, 70), limits=(0, 65), min_change="2%", name="Pump")])
    series = Series("a#t~peers", "a", "t", derived="~peers")
    options = options_for(rules, series)
    assert (options.k, options.name) == (3, "Pump against its peers")
    assert options.valid_range is options.limits is options.min_change is options.peers is None
    assert not is_orphan(rules, series)
    assert is_orphan(Rules(), series)


def suggested(blocks: list[Block]):
    def rows_of(stream):
        source = next(b for b in blocks if b.series == stream.series)
        rows = np.zeros((len(source.values), len(TRACE_COLUMNS)))
        rows[:, 1], rows[:, 2] = source.times, source.values
        return rows

    return suggest_groups(replay(blocks).engine.streams.values(), rows_of)


def test_streams_that_move_together_are_suggested_with_a_rule():
    fleet = pumps(0, 600, members=4, fields=1)
    (found,) = suggested(fleet)
    assert found.rule == '[[rules]]\ntopic = "pumps/+"\nfield = "temperature"\npeers = "temperature"\n'
    stranger = block("office", "temperature", 4 * wander(np.random.default_rng(1), 600, 0.99), clock(600))
    (found,) = suggested([*fleet, stranger])
    assert found.streams == [member.series.name for member in fleet]
    assert found.rule.count("[[rules]]") == 4


def test_streams_that_only_trend_alike_are_not_suggested():
    rng = np.random.default_rng(2)
    walks = [rng.normal(size=600).cumsum() + ramp(600, 0, 0.3) for _ in range(5)]
    assert suggested([block(str(n), "x", walk, clock(600)) for n, walk in enumerate(walks)]) == []
