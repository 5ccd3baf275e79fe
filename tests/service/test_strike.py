import random

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.model import Reading
from monitor.service.strike import Strike
from tests.support.feeds import noise, readings, stepping
from tests.support.stores import alarms_in, feed, learned, lose_history, open_store, perform, unbroken


def strike(store, **fields):
    return perform(store, Strike(streams=["a"], **fields))


@pytest.mark.parametrize("seed", range(3))
def test_strikes_corrections_and_undos_give_a_run_of_what_is_left(tmp_path, seed):
    luck, settings = random.Random(seed), {"k": 4, "valid_range": (-1.5, 6.0)}
    arriving = readings("a", stepping(600, seed, every=150))
    for number, reading in enumerate(arriving):
        reading.label = f"holder {number % 7}"
    store, arrived, edits = open_store(tmp_path, **settings), [], {}  # by position: None, or the new value

    def left():
        edited = ((at, edits.get(at, r.value), r) for at, r in enumerate(arrived))
        kept = ((at, value, r) for at, value, r in edited if value is not None and -1.5 <= value <= 6)
        return {at: Reading(r.series, value, r.time, r.label) for at, value, r in kept}

    for start in range(0, 600, 30):
        feed(store, arriving[start : start + 30])
        arrived += arriving[start : start + 30]
        index, position = luck.choice([pair for pair in enumerate(left(), 1) if pair[1] not in edits])
        if edits and luck.random() < 0.3:
            which = luck.randrange(len(edits))
            strike(store, undo=True, id=store.engine.streams["a"].strikes[which].id)
            del edits[list(edits)[which]]
        else:
            edits[position] = luck.choice([None, None, 5.9])
            strike(store, index=index, replace=edits[position])
        if luck.random() < 0.3:
            store.close()
            store = open_store(tmp_path, **settings)
        assert learned(store.engine, "a") == learned(unbroken(left().values(), **settings)[0], "a")


def test_striking_the_cause_resolves_its_alarm_and_a_repeat_gets_a_new_id(tmp_path):
    store = open_store(tmp_path)
    feed(store, readings("a", noise(400)))
    for turn in range(2):
        while not store.engine.streams["a"].alarm:
            feed(store, readings("a", [85], 400 + 100 * turn + store.engine.streams["a"].lists.n))
        while store.engine.streams["a"].lists.n > 400:
            strike(store, index=401)
        assert store.engine.streams["a"].alarm is None
        assert store.engine.streams["a"].lists.top[0] < 85
    assert len({alarm.id for alarm in alarms_in(store)}) == len(alarms_in(store)) >= 4


def test_past_alarms_keep_their_readings_on_the_chart(tmp_path):
    store = open_store(tmp_path)
    feed(store, readings("a", stepping(700)))
    before = alarms_in(store)
    strike(store, index=1)
    strike(store, index=1)
    assert alarms_in(store) == before != []
    assert [a.index for a in store.engine.streams["a"].on_chart(before)] == [a.index - 2 for a in before]


@pytest.mark.parametrize("glitch", [50, 650], ids=["no longer stored", "still stored"])
@pytest.mark.parametrize("replacement", [None, 0.5])
def test_without_all_the_readings_spare_places_repair_the_lists(tmp_path, glitch, replacement):
    values = np.random.default_rng(0).normal(size=800)
    values[glitch - 1] = 85
    store = open_store(tmp_path)
    feed(store, readings("a", values[:600]))
    store.close()
    store = lose_history(tmp_path)
    feed(store, readings("a", values[600:], 600))
    before = learned(store.engine, "a")

    result = strike(store, index=glitch, replace=replacement)
    lists, rest = store.engine.streams["a"].lists, np.delete(values, glitch - 1)
    assert (lists.n, lists.top) == (799 + bool(replacement), sorted(rest)[:-11:-1])
    assert "T still includes" in result.notes[1]
    assert 85 not in store.history.read(store.engine.streams["a"])[:, 2]

    strike(store, undo=True)
    assert learned(store.engine, "a") | {"evidence": 0} == before | {"evidence": 0}


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"index": 4}, "run from 1 to 3"),
        ({"index": 0}, "run from 1 to 3"),
        ({"index": 1, "value": 7.0}, "is now another"),
        ({"index": 1, "replace": "warm"}, "with a number"),
        ({"index": 1, "replace": 99.0}, "outside the `valid_range`"),
        ({"undo": True}, "no strike to undo"),
        ({}, "give the index"),
    ],
)
def test_a_bad_strike_is_explained_and_changes_nothing(tmp_path, fields, error):
    store = open_store(tmp_path, valid_range=(0.0, 50.0))
    feed(store, readings("a", [3, 1, 2]))
    with pytest.raises(InputError, match=error):
        strike(store, **fields)
    assert (store.engine.streams["a"].lists.n, store.engine.streams["a"].strikes) == (3, [])
