"""Readings, commands, settings and crashes in any order, against a plain run of what should count."""

import random
import shutil
from collections import Counter

import numpy as np
import pytest

from monitor.model import Block, Reading
from monitor.service.commands import Accept, Ack, Configure, Mute
from monitor.service.importing import Import, Source
from monitor.service.strike import Strike
from tests.support.feeds import readings, stepping
from tests.support.stores import alarms_in, feed, learned, open_store, perform, unbroken

NAME = "shed/ü [1]#t=°C"
ONE = {"streams": [NAME]}


class User:
    def __init__(self, path, seed):
        self.luck, self.path = random.Random(seed), path / "state"
        self.file, self.page = {"k": 4, "season": "month" if seed % 2 else None}, {}
        self.history = readings(NAME, stepping(2000, seed, every=170, size=5.0), interval=3600)
        for number, reading in enumerate(self.history if seed % 3 else ()):
            reading.label = f"holder {number % 7}"
        self.arrived, self.next, self.edits = set(), 100, {}  # by position: None, or the new value
        self.store = open_store(self.path, **self.file)
        self.publish()

    def counted(self):
        low, high = self.page.get("valid_range") or (-np.inf, np.inf)
        edited = (
            (at, self.edits.get(at, self.history[at].value), self.history[at]) for at in sorted(self.arrived)
        )
        return {
            at: Reading(r.series, value, r.time, r.label)
            for at, value, r in edited
            if value is not None and low <= value <= high
        }

    def publish(self):
        positions = [at for at in range(self.next, self.next + 40) if self.luck.random() < 0.8]
        feed(self.store, [self.history[at] for at in positions], commit=False)
        self.store.flush()
        self.arrived.update(positions)
        self.next += 40

    def import_history(self):
        positions = sorted(self.luck.sample(range(self.next), 50))
        rows = [self.history[at] for at in positions]
        values, times = np.array([(r.value, r.time) for r in rows]).T
        block = Block(rows[0].series, values, times, [r.label for r in rows] if rows[0].label else None)
        perform(self.store, Import(Source.from_blocks([block])))
        self.arrived.update(positions)

    def strike(self):
        index, at = self.luck.choice([p for p in enumerate(self.counted(), 1) if p[1] not in self.edits])
        self.edits[at] = self.luck.choice([None, 1.25])
        perform(self.store, Strike(**ONE, index=index, replace=self.edits[at]))

    def undo(self):
        if self.edits:
            perform(self.store, Strike(**ONE, undo=True))
            self.edits.popitem()

    def set_range(self):
        self.page["valid_range"] = self.luck.choice([None, (-1.0, 6.0), (-2.0, 5.0)])
        perform(self.store, Configure(**ONE, changes=self.page))

    def answer(self):
        perform(self.store, self.luck.choice([Mute(**ONE, span="1h"), Ack(**ONE), Accept(**ONE)]))

    def checkpoint(self):
        self.store.checkpoint()

    def crash(self):
        self.path = shutil.copytree(self.path, self.path.with_name(f"{self.luck.random()}"))
        self.store.close()
        self.store = open_store(self.path, **self.file)

    def edit_file(self):
        self.file |= self.luck.choice(
            [{"k": 2}, {"k": 30}, {"seed": 5}, {"direction": "rising"}, {"period": "1d"}]
        )
        self.crash()


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_stream_is_always_a_run_of_what_counts_and_each_alarm_ends_once(tmp_path, seed):
    user = User(tmp_path, seed)
    deeds = [user.import_history, user.strike, user.undo, user.set_range, user.answer, user.edit_file]
    for deed in user.luck.sample([*deeds, user.checkpoint, user.crash, *[user.publish] * 4] * 3, 36):
        deed()
        plain, _ = unbroken(user.counted().values(), **user.file, **user.page)
        assert learned(user.store.engine, NAME) | {"evidence": 0} == learned(plain, NAME) | {"evidence": 0}, (
            deed
        )

    alarms = alarms_in(user.store)
    assert len({alarm.id for alarm in alarms}) == len(alarms)
    still_open = Counter(a.episode for a in alarms if a.status == "firing")
    still_open.subtract(a.episode for a in alarms if a.status == "resolved")
    alarm = user.store.engine.streams[NAME].alarm
    assert still_open == Counter([alarm.id] if alarm else [])
