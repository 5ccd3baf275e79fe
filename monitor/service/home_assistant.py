"""Home Assistant's MQTT discovery: a problem sensor for each stream with `home_assistant = true`.

The broker's retained messages are brought in line with the engine, again and again. So a reconnect,
a restart and a reset need no case of their own.
"""

import asyncio
import hashlib
import logging
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from time import time
from typing import NamedTuple

import msgspec

from monitor.config import Settings
from monitor.engine import AlarmEvent, Event, Stream
from monitor.model import printable
from monitor.mqtt.connection import Connection
from monitor.mqtt.link import Link
from monitor.mqtt.refusals import explain
from monitor.service.keeper import Keeper

log = logging.getLogger(__name__)

_LOOK_SECONDS, _RETRY_SECONDS = 1.0, 5.0
_AT_ONCE = 50
_LONGEST_NAME = 200
_ATTRIBUTES = ("kind", "message", "onset_time", "before", "after", "provisional", "pattern")
_MARKS = ("silent", "settled", "acknowledged", "muted")


class _Sensor(NamedTuple):
    config_topic: str
    state_topic: str


def discovery_topics(settings: Settings) -> str:
    """What our discovery topics start with."""
    return f"{settings.home_assistant_prefix}/binary_sensor/record-monitor/"


def _identifier(*parts: str) -> str:
    """Discovery allows only letters, digits, _ and - in an id."""
    return hashlib.sha256("\0".join(parts).encode(errors="surrogatepass")).hexdigest()[:20]


class _View(NamedTuple):
    """All that a sensor shows of its stream."""

    name: str = ""
    alarm: AlarmEvent | None = None
    silent: bool = False
    settled: bool = False
    acknowledged: bool = False
    muted: bool = False

    @staticmethod
    def of(stream: Stream, now: float) -> "_View":
        marks = stream.silent, bool(stream.settled), stream.acknowledged, stream.muted(now)
        return _View(stream.display_name or stream.series.name, stream.alarm, *marks)

    def state(self) -> bytes:
        on = (self.alarm or self.silent) and not self.muted
        attributes = {key: getattr(self.alarm, key, None) for key in _ATTRIBUTES}
        marks = {key: getattr(self, key) for key in _MARKS}
        return msgspec.json.encode({"state": "ON" if on else "OFF"} | attributes | marks)


class HomeAssistant:
    """`ledger` is a file that lists the sensors announced, so that a later run can withdraw them."""

    def __init__(self, keeper: Keeper, link: Link, settings: Settings, ledger: Path) -> None:
        self._keeper, self._link, self._settings, self._ledger = keeper, link, settings, ledger
        self._version = version("record-monitor")
        self._announced = self._read_ledger()
        self._sensors: dict[str, _Sensor] = {}
        self._connection: Connection | None = None
        self._shown: dict[str, _View] = {}  # what this connection has been told
        self._news = asyncio.Event()

    async def run(self) -> None:
        if not self._settings.publish:
            return
        engine = self._keeper.store.engine
        while not (self._announced or any(rule.home_assistant for rule in engine.rules.rules)):
            await asyncio.sleep(_LOOK_SECONDS)  # The rules may be reloaded.
        self._keeper.listeners.append(self._hear)
        problem = None
        while True:
            connection = await self._link.connected()
            self._news.clear()
            try:
                await self._align(connection)
                problem = None
            except OSError as error:
                if explain(error) != problem:
                    problem = explain(error)
                    log.warning("Home Assistant's sensors are not up to date: %s; trying again", problem)
                await asyncio.sleep(_RETRY_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._news.wait()

    def _hear(self, events: list[Event]) -> None:
        if any(isinstance(event, AlarmEvent) and event.stream in self._sensors for event in events):
            self._news.set()

    async def _align(self, connection: Connection) -> None:
        if connection is not self._connection:  # The broker may have lost what it retained.
            self._connection, self._shown = connection, {}
        streams, now = self._keeper.store.engine.streams, time()
        wanted = {name: _View.of(s, now) for name, s in streams.items() if s.options.home_assistant}
        if wanted == self._shown and len(wanted) == len(self._announced):
            return
        if not self._keeper.flush():  # What we show, a crash does not take back.
            return
        self._sensors = {name: self._sensors.get(name) or self._sensor(name) for name in wanted}
        self._shown = {name: view for name, view in self._shown.items() if name in wanted}
        current = set(self._sensors.values())
        for sensor in self._announced - current:
            await self._withdraw(connection, sensor)
        await self._write_ledger(current)
        stale = [name for name in wanted if self._shown.get(name) != wanted[name]]
        for start in range(0, len(stale), _AT_ONCE):
            showing = (self._show(connection, name, wanted[name]) for name in stale[start : start + _AT_ONCE])
            for failure in filter(None, await asyncio.gather(*showing, return_exceptions=True)):
                raise failure

    async def _show(self, connection: Connection, name: str, view: _View) -> None:
        sensor = self._sensors[name]
        await connection.publish(sensor.state_topic, view.state(), retain=True)
        if name not in self._shown or self._shown[name].name != view.name:
            await connection.publish(sensor.config_topic, self._config(name, view.name, sensor), retain=True)
        self._shown[name] = view

    async def _withdraw(self, connection: Connection, sensor: _Sensor) -> None:
        """It turns off first, for the automations that wait for that."""
        await connection.publish(sensor.state_topic, _View().state())
        for topic in sensor:
            await connection.publish(topic, b"", retain=True)

    def _sensor(self, name: str) -> _Sensor:
        prefix = self._settings.prefix
        key = _identifier(prefix, name)
        return _Sensor(f"{discovery_topics(self._settings)}{key}/config", f"{prefix}/home-assistant/{key}")

    def _config(self, name: str, shown_as: str, sensor: _Sensor) -> bytes:
        prefix = self._settings.prefix
        config = {
            "name": printable(shown_as)[:_LONGEST_NAME],
            "unique_id": f"record_monitor_{_identifier(prefix, name)}",
            "device_class": "problem",
            "state_topic": sensor.state_topic,
            "value_template": "{{ value_json.state }}",
            "json_attributes_topic": sensor.state_topic,
            "availability_topic": f"{prefix}/status",
            "device": {
                "identifiers": [f"record_monitor_{_identifier(prefix)}"],
                "name": prefix,
                "model": "record-monitor",
                "sw_version": self._version,
            },
            "origin": {"name": "record-monitor", "sw_version": self._version},
        }
        return msgspec.json.encode(config)

    def _read_ledger(self) -> set[_Sensor]:
        try:
            return msgspec.json.decode(self._ledger.read_bytes(), type=set[_Sensor])
        except FileNotFoundError:
            return set()
        except (OSError, ValueError, msgspec.DecodeError):
            log.warning(
                "cannot read %s: Home Assistant may keep sensors of streams that are gone", self._ledger
            )
            return set()

    async def _write_ledger(self, sensors: set[_Sensor]) -> None:
        def write() -> None:
            draft = self._ledger.with_suffix(".new")
            draft.write_bytes(msgspec.json.encode(sensors))
            draft.replace(self._ledger)

        if sensors != self._announced:
            await asyncio.to_thread(write)
            self._announced = sensors
