"""The watch on the real clock and store, with a stand-in for the broker."""

import asyncio
from contextlib import closing, suppress
from time import time
from types import SimpleNamespace

from monitor.config import Settings
from monitor.model import Reading, Series
from monitor.service.keeper import Keeper
from monitor.service.silence import cadence, watch
from monitor.store import StateFolder, Store
from monitor.store.journal import Step


def test_a_learned_wait_outlives_a_crash_so_a_device_that_died_meanwhile_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(watch, "_LEAST_PAUSE", 0.01)
    monkeypatch.setattr(cadence, "_LEAST_AGE", 0.1)
    monkeypatch.setattr(cadence, "_LEAST_WAIT", 0.5)
    monkeypatch.setattr(cadence, "_JITTER", 100)  # The machine may be busy.
    link = SimpleNamespace(problem=None, connection=SimpleNamespace(round_trip=lambda: asyncio.sleep(0)))

    async def run(store, sending, done):
        silence = watch.SilenceWatch(Keeper(store), link)
        task = asyncio.create_task(silence._watch())  # Unlike `run`, it saves nothing on its way out.
        async with asyncio.timeout(60):
            while not done(silence.devices):
                store.step(Step(time(), 0, [Reading(Series("a", "a"), 1.0)] * sending))
                await asyncio.sleep(0.03)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        store.commit()

    with StateFolder(tmp_path) as folder:
        with closing(Store(folder, Settings())) as store:
            asyncio.run(
                run(store, True, lambda devices: any(d.cadence.wait < 60 for d in devices.known.values()))
            )
        with closing(Store(folder, Settings())) as store:
            asyncio.run(run(store, False, lambda devices: devices.silences))
            assert [(event.topic, event.status) for event in store.alarms.newest("silence")] == [
                ("a", "firing")
            ]
