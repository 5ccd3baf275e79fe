import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor.config import Rule, Rules
from monitor.engine import Engine
from monitor.engine.reorder import ReorderBuffer
from monitor.errors import InputError
from monitor.model import Reading, Series
from monitor.service.commands import Mute
from monitor.store import StateLost
from tests.support.feeds import noise, readings, stepping
from tests.support.stores import NOW, alarms_in, feed, learned, open_store, perform, unbroken


def killed(path):
    """The folder as a process that dies now leaves it."""
    return shutil.copytree(path, path.with_name(path.name + "-killed"))


def test_a_batch_costs_its_long_topic_once(tmp_path):
    name = "x" * 65_000
    store = open_store(tmp_path)
    step = store.entry(NOW)
    step.readings, step.gaps = readings(name, [5, 4, *range(6, 3000)]), [name] * 3000
    store.step(step)
    store.commit()

    assert store.checkpoints.size < 400_000
    assert sum(len(getattr(event, "stream", "")) for event in store.safe_events()) < 6 << 20
    stream = open_store(killed(tmp_path)).engine.streams[name]
    assert (stream.lists.n, stream.skipped) == (2996, 3000)


def test_idle_one_offs_make_room_and_a_real_history_never_does(tmp_path):
    store = open_store(tmp_path, max_streams=6)
    feed(store, readings("real", noise(11)) + readings("muted", [1]), now=NOW - 9e6)
    perform(store, Mute(streams=["muted"], span="1h"))
    for number in range(4):
        feed(store, readings(f"tyre/{number}", [2.2, 2.1]), now=NOW - 4000 + 1300 * number)
    store.checkpoint()

    feed(store, readings("new/1", [1]) + readings("tyre/0", [2.3], 2))
    assert store.engine.streams.keys() == {"real", "muted", "tyre/0", "tyre/2", "tyre/3", "new/1"}
    feed(store, readings("new/2", [1]) + readings("new/3", [1]))
    kept = {"real", "muted", "tyre/0", "tyre/3", "new/1", "new/2"}  # The last tyre has only just passed.
    assert (store.engine.streams.keys(), store.evicted, store.engine.skipped["stream_limit"]) == (kept, 2, 1)
    assert open_store(killed(tmp_path), max_streams=6).engine.streams.keys() == kept


def test_held_readings_cost_nothing_until_one_is_due(monkeypatch):
    engine, looks = Engine(Rules([Rule(lateness="10m")])), []
    for second in range(50):
        engine.update([Reading(Series(f"s{i}"), 1.0, float(second)) for i in range(20)], second)
    waited = ReorderBuffer._waited
    monkeypatch.setattr(ReorderBuffer, "_waited", lambda *given: looks.append(1) or waited(*given))

    assert not any(engine.overdue(now) for now in range(50, 600))
    assert len(looks) <= 20
    assert len(engine.overdue(600)) == len(engine.overdue(-600)) == 20  # Our clock may be set back.


@pytest.mark.parametrize("lost", ["", "state.db", "state.db-wal"])
def test_nothing_is_committed_to_a_deleted_state(tmp_path, lost):
    store = open_store(tmp_path / "state")
    (tmp_path / "state" / lost).unlink() if lost else shutil.rmtree(tmp_path / "state")
    with pytest.raises(StateLost, match="deleted"):
        feed(store, readings("a", [1]))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:-2000] + bytes([data[-2000] ^ 1]) + data[-1999:],
        lambda data: bytes(32) + data[32:],
    ],
    ids=["cut short", "a bit flipped", "its header lost"],
)
def test_a_damaged_write_ahead_log_is_refused_until_the_loss_is_accepted(tmp_path, damage):
    store = open_store(tmp_path)
    for first in range(20):
        feed(store, readings("a", [1], first))
    log = killed(tmp_path) / "state.db-wal"
    log.write_bytes(damage(log.read_bytes()))

    with pytest.raises(InputError, match=r"write-ahead log is damaged.*delete .*state\.tail"):
        open_store(log.parent)
    (log.parent / "state.tail").unlink()
    assert sum(stream.lists.n for stream in open_store(log.parent).engine.streams.values()) < 20


def test_flushed_steps_outlive_the_process_without_a_commit(tmp_path):
    settings = {"rules": (Rule(rate=True),)}
    batch = readings("a", noise(40)) + readings("meter", np.cumsum(noise(40) + 9))
    path, store = tmp_path / "state", open_store(tmp_path / "state", **settings)
    for position, reading in enumerate(batch):
        feed(store, [reading], commit=position == 10)
        commits = store.seq
        store.flush()
        assert store.seq == commits
        if position % 25 == 24:
            store = open_store(path := killed(path), **settings)
    with (path / "state.tail").open("ab") as tail:
        tail.write(b"\0\0\0\x09half a step")

    store, steady = open_store(killed(path), **settings), open_store(tmp_path / "steady", **settings)
    feed(steady, batch)
    for name in ("a", "meter", "meter~rate"):
        assert learned(store.engine, name) == learned(steady.engine, name)


def test_an_alarm_is_committed_by_the_first_flush(tmp_path):
    store = open_store(tmp_path)
    feed(store, readings("a", stepping(500)), commit=False)
    store.flush()
    assert alarms_in(store) == unbroken(readings("a", stepping(500)))[1] != []


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_slow_feed_stays_within_its_share_of_150_megabytes_a_day(tmp_path):
    def written():
        return int(Path("/proc/self/io").read_text().partition("wchar:")[2].split()[0])

    store, values, before = open_store(tmp_path), iter(noise(4 * 3000)), written()
    for number in range(3000):
        names = (f"zigbee2mqtt/device-{number % 30}#{field}" for field in ("temperature", "b", "c", "d"))
        batch = [reading for name in names for reading in readings(name, [next(values)], number // 30, 60)]
        feed(store, batch, [number + 1 << 32], commit=number % 10 == 9)
        store.flush()
        assert not store.checkpoints.due()
    assert (written() - before) * 43_200 / 3000 < 100e6  # The rest is for whole pages, and for checkpoints.


def test_a_fast_stream_does_not_push_out_a_slow_ones_history(tmp_path):
    store = open_store(tmp_path, history_megabytes=1)
    feed(store, readings("slow", noise(100)))
    store.checkpoint()
    feed(store, readings("fast", np.random.default_rng(0).normal(size=120_000)))
    store.checkpoint()
    slow, fast = (store.history.readings(store.engine.streams[name]) for name in ("slow", "fast"))
    assert len(slow) == 100
    assert 30_000 < len(fast) < 120_000
