import numpy as np
import pytest

from benchmarks import fleet_field
from benchmarks.fleet_runs import START, block, clock, ramp, replay
from benchmarks.fleet_simulated import faults_a_day_apart, flood, line_stop, plant_fault
from monitor.fleet import Incidents
from monitor.fleet.members import Ending, Member, seconds_of
from monitor.model import Block, Series, TimeStyle, format_time
from tests.support.data import shared_data

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0


def alarm(stream, fired, onset=None, size=0.0, provisional=False):
    return Member(
        id=f"{stream}@{fired}",
        streams=[stream],
        device=stream.partition("#")[0],
        onset=fired if onset is None else onset,
        fired=fired,
        pace=MINUTE,
        own_clock=True,
        provisional=provisional,
        size=size,
        message=f"{stream} jumped.",
        onset_time=None,
        time=None,
    )


def gathered(*alarms, incidents=None):
    incidents = incidents or Incidents()
    for member in alarms:
        incidents.add(member)
    return [incident.event("firing").streams for incident in incidents.open.values()]


@pytest.mark.parametrize("settings", [{}, {"peers": "pumps"}])
def test_a_stop_of_the_line_is_at_most_two_incidents(settings):
    alarms, incidents = line_stop(0, **settings)
    assert alarms >= 90
    assert incidents <= 2


@pytest.mark.parametrize("gap", [MINUTE, HOUR])
def test_faults_a_day_apart_on_different_devices_are_two(gap):
    assert faults_a_day_apart(0, gap) == 2


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("fault", ["step", "swings"])
def test_a_fault_that_spreads_through_a_plant_is_at_most_three(fault, apart):
    alarms, incidents, _ = plant_fault(0, fault, apart)
    assert alarms >= 24
    assert incidents <= 3


def test_each_valve_fault_is_few_incidents():
    shared_data("field")
    counts = [incidents for _, _, incidents, _ in fleet_field.valve_runs()]
    assert max(counts) <= 3
    assert np.mean(np.array(counts) > 0) >= 0.9


def test_a_failing_engine_is_one_incident_with_time_to_act():
    shared_data("field")
    _, alarms, incidents, warning = np.array(fleet_field.engines(10)).T
    assert np.median(alarms) >= 8
    assert np.median(incidents) == 1
    assert warning.min() >= 20


def test_a_flood_of_5000_alarms_is_one_incident():
    (streams,) = gathered(*(alarm(f"{n}#x", n * MINUTE / 5000) for n in range(5000)))
    assert len(streams) == 5000


@pytest.mark.parametrize("scatter", [0, 3 * DAY])
def test_a_flood_gives_at_most_ten_notifications(scatter):
    assert 1 <= flood(scatter, devices=300)[1] <= 10


def test_the_likeliest_cause_comes_first_by_onset_and_then_size():
    members = alarm("a#late", 600, size=50), alarm("a#small", 700, 0, size=2), alarm("a#big", 800, 20, size=9)
    incidents = Incidents()
    assert gathered(*members, incidents=incidents) == [["a#big", "a#small", "a#late"]]
    (incident,) = incidents.open.values()
    assert incident.event("firing").message == "3 alarms on 3 streams. Likeliest cause: a#big jumped."


def flood_from(start, provisional):
    return [alarm(f"a#{n}", start + n * MINUTE, size=9, provisional=provisional) for n in range(12)]


def test_a_young_plants_wander_does_not_lead_its_flood():
    early = alarm("a#early", HOUR, 0, size=8, provisional=True)
    vague = alarm("a#vague", 3.5 * HOUR, HOUR, size=1, provisional=True)
    (streams,) = gathered(early, *flood_from(3 * HOUR, provisional=True), vague)
    assert streams == [*(f"a#{n}" for n in range(12)), "a#vague", "a#early"]


def test_a_small_first_sign_leads_on_a_young_device_without_a_flood():
    sign, jump = alarm("a#x", HOUR, 0, 1, provisional=True), alarm("a#y", 3 * HOUR, size=9, provisional=True)
    assert gathered(sign, jump) == [["a#x", "a#y"]]


@pytest.mark.parametrize(("end", "place"), [(None, 0), (4.5 * HOUR, 0), (2 * HOUR, 13)])
def test_an_earlier_alarm_leads_a_flood_unless_it_was_long_over(end, place):
    incidents = Incidents()
    gathered(alarm("a#early", 0, size=2), alarm("a#late", HOUR, size=1), incidents=incidents)
    if end:
        incidents.end(Ending("a#early@0", end, None))
    (streams,) = gathered(*flood_from(5 * HOUR, provisional=False), incidents=incidents)
    assert streams.index("a#early") == place


def test_a_larger_flood_bridges_a_longer_lull():
    for size, incidents in ((1, 2), (6, 1)):
        assert (
            len(gathered(*(alarm(str(n), 0) for n in range(size)), alarm("late", 25 * MINUTE))) == incidents
        )


def test_a_departure_leads_only_if_it_fired_before_its_source():
    assert gathered(alarm("a#x", 600, size=90), alarm("a#x~peers", 900, 0, size=2)) == [["a#x", "a#x~peers"]]
    assert gathered(alarm("a#x~peers", 300, 0, size=2), alarm("a#x", 600, size=90)) == [["a#x~peers", "a#x"]]


def test_slow_changes_begin_together_though_they_are_found_apart():
    assert gathered(
        alarm("a", 5 * HOUR, 0), alarm("b", 9 * HOUR, HOUR), alarm("c", 10 * HOUR, 9.9 * HOUR)
    ) == [
        ["a", "b"],
        ["c"],
    ]


def test_a_small_change_that_is_found_late_joins_what_set_it_off():
    assert gathered(alarm("a", 0), alarm("b", 2 * HOUR, 20 * MINUTE)) == [["a", "b"]]


def test_slow_changes_that_begin_a_day_apart_are_two_though_the_first_is_found_late():
    assert gathered(alarm("a", 20 * HOUR, 0), alarm("b", 44 * HOUR, DAY)) == [["a"], ["b"]]


def test_lone_alarms_do_not_chain_for_ever():
    assert len(gathered(*(alarm(str(n), n * 4 * MINUTE) for n in range(130)))) == 3


def test_a_device_is_held_for_a_while_after_its_alarm_ends():
    for wait, expected in ((59, [["a#x", "a#y"]]), (61, [["a#x"], ["a#y"]])):
        incidents = Incidents()
        incidents.add(alarm("a#x", 0))
        incidents.end(Ending("a#x@0", HOUR, None))
        assert gathered(alarm("a#y", HOUR + wait * MINUTE), incidents=incidents) == expected


def test_a_large_upset_holds_its_device_longer():
    incidents = Incidents()
    for tag in range(30):
        incidents.add(alarm(f"a#{tag}", 0))
    for tag in range(30):
        incidents.end(Ending(f"a#{tag}@0", HOUR, None))
    assert len(gathered(alarm("a#x", 3.9 * HOUR), incidents=incidents)) == 1


def test_one_lasting_fault_does_not_hide_a_recovered_devices_next():
    incidents = Incidents()
    gathered(alarm("a", 0), alarm("b#x", 0), incidents=incidents)
    incidents.end(Ending("b#x@0", HOUR, None))
    assert gathered(alarm("b#y", DAY), incidents=incidents) == [["a", "b#x"], ["b#y"]]


def test_the_order_of_alarms_at_one_time_changes_nothing():
    results = []
    for order in ("abc", "cba"):
        incidents = Incidents()
        streams = gathered(alarm("a#old", 0), *(alarm(f"{d}#x", DAY) for d in order), incidents=incidents)
        assert streams == [["a#old"], ["a#x", "b#x", "c#x"]]
        results.append(list(incidents.open))
    assert results[0] == results[1]


def test_a_frozen_clock_gives_no_id_twice():
    incidents = Incidents()
    first = incidents.add(alarm("a", 0))
    incidents.end(Ending("a@0", 0, None))
    incidents.close(first)
    assert incidents.add(alarm("b", 0)).id != first.id


def test_runs_that_follow_each_other_in_a_file_without_times_are_apart():
    rng, blocks = np.random.default_rng(0), []
    for number in range(3):
        values = rng.normal(size=500) + ramp(500, 400, 0.2)
        rows = 500.0 * number + np.arange(500)
        blocks.append(Block(Series(f"{number}#x", str(number), "x"), values, order=rows))
    assert [incident.streams for incident in replay(blocks).incidents] == [["0#x"], ["1#x"], ["2#x"]]


def test_replay_tells_an_incident_that_is_over_twice():
    values = np.random.default_rng(0).normal(size=3000) + 8 * (np.arange(3000) > 1000)
    firing, resolved = replay([block("a", "x", values, clock(3000))]).fleet.incident_events()
    assert (firing.status, resolved.status) == ("firing", "resolved")
    assert (firing.id, firing.alarms, firing.end_time) == (resolved.id, resolved.alarms, None)
    assert resolved.end_time > resolved.time


@pytest.mark.parametrize("style", TimeStyle)
def test_times_of_every_style_are_read_back(style):
    assert 0 <= START - seconds_of(format_time(START, style)) < 366 * DAY
    assert format_time(seconds_of(format_time(START, style)), style) == format_time(START, style)
