import numpy as np
import pytest

from monitor.config import Rule, Settings
from monitor.engine import Engine, episodes
from monitor.store import StateFolder
from monitor.store.settings import adopt_rules, preview, retune
from tests.support.feeds import noise, readings, stepping
from tests.support.stores import alarms_in, feed, learned, lose_history, open_store, unbroken

FEED = readings("a", stepping(1100))
for number, reading in enumerate(FEED):
    reading.label = f"holder {number % 30}"
FALLING = readings("a", np.r_[noise(400), noise(100, 1) - np.arange(100)])


def filled(path, batch=FEED, **settings):
    """Half in a snapshot, and half in the journal."""
    store = open_store(path, **settings)
    feed(store, batch[: len(batch) // 2])
    store.checkpoint()
    feed(store, batch[len(batch) // 2 :])
    alarms = alarms_in(store)
    store.close()
    return alarms


@pytest.mark.parametrize(
    "changed",
    [
        {"k": 3},
        {"k": 40},
        {"seed": 7},
        {"valid_range": (-1.0, 5.0)},
        {"direction": "rising"},
        {"direction": "none"},
        {"period": 24},
        {"step": "1h"},
        {"warmup": 100},
        {"false_alarm_every": "10y"},
        {"method": "z"},
        {"total": True},
    ],
    ids=str,
)
def test_a_changed_setting_gives_what_a_run_under_it_would_and_can_be_taken_back(tmp_path, changed):
    alarms = filled(tmp_path)
    for settings in (changed, changed, {}):
        store = open_store(tmp_path, **settings)
        expected, _ = unbroken(FEED, **settings)
        assert learned(store.engine, "a") == learned(expected, "a")
        assert store.engine.streams["a"].skipped == expected.streams["a"].skipped
        assert len(store.history.read(store.engine.streams["a"])) == expected.streams["a"].lists.n
        assert [a for a in alarms_in(store) if a.outcome != "cleared"] == alarms
        store.close()


def test_a_wider_range_counts_the_readings_that_the_old_one_left_out(tmp_path):
    filled(tmp_path, valid_range=(0.0, 3.0))
    notes = {}
    assert learned(open_store(tmp_path, notes).engine, "a") == learned(unbroken(FEED)[0], "a")
    assert f"from its {len(FEED):,} stored readings" in notes["a"]


def test_an_open_alarm_lasts_if_it_still_holds_and_is_resolved_if_not(tmp_path):
    *_, fired = filled(tmp_path, FALLING)
    store = open_store(tmp_path, false_alarm_every="1y")
    assert store.engine.streams["a"].alarm == fired == alarms_in(store)[-1]
    store.close()

    ended = alarms_in(open_store(tmp_path, direction="rising"))[-1]
    assert (ended.status, ended.outcome, ended.episode) == ("resolved", "cleared", fired.id)


def test_a_move_found_by_relearning_is_announced_only_if_it_goes_on(tmp_path):
    filled(tmp_path, FALLING, direction="none")
    store = open_store(tmp_path)
    assert (alarms_in(store), store.engine.streams["a"].evidence_ratio < 1) == ([], True)

    feed(store, readings("a", noise(60, 2) - np.arange(100, 160), 500))
    (fired,) = alarms_in(store)
    assert (fired.kind, fired.index) == ("falling", 500 + episodes.GRACE_READINGS)


def test_ignoring_a_firing_stream_resolves_it_and_keeps_its_records(tmp_path):
    *_, fired = filled(tmp_path, FALLING)
    for _ in range(2):
        store = open_store(tmp_path, rules=(Rule(topic="a", ignore=True, k=2),))
        stream, ended = store.engine.streams["a"], alarms_in(store)[-1]
        assert (stream.alarm, stream.lists.n, stream.lists.k) == (None, 500, 10)
        assert (ended.episode, ended.message, alarms_in(store)[-2]) == (fired.id, "a is now ignored.", fired)
        store.close()


def test_without_all_the_readings_it_keeps_what_it_can_and_says_so(tmp_path):
    filled(tmp_path, FEED[:600])
    store = lose_history(tmp_path)
    feed(store, FEED[600:])
    store.close()
    before, notes = unbroken(FEED)[0].streams["a"].lists, {}

    store = open_store(tmp_path, notes, k=15)
    lists, exact = store.engine.streams["a"].lists, unbroken(FEED, k=15)[0].streams["a"].lists
    assert (lists.n, lists.t, lists.top, lists.bottom) == (1100, before.t, exact.top, exact.bottom)
    assert "the 500 of its 1,100 readings that are still stored" in notes["a"]
    assert "T stays as it was" in notes["a"]

    earlier = len(alarms_in(store))
    feed(store, readings("a", noise(100) - 30, 1100))
    assert 1100 < next(a for a in alarms_in(store)[earlier:] if a.status == "firing").index <= 1200


def test_an_engine_without_stored_readings_keeps_its_lists_and_t():
    engine, _ = unbroken(FEED)
    before = learned(engine, "a")
    engine.rules = Settings(period=24).stream_rules()
    assert engine.outdated(engine.streams["a"]) == ["period"]
    engine.bring_up_to_date(engine.streams["a"])
    assert learned(engine, "a") | {"evidence": None} == before | {"evidence": None}
    assert engine.outdated(engine.streams["a"]) == []


def test_another_spelling_of_a_span_is_no_change():
    engine = Engine(Settings(period="24h").stream_rules())
    engine.update(FEED[:5])
    engine.rules = Settings(period="1d").stream_rules()
    assert engine.outdated(engine.streams["a"]) == []


def test_a_crash_while_retuning_leaves_the_rest_for_the_next_start(tmp_path):
    batch = FEED + readings("b", stepping(300))
    filled(tmp_path, batch)
    store = open_store(tmp_path)
    adopt_rules(store, Settings(k=4).stream_rules())
    next(retune(store, ["a", "b"]))
    store.close()

    engine, expected = open_store(tmp_path, k=4).engine, unbroken(batch, k=4)[0]
    assert [learned(engine, name) for name in "ab"] == [learned(expected, name) for name in "ab"]


def test_the_preview_says_what_a_start_then_does_and_changes_nothing(tmp_path):
    filled(tmp_path, [reading for name in "abcd" for reading in readings(name, stepping(50))])
    rules = (Rule(topic="a", k=3), Rule(topic="b", period=5), Rule(topic="c", better="lower"))
    before = (tmp_path / "state.db").read_bytes()
    foreseen, streams = preview(StateFolder(tmp_path), Settings(rules=rules).stream_rules())
    assert (tmp_path / "state.db").read_bytes() == before

    open_store(tmp_path, notes := {}, rules=rules)
    assert (dict(foreseen), streams) == (notes, 4)
    assert notes == {
        "a": "new `k`; its lists, T and alarm are recomputed from its 50 stored readings",
        "b": "new `period`; its alarm relearns from its 50 stored readings, and its lists and T are kept",
        "c": "new `better`; its lists, T and alarm carry on",
    }
