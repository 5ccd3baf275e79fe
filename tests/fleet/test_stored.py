import random

import numpy as np
import pytest

from benchmarks.fleet_runs import block, clock, pumps, replay
from monitor.engine import AlarmEvent, summarise
from monitor.engine.incident_event import IncidentEvent
from monitor.model import Reading
from monitor.service.commands import Reset
from tests.support.stores import feed, open_store, perform

SETTINGS = {"peers": "pumps", "rate": True}
COUNT = 1100


def fleet():
    """Five pumps that stop for a while, one of which drifts later, and a meter that begins to leak."""
    use = np.random.default_rng(0).gamma(9, 1, COUNT) + 30 * (np.arange(COUNT) > 950)
    meter = block("meter", "energy", use.cumsum(), clock(COUNT))
    return [*pumps(0, COUNT, members=5, fields=2, drift_from=650, stop=slice(350, 400)), meter]


def ticks(blocks):
    return [
        [Reading(b.series, float(b.values[at]), float(b.times[at])) for b in blocks] for at in range(COUNT)
    ]


@pytest.fixture
def store(tmp_path):
    """With the line stopped."""
    store = open_store(tmp_path, **SETTINGS)
    feed(store, [reading for tick in ticks(fleet())[:390] for reading in tick])
    yield store
    store.close()


@pytest.mark.parametrize(("seed", "largest_batch"), [(0, 150), (1, 3000)])
def test_live_with_crashes_equals_replay(tmp_path, seed, largest_batch):
    luck, blocks = random.Random(seed), fleet()
    waiting = [reading for tick in ticks(blocks) for reading in luck.sample(tick, len(tick))]
    store, events, steps = open_store(tmp_path, **SETTINGS), [], iter(())
    while waiting:
        size = luck.randint(1, largest_batch)
        feed(store, waiting[:size], commit=luck.random() < 0.5)
        store.flush()
        events += store.safe_events()
        del waiting[:size]
        if next(steps, "done") == "done" and luck.random() < 0.2:
            steps = store.checkpoint_in_steps()
        if luck.random() < largest_batch / 4000:
            store.close()
            store, steps = open_store(tmp_path, **SETTINGS), iter(())

    store.commit()
    events += store.safe_events()
    expected = replay(blocks, **SETTINGS)
    fired = [event.id for event in events if isinstance(event, AlarmEvent) and event.status == "firing"]
    assert sorted(fired) == sorted(alarm.id for alarm in expected.alarms)
    assert {"pumps/1#temperature~peers", "meter#energy~rate"} <= {alarm.stream for alarm in expected.alarms}
    told = [event for event in events if isinstance(event, IncidentEvent)]
    latest = {incident.id: incident for incident in (*told, *store.incidents.open())}
    assert {key: (i.alarms, i.streams) for key, i in latest.items()} == {
        i.id: (i.alarms, i.streams) for i in expected.incidents
    }
    ended = [incident.id for incident in told if incident.status == "resolved"]
    assert len(ended) == len(set(ended)) > 0
    for name, stream in expected.engine.streams.items():
        live, replayed = summarise(store.engine.streams[name]), summarise(stream)
        assert (live.n, live.top, live.bottom) == (replayed.n, replayed.top, replayed.bottom)
    store.close()


def test_a_reset_takes_derived_streams_along_and_ends_the_incident(store):
    incident = store.incidents.open()[0]
    perform(store, Reset(streams=[name for name in store.engine.streams if "~" not in name]))
    assert not store.engine.streams
    assert not store.derivation.deriver.peer_groups
    ended = [event for event in store.safe_events() if isinstance(event, IncidentEvent)]
    assert (incident.id, "resolved") in [(event.id, event.status) for event in ended]


def test_derived_streams_rest_without_their_setting(store, tmp_path):
    store.close()
    reopened = open_store(tmp_path, rate=True)
    assert [n for n, s in reopened.engine.streams.items() if "~" in n and not s.options.ignore] == [
        "meter#energy~rate"
    ]
    reopened.close()


def test_a_device_keeps_a_name_that_looks_derived(tmp_path):
    store = open_store(tmp_path, rate=True, total=True)
    own, meter = (block("m", field, np.arange(COUNT * 1.0), clock(COUNT)) for field in ("x~rate", "x"))
    for tick in ticks([own, meter])[:5]:
        feed(store, tick)
    assert store.engine.streams["m#x~rate"].lists.n == 5
    store.close()
