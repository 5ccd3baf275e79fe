"""State that a release wrote must open for ever. Never regenerate these folders."""

import json
import shutil
from pathlib import Path

import msgspec
import pytest

from monitor.config import load_settings
from monitor.engine import AlarmEvent, summarise
from monitor.store import StateFolder, Store
from monitor.store.receipts import receipt_for
from monitor.store.settings import adopt_rules, retune
from tests.support.feeds import START, readings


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
    assert holds(msgspec.to_builtins(found), json.loads((folder / "expected.json").read_bytes()))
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
