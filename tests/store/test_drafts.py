"""Long rebuilds, and the streams that are derived from a rebuilt one."""

import numpy as np
import pytest

from monitor.service.commands import Mute, Reset, Result
from monitor.service.importing import Import
from monitor.service.strike import Strike
from monitor.store import drafts
from tests.service.test_import import source
from tests.support.feeds import noise, readings
from tests.support.stores import feed, learned, open_store, perform, unbroken

METER = readings("meter#energy", (1000 + np.random.default_rng(0).gamma(9, 1, 900).cumsum()).round(2))
RATE = "meter#energy~rate"


def rate_of(path, batch):
    store = open_store(path, rate=True, total=True)
    feed(store, batch)
    return learned(store.engine, RATE)


@pytest.mark.parametrize("meanwhile", ["another stream's reading", "its own reading", "a mute", "a reset"])
def test_the_store_goes_on_during_a_long_rebuild_and_loses_nothing(tmp_path, monkeypatch, meanwhile):
    monkeypatch.setattr(drafts, "_LOOK_SECONDS", 0)
    union, store = readings("a#t", noise(30_000)), open_store(tmp_path)
    feed(store, union[29_000:-1])
    steps = Import(source(union[:29_000], "a#t")).steps(store, Result())
    next(steps)
    assert (store.engine.streams["a#t"].lists.n, list(store.held_topics)) == (999, ["a"])
    if meanwhile == "a mute":
        perform(store, Mute(streams=["a#t"], span="1h"))
    elif meanwhile == "a reset":
        perform(store, Reset(streams=["a#t"]))
    else:
        feed(store, union[-1:] if meanwhile == "its own reading" else readings("b", [1]))
    list(steps)
    assert not store.held_topics
    store.close()

    engine = open_store(tmp_path).engine
    count = {"its own reading": 30_000, "a reset": 29_000}.get(meanwhile, 29_999)
    assert learned(engine, "a#t") == learned(unbroken(union[:count])[0], "a#t")
    assert engine.streams["a#t"].muted(0) == (meanwhile == "a mute")


@pytest.mark.parametrize("live", [1, 300])
def test_an_import_gives_a_meter_the_rate_of_the_union(tmp_path, live):
    store = open_store(tmp_path / "a", rate=True, total=True)
    feed(store, METER[800 - live : 800 : 2])
    perform(store, Import(source(METER[:800], "meter#energy")))
    store = open_store(tmp_path / "a", rate=True, total=True)
    feed(store, METER[800:])
    assert learned(store.engine, RATE) == rate_of(tmp_path / "b", METER)


def test_a_strike_of_a_total_and_its_undo_reach_its_rate(tmp_path):
    glitched = [*METER[:600], *readings("meter#energy", [1e6], 600), *METER[601:]]
    store = open_store(tmp_path / "a", rate=True, total=True)
    feed(store, glitched[:601])
    assert store.engine.streams[RATE].alarm
    perform(store, Strike(streams=["meter#energy"], index=601))
    assert not store.engine.streams[RATE].alarm
    feed(store, glitched[601:])
    assert learned(store.engine, RATE) == rate_of(tmp_path / "b", METER[:600] + METER[601:])
    perform(store, Strike(streams=["meter#energy"], undo=True))
    assert learned(store.engine, RATE) == rate_of(tmp_path / "c", glitched)


def test_a_rate_that_was_struck_by_hand_stays_so(tmp_path):
    store = open_store(tmp_path, rate=True, total=True)
    feed(store, METER[400:])
    perform(store, Strike(streams=[RATE], index=50, replace=999))
    perform(store, Import(source(METER[:400], "meter#energy")))
    lists = store.engine.streams[RATE].lists
    assert (lists.n, lists.top[0].value) == (899, 999)


def test_a_struck_reading_takes_its_departure_with_it(tmp_path):
    values = [noise(400, seed) for seed in range(4)]
    values[0][300] = 85
    store = open_store(tmp_path, peers="pumps")
    for tick in zip(*(readings(f"pumps/{n}#t", own) for n, own in enumerate(values)), strict=True):
        feed(store, list(tick), commit=False)
    before = learned(store.engine, "pumps/0#t~peers")
    perform(store, Strike(streams=["pumps/0#t"], index=301))
    after = learned(store.engine, "pumps/0#t~peers")
    assert after["n"] == before["n"] - 1 and after["top"][0].value < 10 < before["top"][0].value
    perform(store, Strike(streams=["pumps/0#t"], undo=True))
    assert learned(store.engine, "pumps/0#t~peers") == before
