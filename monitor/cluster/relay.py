"""The events topic to MQTT. An offset is committed only when the broker has every alarm before it."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from time import time

import msgspec
from confluent_kafka import Consumer, KafkaException, Message, TopicPartition

from monitor.cluster.kafka import Kafka
from monitor.engine import Event, RecordEvent
from monitor.mqtt.events import EventPublisher
from monitor.mqtt.link import Link
from monitor.service.outbox import Delivery
from monitor.service.skips import Skips

log = logging.getLogger(__name__)

_BATCH, _POLL_SECONDS = 1000, 0.1
_RETRY_SECONDS = 1.0

_decode = msgspec.json.Decoder(Event).decode


class Relay:
    """All bridges share one consumer group, so each event leaves through one of them."""

    def __init__(self, kafka: Kafka, link: Link, skips: Skips) -> None:
        self.waiting: dict[int, Event] = {}  # events in hand that the broker has not taken
        self._kafka, self._link, self._skips = kafka, link, skips
        self.publisher = EventPublisher(link)
        self._delivery = Delivery("mqtt", self.publisher.send, _RETRY_SECONDS)
        own = {
            "group.id": f"{kafka.name}.relay",
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
        }
        self._consumer = kafka.client(Consumer, own)
        self._failure: str | None = None
        skips.counts["malformed_event"] = 0

    async def run(self) -> None:
        """Until cancelled."""
        await self._link.connected()
        consumer = self._consumer
        consumer.subscribe([self._kafka.events])
        loop = asyncio.get_running_loop()
        thread = ThreadPoolExecutor(1)  # One, so that closing waits for the call that is under way.
        try:
            while True:
                polled = await loop.run_in_executor(thread, consumer.consume, _BATCH, _POLL_SECONDS)
                if messages := list(filter(self._is_sound, polled)):
                    await self._publish(self._events(messages))
                    _commit(consumer, messages)
        finally:
            await loop.run_in_executor(thread, consumer.close)
            thread.shutdown()

    def _is_sound(self, message: Message) -> bool:
        """librdkafka hands over errors, such as a missing permission, as messages. It tries again itself."""
        if not message.error():
            return True
        if (failure := self._kafka.explain(message.error())) != self._failure:
            log.warning("cannot read the events from Kafka: %s; trying again", failure)
        self._failure = failure
        return False

    def _events(self, messages: list[Message]) -> list[Event]:
        events = []
        for message in messages:
            try:
                events.append(_decode(message.value() or b""))
            except (ValueError, RecursionError) as error:
                self._skips.skip(self._kafka.events, "malformed_event", str(error), time())
        return events

    async def _publish(self, events: list[Event]) -> None:
        await self._link.connected()
        self.publisher.send_records(events)
        self.waiting = {n: event for n, event in enumerate(events) if not isinstance(event, RecordEvent)}
        while self.waiting:
            await asyncio.sleep(await self._delivery.attempt(self.waiting))


def _commit(consumer: Consumer, messages: list[Message]) -> None:
    """If it fails, some events are sent again, which their ids allow for."""
    latest = {message.partition(): message for message in messages}
    offsets = [TopicPartition(m.topic(), partition, m.offset() + 1) for partition, m in latest.items()]
    try:
        consumer.commit(offsets=offsets, asynchronous=True)
    except KafkaException as error:
        log.debug("could not commit the events' offsets: %s", error)
