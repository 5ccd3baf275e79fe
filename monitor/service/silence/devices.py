"""Which devices have stopped, and which are back. No I/O: the caller brings the clocks.

Gaps and waits are measured on a listening clock, which stands still while we could not have heard anyone.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator

from msgspec import Struct, field
from msgspec.structs import replace

from monitor.config.spans import parse_seconds
from monitor.engine import Engine, Stream
from monitor.engine.silence import SilenceEvent
from monitor.fleet.devices import device_and_field
from monitor.model import Series, format_time
from monitor.service.silence.cadence import Cadence
from monitor.service.words import duration, epoch

# After an outage of ours a device gets its whole wait again, since we may have missed its one message. This
# many waits in all are enough, or a nightly restart would hide every dead device that reports daily.
_WAITS_ACROSS_OUTAGES = 3
_DEVICES_PER_STEP = 250
_ROUNDING = 1e-5  # of a time written in ISO 8601


class Device(Struct, gc=False):
    last_seen: float  # by the wall clock; 0 while all that we have of it was imported
    heard: float  # the same moment on the listening clock
    cadence: Cadence = field(default_factory=Cadence)


def device_name(series: Series) -> str:
    """The topic, and the `{key}` that tells apart the devices which share one."""
    start = series.name.find("{", len(series.topic) + len(series.field))
    key = series.name[start:] if start >= 0 and series.name.endswith("}") else ""
    return series.topic + key if series.topic else series.name


def _family_name(series: Series) -> str:
    """A device may give each field a topic, as in `pumps/7/temp` and `pumps/7/flow`. They share this name."""
    shared, _ = device_and_field(series.topic, series.field)
    if shared == series.topic:
        return device_name(series)
    return re.sub(r"/+(state|value)$|/(?=/)", "", shared).strip("/_-") or device_name(series)


class Devices:
    def __init__(
        self, engine: Engine, known: dict[str, Device], clock: float, firing: Iterable[SilenceEvent] = ()
    ) -> None:
        self.known, self.clock = known, clock
        self.silences = {event.topic: event for event in firing}
        self.changed: set[str] = set()  # devices heard or forgotten since the caller last cleared this
        self._engine = engine
        self._members: dict[str, list[str]] = {}
        self._families: dict[str, list[str]] = {}
        self._accused: set[str] = set()
        self._overdue: list[str] = []
        self._version = -1
        self._resumed = clock
        self._regroup()
        for name in self._members:  # What came after a device was saved is no single gap to learn from.
            device = known.setdefault(name, Device(0.0, clock))
            if (last_seen := self._last_seen(name)) != device.last_seen:
                device.last_seen, device.heard = last_seen, clock

    def interrupt(self) -> None:
        """We were not listening until now."""
        self._resumed = self.clock

    def look(self, listened: float, now: float) -> tuple[list[SilenceEvent], list[SilenceEvent]]:
        """`scan` and `verdicts` in one go."""
        for _ in self.scan(listened, now):
            pass
        return self.verdicts(now)

    def scan(self, listened: float, now: float) -> Iterator[None]:
        """Move on by `listened` seconds, and learn from what came. Readings may come between the steps."""
        self.clock += listened
        self._regroup()
        self._overdue = []
        for count, name in enumerate(self._members, 1):
            last_seen, device = self._last_seen(name), self.known.get(name)
            if device is None or last_seen != device.last_seen:
                self._hear(name, last_seen, self.clock - min(max(now - last_seen, 0), listened))
            elif name not in self._accused and self._is_overdue(name, device):
                self._overdue.append(name)
            if count % _DEVICES_PER_STEP == 0:
                yield

    def verdicts(self, now: float) -> tuple[list[SilenceEvent], list[SilenceEvent]]:
        """The silences that are due, and the ends of others.

        Neither counts until it is passed to `record`, so the caller may first make sure of its connection.
        """
        overdue = [name for name in self._overdue if self._last_seen(name) == self.known[name].last_seen]
        overdue.sort(key=lambda name: self.known[name].last_seen)
        stopped = dict(map(self._stopped_with, overdue))
        due = [
            self._firing(topic, names, now) for topic, names in stopped.items() if topic not in self.silences
        ]
        return due, [end for event in self.silences.values() if (end := self._ending(event, now))]

    def record(self, events: Iterable[SilenceEvent]) -> None:
        for event in events:
            if event.status == "firing":
                self.silences[event.topic] = event
            else:
                del self.silences[event.topic]
            self._mark(event)

    def _mark(self, event: SilenceEvent) -> None:
        for stream in filter(None, map(self._engine.streams.get, event.streams)):
            stream.silent = event.status == "firing"
            (self._accused.add if stream.silent else self._accused.discard)(device_name(stream.series))

    def _regroup(self) -> None:
        if self._version == self._engine.version:
            return
        self._version, self._members, self._families = self._engine.version, {}, {}
        self._accused.clear()
        for name, stream in self._engine.streams.items():
            if not (stream.options.ignore or stream.series.derived):
                self._members.setdefault(device_name(stream.series), []).append(name)
        for name, (first, *_) in self._members.items():
            self._families.setdefault(_family_name(self._engine.streams[first].series), []).append(name)
        for name in self.known.keys() - self._members.keys():
            del self.known[name]
            self.changed.add(name)
        for event in self.silences.values():
            self._mark(event)

    def _last_seen(self, name: str) -> float:
        latest, streams = 0.0, self._engine.streams
        for member in self._members[name]:
            if (stream := streams.get(member)) and stream.last_seen and stream.last_seen > latest:
                latest = stream.last_seen
        return latest

    def _streams(self, name: str) -> Iterator[Stream]:
        return filter(None, map(self._engine.streams.get, self._members[name]))

    def _hear(self, name: str, last_seen: float, heard: float) -> None:
        device = self.known.get(name) or self.known.setdefault(name, Device(last_seen, heard))
        if device.last_seen and heard > device.heard:
            device.cadence.add(heard - device.heard)
        device.last_seen, device.heard = last_seen, heard
        self.changed.add(name)

    def _watched(self, name: str) -> list[str]:
        return [stream.series.name for stream in self._streams(name) if _watches(stream)]

    def _is_overdue(self, name: str, device: Device) -> bool:
        given = (stream.options.silent_after for stream in self._streams(name))
        waits = [parse_seconds(wait) for wait in given if wait is not None and not isinstance(wait, bool)]
        wait, quiet = min(waits, default=device.cadence.wait), self.clock - device.heard
        overdue = min(quiet, self.clock - self._resumed) > wait or quiet > _WAITS_ACROSS_OUTAGES * wait
        return overdue and bool(device.last_seen and self._watched(name))

    def _stopped_with(self, name: str) -> tuple[str, list[str]]:
        """Its whole family, if none of that was heard in the later half of its silence. Else just itself."""
        family = _family_name(next(self._streams(name)).series)
        names, halfway = self._families[family], (self.known[name].heard + self.clock) / 2
        if len(names) > 1 and all(n not in self._accused and self.known[n].heard < halfway for n in names):
            return family, names
        return name, [name]

    def _firing(self, topic: str, names: list[str], now: float) -> SilenceEvent:
        last_seen = max(self.known[name].last_seen for name in names)
        identity = _identity(topic, float(last_seen).hex())
        return SilenceEvent(
            id=identity,
            topic=topic,
            streams=sorted(stream for name in names for stream in self._watched(name)),
            status="firing",
            last_seen=format_time(last_seen),
            message=f"{topic} is silent: nothing has come from it for {duration(now - last_seen)}.",
            episode=identity,
            time=format_time(now),
        )

    def _ending(self, event: SilenceEvent, now: float) -> SilenceEvent | None:
        streams = list(filter(None, map(self._engine.streams.get, event.streams)))
        since = epoch(event.last_seen)
        devices = (self.known.get(name) for name in {event.topic, *(device_name(s.series) for s in streams)})
        last_seen = max((device.last_seen for device in devices if device), default=since)
        if last_seen > since + _ROUNDING:
            event = replace(event, returned=format_time(last_seen))
            message = f"{event.topic} is back after {duration(last_seen - since)}."
        elif not any(map(_watches, streams)):
            message = f"{event.topic} is no longer watched for silence."
        else:
            return None
        identity = _identity(event.id, "resolved")
        return replace(event, id=identity, status="resolved", message=message, time=format_time(now))


def _watches(stream: Stream) -> bool:
    """Results come when there is a race, so a stream with holders has no cadence to learn."""
    if stream.options.ignore:
        return False
    if stream.options.silent_after is None:
        return not (stream.series.race_time or any(entry.label for entry in stream.lists.top[:1]))
    return stream.options.silent_after is not False


def _identity(*parts: str) -> str:
    return hashlib.sha256("\0".join(("silence", *parts)).encode(errors="surrogatepass")).hexdigest()[:20]
