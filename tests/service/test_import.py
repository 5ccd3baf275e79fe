import time

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.model import Block, Reading, Series, TimeStyle
from monitor.service.import_mapping import map_sources
from monitor.service.importing import Import, Source
from monitor.service.strike import Strike
from monitor.store import StoreError
from tests.support.feeds import START, noise, readings, stepping
from tests.support.stores import alarms_in, feed, learned, lose_history, open_store, perform, unbroken

UNION = readings("a", np.r_[stepping(1200), noise(800)])


def source(batch, name="a", shift=0.0, **series):
    values, times = np.array([[r.value, r.time + shift] for r in batch]).T
    return Source.from_blocks([Block(Series(name, **series), values, times, [r.label for r in batch])])


def test_history_before_and_between_gives_a_replay_of_the_union_and_raises_nothing(tmp_path):
    store = open_store(tmp_path)
    feed(store, UNION[1500:1700] + UNION[1800:])
    history = Import(source(UNION[:1000]) + source(UNION[900:1900], "b"), ["b=a"])
    result = perform(store, history)
    assert [(s.added, s.overlap) for s in result.more["sources"]] == [(1000, 0), (600, 400)]
    assert perform(store, history).changed == []
    store.close()

    store, (expected, past) = open_store(tmp_path), unbroken(UNION)
    assert learned(store.engine, "a") == learned(expected, "a")
    assert (alarms_in(store), past != []) == ([], True)
    later = readings("a", noise(100, 1) + 30, 2000)
    feed(store, later)
    assert [a.id for a in alarms_in(store)] == [a.id for a in unbroken(UNION + later)[1][len(past) :]] != []


def test_another_recorders_clock_does_not_count_the_overlap_twice(tmp_path):
    store = open_store(tmp_path)
    feed(store, UNION[1500:])
    perform(store, Import(source(UNION[1000:1800], shift=0.7)))
    assert store.engine.streams["a"].lists.n == 1000


def test_equal_values_at_a_quick_pace_are_no_overlap(tmp_path):
    store, flat = open_store(tmp_path), readings("a", [7] * 40, interval=1)
    feed(store, flat[20::2])
    perform(store, Import(source(flat[:20] + flat[21::2])))
    assert store.engine.streams["a"].lists.n == 40


def test_results_of_one_day_are_told_apart_by_holder_and_a_struck_one_stays_out(tmp_path):
    series = Series("a", time_style=TimeStyle.DATE)
    results = [
        Reading(series, value, 86_400.0, who) for value, who in [(5.0, "Ada"), (5.0, "Bo"), (4.0, "Cy")]
    ]
    store = open_store(tmp_path)
    feed(store, results[::2])
    perform(store, Strike(streams=["a"], index=2))
    perform(store, Import(source(results, time_style=TimeStyle.DATE)))
    assert sorted(entry.label for entry in store.engine.streams["a"].lists.top) == ["Ada", "Bo"]


def test_times_without_a_zone_are_local(tmp_path, monkeypatch):
    store = open_store(tmp_path)
    feed(store, UNION[:100])
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        result = perform(store, Import(source(UNION[:100], shift=7200, time_style=TimeStyle.LOCAL)))
    time.tzset()
    assert (result.more["sources"][0].overlap, "have no zone" in result.notes[0]) == (100, True)


def test_a_dry_run_and_a_crash_part_way_leave_the_stream_as_it_was(tmp_path, monkeypatch):
    store = open_store(tmp_path)
    feed(store, UNION[1500:])
    store.checkpoint()
    before = learned(store.engine, "a")
    assert perform(store, Import(source(UNION), dry_run=True)).more["sources"][0].added == 1500
    assert learned(store.engine, "a") == before

    def crash(*_):
        raise StoreError("with the new readings written, and the snapshot not")

    monkeypatch.setattr(store.checkpoints, "write", crash)
    with pytest.raises(StoreError):
        perform(store, Import(source(UNION)))
    store.close()
    store = open_store(tmp_path)
    assert (learned(store.engine, "a"), len(store.history.read(store.engine.streams["a"]))) == (before, 500)


def test_what_may_have_been_counted_among_lost_readings_is_left_out(tmp_path):
    store = open_store(tmp_path)
    feed(store, UNION[:500])
    store.close()
    store = lose_history(tmp_path)
    feed(store, UNION[500:600] + UNION[700:800])
    result = perform(store, Import(source(UNION[:800])))
    lists, exact = store.engine.streams["a"].lists, unbroken(UNION[:800])[0].streams["a"].lists
    assert (lists.n, lists.top, lists.bottom) == (800, exact.top, exact.bottom)
    assert result.notes[0].startswith("500 readings of a are left out")


LIVE = [
    "zigbee2mqtt/Küche#temperature",
    "zigbee2mqtt/Küche#device_temperature",
    "zigbee2mqtt/Freezer#temperature",
    "zigbee2mqtt/Freezer#power_outage_count",
    "tele/plug1/SENSOR#ENERGY.Power",
    "tele/plug2/SENSOR#ENERGY.Power",
    "attic-node/sensor/temp/state",
    "m,host=a#v",
]


@pytest.mark.parametrize(
    ("name", "aliases", "expected"),
    [
        ("sensor.kuche_temperature#state", [], LIVE[0]),
        ("sensor.kuche_device_temperature#state", [], LIVE[1]),
        ("sensor.plug2_energy_power", [], LIVE[5]),
        ("sensor.attic_node_temperature", [], LIVE[6]),
        ("sensor.freezer_power", [], None),
        ("temperature", [], None),
        ("value", [], None),
        ("x=1", ["x=1=m,host=a#v"], LIVE[7]),
        ("sensor.x#state", ["sensor.x=barn/level"], "barn/level"),
        ("x", ["x=barn/level"], "barn/level"),
    ],
)
def test_a_source_goes_to_the_one_stream_that_it_can_mean(name, aliases, expected):
    streams = unbroken([Reading(Series(live), 1.0) for live in LIVE])[0].streams
    targets, notes = map_sources([name], streams, aliases, create=False)
    assert (targets.get(name), len(notes)) == (expected, expected is None)


@pytest.mark.parametrize(
    ("sources", "aliases", "error"),
    [
        (source(UNION[:5], "x"), [], "nothing was imported. x matches no stream"),
        (source(UNION[:5], "x"), ["y=a"], "the sources are x"),
        (source(UNION[:5], "x"), ["x=freezer/tempp"], "did you mean 'freezer/temp'"),
        (Source.from_blocks([Block(Series("freezer/temp"), np.ones(3))]), [], "without a time"),
        ([Source(Series("freezer/temp"), bytes(16), bytes(8))], [], "as many times"),
    ],
)
def test_a_bad_import_is_explained(tmp_path, sources, aliases, error):
    store = open_store(tmp_path)
    feed(store, [Reading(Series("freezer/temp"), 1.0, START)])
    with pytest.raises(InputError, match=error):
        perform(store, Import(sources, aliases))
    assert [stream.lists.n for stream in store.engine.streams.values()] == [1]
