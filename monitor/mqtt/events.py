"""Publish events: records at QoS 0 and once, the others at QoS 1 until the broker has them."""

import asyncio
import logging
from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic

import msgspec

from monitor.engine import Event, RecordEvent
from monitor.mqtt import refusals
from monitor.mqtt.connection import Connection
from monitor.mqtt.link import Link
from monitor.mqtt.naming import own_topic
from monitor.mqtt.refusals import Rejected

log = logging.getLogger(__name__)

# A refusal is lasting after this many tries and this long. A broker that hangs up is not waited for, since
# nothing else moves meanwhile. While a lasting cause is recent, one try is enough.
_TRIES, _LASTING_SECONDS, _RECENT_SECONDS = 3, 10.0, 60.0

_encode = msgspec.json.Encoder().encode


def _subject(event: Event) -> str:
    """A silence is about a topic, and an incident about no one stream."""
    return getattr(event, "stream", None) or getattr(event, "topic", "")


class EventPublisher:
    def __init__(self, link: Link) -> None:
        self.given_up = 0
        self._link, self._settings = link, link.settings
        self._suspects: set[int] = set()  # events that were on their way when a connection broke
        self._refusals: dict[int, tuple[int, float]] = {}  # by event: how many, and the time of the first
        self._lasting: dict[int | None, float] = {}  # by reason code: when it last cost an event
        self._fatal: set[str] = set()  # streams whose last event made the broker hang up
        self._testing = False
        self._only_qos_0 = False

    async def send(self, waiting: dict[int, Event]) -> None:
        """Remove each event that the broker takes, or refuses for good. Raises OSError if any is left.

        It waits for a connection. A refusal holds up only the later events of the same topic.
        """
        connection = await self._link.connected()
        held_up: dict[str, OSError] = {}
        for group in self._groups(dict(waiting), held_up):
            sending = (self._publish(connection, n, topic, waiting[n]) for topic, n in group.items())
            outcomes = await asyncio.gather(*sending, return_exceptions=True)
            for (topic, number), outcome in zip(group.items(), outcomes, strict=True):
                if outcome is None or self._gives_up(number, waiting[number], outcome):
                    del waiting[number]
                    self._suspects.discard(number)
                    self._refusals.pop(number, None)
                elif isinstance(outcome, OSError):
                    held_up[topic] = outcome
                    if not isinstance(outcome, Rejected):
                        self._suspects.add(number)
                else:
                    raise outcome
            if connection.closed:
                break
        if waiting:
            raise next(iter(held_up.values()), ConnectionResetError("the connection was lost"))

    def send_records(self, events: Iterable[Event]) -> None:
        connection, settings = self._link.connection, self._settings
        if connection and settings.publish and settings.publish_records and not self._testing:
            records = (e for e in events if isinstance(e, RecordEvent) and e.stream not in self._fatal)
            connection.announce((own_topic(settings, "record", e.stream), _encode(e)) for e in records)

    def _groups(self, waiting: dict[int, Event], held_up: dict[str, OSError]) -> Iterator[dict[str, int]]:
        """Runs of events that can be on their way together: no two on one topic, and a suspect alone."""
        group: dict[str, int] = {}
        alone = False
        for number, event in waiting.items():
            topic = own_topic(self._settings, str(event.__struct_config__.tag), _subject(event))
            if _subject(event) in self._fatal:
                self._suspects.add(number)
            if group and (alone or topic in group or number in self._suspects):
                yield group
                group = {}
            if topic not in held_up:
                group[topic], alone = number, number in self._suspects
        if group:
            yield group

    async def _publish(self, connection: Connection, number: int, topic: str, event: Event) -> None:
        payload = _encode(event)
        if number not in self._suspects:
            return await connection.publish(topic, payload, qos=not self._only_qos_0)
        # Over 3.1.1 a subscription at QoS 0 leaves it open whether the broker takes QoS 1 at all.
        last_try = self._refusals.get(number, (0, 0))[0] == _TRIES - 1
        qos_0 = self._only_qos_0 or (last_try and not connection.v5 and not self._settings.qos)
        self._testing = True
        try:
            await connection.round_trip()  # If it breaks after this, the event is to blame.
            try:
                await connection.publish(topic, payload, qos=not qos_0)
            except (Rejected, TimeoutError):
                raise
            except OSError as error:
                raise Rejected(topic, getattr(error, "code", None), hung_up=True) from None
        finally:
            self._testing = False
        self._only_qos_0 = qos_0
        return self._fatal.discard(_subject(event))

    def _gives_up(self, number: int, event: Event, error: BaseException) -> bool:
        if not isinstance(error, Rejected) or error.code in refusals.PASSING:
            return False
        now = monotonic()
        tries, first = self._refusals.get(number, (0, now))
        self._refusals[number] = tries + 1, first
        lasting = tries + 1 >= _TRIES and (error.hung_up or now - first >= _LASTING_SECONDS)
        if not lasting and now - self._lasting.get(error.code, -inf) > _RECENT_SECONDS:
            return False
        self.given_up += 1
        self._lasting[error.code] = now
        if error.hung_up:
            self._fatal.add(_subject(event))
        name = f"{event.__struct_config__.tag} {getattr(event, 'id', 'event')}"
        log.error("%s; going on without %s", error, name)
        return True
