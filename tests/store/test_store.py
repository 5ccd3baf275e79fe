import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from monitor.config import Settings
from monitor.engine import AlarmEvent, Engine, summarise
from monitor.engine.stored import EVIDENCE
from monitor.errors import InputError
from tests.support.feeds import readings, stepping
from tests.support.stores import NOW, feed, open_store


def undelivered_alarms(store):
    return [e for _, e in store.alarms.undelivered("mqtt", 10_000) if isinstance(e, AlarmEvent)]


def summaries(engine):
    return {name: summarise(stream) for name, stream in engine.streams.items()}


def files(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.fixture
def filled(tmp_path):
    """A snapshot of two streams, and a journal after it."""
    store = open_store(tmp_path)
    feed(store, readings("a", stepping(500)) + readings("b", stepping(500)))
    store.checkpoint()
    for first in (500, 501):
        feed(store, readings("a", [1], first) + readings("young", [1], first))
    store.close()
    return tmp_path


@pytest.mark.parametrize("seed", range(4))
def test_a_crash_at_any_step_of_a_checkpoint_loses_and_repeats_nothing(tmp_path, seed):
    luck, values = random.Random(seed), stepping(900, seed, every=150)
    names = [f"s{i}" for i in range(60)]
    store, steady, steps, alarms = (
        open_store(tmp_path),
        Engine(Settings().stream_rules(), trace=True),
        iter(()),
        [],
    )
    for first in range(0, 900, 10):
        batch = [
            r for name in luck.sample(names, 40) for r in readings(name, values[first : first + 10], first)
        ]
        feed(store, batch, [first + 1 << 32])
        alarms += [event for event in steady.update(batch, NOW) if isinstance(event, AlarmEvent)]
        if luck.random() < 0.1:
            store.reset([name := batch[0].series.name])
            alarms += steady.reset(name)
        if next(steps, "done") == "done":
            steps = store.checkpoint_in_steps()
        if luck.random() < 0.2:
            store.close()
            store, steps = open_store(tmp_path), iter(())

    assert summaries(store.engine) == summaries(steady)
    assert undelivered_alarms(store) == alarms != []
    assert store.receipts.valid() == [first + 1 << 32 for first in range(0, 900, 10)]
    for name, stream in store.engine.streams.items():
        rows, expected = store.history.read(stream), np.reshape(steady.streams[name].trace, (-1, 8))
        np.testing.assert_allclose(rows[:, EVIDENCE], expected[:, EVIDENCE], rtol=1e-3, atol=1e-9)
        np.testing.assert_array_equal(np.delete(rows, EVIDENCE, 1), np.delete(expected, EVIDENCE, 1))


def test_no_alarm_is_told_before_its_commit(tmp_path):
    store = open_store(tmp_path)
    entry = store.entry(NOW)
    entry.readings = readings("a", stepping(500))
    store.step(entry)
    assert store.safe_events() == []
    store.commit()
    assert store.safe_events() != []


def flip_a_byte(table, column):
    def damage(path):
        with closing(sqlite3.connect(path)) as database, database:
            (rowid,) = database.execute(f"SELECT max(rowid) FROM {table}").fetchone()
            with database.blobopen(table, column, rowid) as blob:
                blob[20] ^= 1

    return damage


def execute(statement):
    def damage(path):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(statement)

    return damage


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(b""), "not a record-monitor state file"),
        (lambda path: path.write_bytes(b"not a database" * 500), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:30_000]), "damaged"),
        (flip_a_byte("streams", "snapshot"), "checksum"),
        (flip_a_byte("journal", "entries"), "checksum"),
        (flip_a_byte("meta", "value"), "checksum"),
        (flip_a_byte("alarms", "event"), "checksum"),
        (execute("DELETE FROM journal WHERE seq = 2"), "journal row 2 is missing"),
        (execute("DROP TABLE outbox"), "damaged"),
        (execute("PRAGMA user_version = 3"), "format 3, from a newer version"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_untouched(filled, damage, cause):
    damage(filled / "state.db")
    before = files(filled)
    with pytest.raises(InputError, match=cause):
        open_store(filled)
    assert files(filled) == before


def test_the_folder_levels_off_and_keeps_undelivered_alarms(tmp_path):
    store, sizes = open_store(tmp_path, history_megabytes=1, alarm_history_count=5), []
    noise = np.random.default_rng(0)
    for turn in range(16):
        feed(store, readings("a", np.add(stepping(16_000, turn, 4000), noise.random(16_000)), turn * 16_000))
        waiting = [seq for seq, _ in store.alarms.undelivered("mqtt", 1000)]
        store.alarms.delivered("mqtt", waiting[1:])
        store.checkpoint()
        store.close()
        sizes.append((tmp_path / "state.db").stat().st_size)
        store = open_store(tmp_path, history_megabytes=1, alarm_history_count=5)

    assert sizes[-1] <= 1.05 * sizes[9]
    assert store.history.read(store.engine.streams["a"])[-1, 0] == 256_000
    assert (store.alarms.page(100)[1], store.alarms.waiting("mqtt")) == (6, 1)
