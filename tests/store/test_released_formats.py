"""State that a release wrote must open for ever. Never regenerate these folders."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from monitor.config import load_settings
from monitor.engine import AlarmEvent, summarise
from monitor.service.strike import Strike
from monitor.store import StateFolder, Store
from monitor.store.receipts import receipt_for
from monitor.store.settings import adopt_rules, retune
from tests.support.feeds import START, noise, readings
from tests.support.stores import alarms_in, feed, open_store, perform


def holds(found, stored):
    """Later versions may add keys, and the last digits of a float may differ by machine."""
    if isinstance(stored, dict):
        return all(holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == (pytest.approx(stored, rel=1e-9) if isinstance(stored, float) else stored)


def test_format_1_opens_whole_and_carries_on(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "state")
    settings = load_settings(folder / "config.toml")
    store = Store(StateFolder(folder), settings)
    adopt_rules(store, settings.stream_rules())
    assert list(retune(store, list(store.engine.streams))) == []
    streams = store.engine.streams
    found = {
        "client_id": store.profile.client_id,
        "summaries": [summarise(streams[name]) for name in sorted(streams)],
        "undelivered": [e for _, e in store.alarms.undelivered("mqtt") if isinstance(e, AlarmEvent)],
    }
    expected = json.loads((folder / "expected.json").read_bytes())
    for summary, stored in zip(found["summaries"], expected["summaries"], strict=True):
        del stored["evidence_ratio"]  # It belongs to the alarm rule, which has changed.
        assert (summary.evidence_ratio >= 1) == (stored["state"] == "firing")
        summary.alarm = streams[summary.stream].alarm  # as it fired, without the move since
    assert holds(msgspec.to_builtins(found), expected)
    assert store.history.read(streams["tank"])[:, 2].tolist() == list(range(82))
    assert receipt_for(1, "tank", b"79") in store.receipts.valid()
    assert receipt_for(2, "tank", b"81") in store.receipts.valid()

    entry = store.entry(START)
    entry.readings = readings("tank", [81] * 300, 82) + readings("held", [4], 100)
    store.step(entry)
    store.checkpoint()
    store.close()
    reopened = Store(StateFolder(folder), settings)
    fired, resolved, *_ = reopened.alarms.of_stream(reopened.engine.streams["tank"])
    assert (resolved.status, resolved.episode) == ("resolved", fired.id)
    assert [reopened.engine.streams[name].lists.n for name in ("tank", "held")] == [382, 3]


def test_format_1s_journal_raises_no_new_alarms_and_its_open_episodes_end(tmp_path):
    """Its streams end in a spike, a ramp, a fresh step and an old one, all of them only in the journal."""
    folder = shutil.copytree(Path(__file__).parent / "format-1-crashed", tmp_path / "state")
    expected = json.loads((folder / "expected.json").read_bytes())
    for _ in range(2):
        store = open_store(folder)
        found = {
            name: {
                "n": s.lists.n,
                "t": s.lists.t,
                "open": s.alarm and s.alarm.id,
                "alarms_total": s.alarms_total,
            }
            for name, s in store.engine.streams.items()
        }
        assert found == expected
        assert sum(a.status == "firing" for a in alarms_in(store)) == 3
        store.close()

    store = open_store(folder)
    earlier = len(alarms_in(store))
    for name, level in {"spiked": 20, "open": 38, "stepped": 23, "over": 26}.items():
        feed(store, readings(name, noise(1000) + level, 400))
    later = alarms_in(store)[earlier:]
    assert {(a.status, a.episode) for a in later} == {
        ("resolved", s["open"]) for s in expected.values() if s["open"]
    }


def test_a_strike_in_format_1_keeps_the_labels_that_its_lists_held(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "state")
    store = Store(StateFolder(folder), load_settings(folder / "config.toml"))
    best, *rest = store.engine.streams["race#result"].lists.bottom
    perform(store, Strike(streams=["race#result"], index=best.index))
    assert [e.label for e in store.engine.streams["race#result"].lists.bottom[:2]] == [e.label for e in rest]
    assert all(entry.label for entry in rest)


def test_format_2_opens_whole_with_its_journal_answers_and_derived_streams(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "state")
    store = Store(StateFolder(folder), load_settings(folder / "config.toml"))
    streams = store.engine.streams
    found = {
        "summaries": [summarise(streams[name]) for name in sorted(streams)],
        "alarms": [alarm.id for alarm in alarms_in(store)],
    }
    assert holds(msgspec.to_builtins(found), json.loads((folder / "expected.json").read_bytes()))
    assert streams["pump/0#temperature"].acknowledged
    perform(store, Strike(streams=["race#result"], undo=True))
    assert summarise(streams["race#result"]).bottom[0].value == 6
