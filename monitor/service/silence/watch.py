"""Look at the devices again and again, accuse one only while we can hear, and keep what was learned."""

import asyncio
from math import inf
from time import monotonic, thread_time, time

from monitor.engine.silence import SilenceEvent
from monitor.mqtt.connection import Connection
from monitor.mqtt.link import Link
from monitor.service.keeper import Keeper
from monitor.service.silence.devices import Device, Devices
from monitor.store import StoreError
from monitor.store.alarms import EventLog

_LEAST_PAUSE = 0.5
_PAUSE_PER_LOOK = 100  # With many devices the looks grow rarer, and stay within 1% of a core.
_STALL_SECONDS = 5.0  # A look this late means that we were suspended, or busy with something else.
_PROMPT_ANSWER = 2.0  # A broker that takes longer may be holding back the very message that we miss.
# A crash costs no more than the learning since the last save, so it is written rarely, or when a wait has
# changed by a good part.
_SAVE_SECONDS, _NOTABLE_CHANGE, _SAVED_AT_ONCE = 6 * 3600.0, 1.5, 500


def _firing(log: EventLog) -> list[SilenceEvent]:
    latest: dict[str, SilenceEvent] = {}
    for event in log.newest("silence"):
        if isinstance(event, SilenceEvent):
            latest.setdefault(event.topic, event)
    return [event for event in latest.values() if event.status == "firing"]


class SilenceWatch:
    def __init__(self, keeper: Keeper, link: Link) -> None:
        self._keeper, self._link, self._log = keeper, link, keeper.store.alarms
        known = self._log.notes.read("devices", Device)
        clock = self._log.notes.read("silence", float).get("clock", 0.0)
        self._saved_waits = {name: device.cadence.wait for name, device in known.items()}
        self._saved_at = monotonic()
        self._unsaved: set[str] = set()
        self.devices = Devices(keeper.store.engine, known, clock, _firing(self._log))

    async def run(self) -> None:
        """Until cancelled."""
        try:
            await self._watch()
        except asyncio.CancelledError:
            self._save(set(self._unsaved))
            raise

    async def _watch(self) -> None:
        pause, suspects = _LEAST_PAUSE, set[str]()
        looked, connection = monotonic(), None
        while True:
            await asyncio.sleep(pause)
            before, connection = connection, self._listening()
            listened, looked = monotonic() - looked, monotonic()
            if connection is None or connection is not before or listened > 2 * pause + _STALL_SECONDS:
                self.devices.interrupt()
                listened = 0.0
            pause = max(_LEAST_PAUSE, _PAUSE_PER_LOOK * await self._scan(listened))
            due, ended = self.devices.verdicts(time())
            # A device is accused only if it is still overdue after the broker has shown itself alive.
            await self._raise(ended + [event for event in due if listened and event.id in suspects])
            suspects = {event.id for event in due if event.topic not in self.devices.silences}
            if suspects and not (connection and await self._answers_promptly(connection)):
                suspects, connection = set(), None
            await self._save_what_is_due()

    async def _scan(self, listened: float) -> float:
        """Returns the CPU seconds that it took."""
        spent = -thread_time()
        for _ in self.devices.scan(listened, time()):
            spent += thread_time()
            await asyncio.sleep(0.001)
            spent -= thread_time()
        return spent + thread_time()

    def _listening(self) -> Connection | None:
        return None if self._link.problem or self._keeper.problem else self._link.connection

    async def _answers_promptly(self, connection: Connection) -> bool:
        asked = monotonic()
        try:
            await connection.round_trip()
        except OSError:
            return False
        return monotonic() - asked < _PROMPT_ANSWER

    async def _raise(self, events: list[SilenceEvent]) -> None:
        if events:
            step = self._keeper.store.entry(time())
            step.raised = [*events]
            self.devices.record(events)
            self._keeper.store.step(step)
            await self._keeper.commit()

    async def _save_what_is_due(self) -> None:
        changed, self.devices.changed = self.devices.changed, set()
        self._unsaved |= changed
        if monotonic() - self._saved_at > _SAVE_SECONDS:
            self._saved_at, names = monotonic(), list(self._unsaved)
        else:
            names = list(filter(self._has_changed_notably, changed))
        for start in range(0, len(names), _SAVED_AT_ONCE):
            self._save(set(names[start : start + _SAVED_AT_ONCE]))
            await asyncio.sleep(0.001)

    def _has_changed_notably(self, name: str) -> bool:
        device, saved = self.devices.known.get(name), self._saved_waits.get(name, inf)
        return device is None or not saved / _NOTABLE_CHANGE <= device.cadence.wait <= saved * _NOTABLE_CHANGE

    def _save(self, names: set[str]) -> None:
        """A failure is the keeper's to report. They stay unsaved, for the next time."""
        devices = {name: self.devices.known.get(name) for name in names}
        try:
            with self._log.notes.transaction():
                self._log.notes.write("devices", devices)
                self._log.notes.write("silence", {"clock": self.devices.clock})
        except StoreError:
            return
        self._unsaved -= names
        for name, device in devices.items():
            if device:
                self._saved_waits[name] = device.cadence.wait
            else:
                self._saved_waits.pop(name, None)
