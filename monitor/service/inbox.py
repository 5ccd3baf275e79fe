"""What the service and the cluster's bridge both do with messages: decode those that are new."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from prometheus_client import Metric

from monitor.config import Settings
from monitor.ingest.payloads import REASONS, Decoded, Decoder, Memory
from monitor.mqtt.events import EventPublisher
from monitor.mqtt.link import Link
from monitor.mqtt.parser import DUP, RETAIN, SECOND_COPY, Message
from monitor.service.home_assistant import discovery_topics
from monitor.service.metrics import metric
from monitor.service.skips import Skips
from monitor.store.receipts import TIMED, Receipts, Redeliveries, receipt_for

log = logging.getLogger(__name__)


class Inbox:
    """`memory` and `older` are the decoder's."""

    def __init__(
        self, settings: Settings, skipped: Counter[str], memory: Memory, older: Collection[str]
    ) -> None:
        self.messages_total = 0
        self.sessions_lost = 0
        self.backlog = 0  # messages that wait for a write to end
        self.skips = Skips(skipped)
        self.skips.counts.update(dict.fromkeys((*REASONS, "redelivered"), 0))
        self._own_topics = (settings.prefix + "/", Settings().prefix + "/", discovery_topics(settings))
        self._oversize = bytes(settings.max_payload_bytes + 1)  # Stands in for a payload that was not kept.
        self._limits, self._memory, self._older = settings.payload_limits(), memory, older
        self._redeliveries = Redeliveries(Receipts(), keeps_ids=False)
        self.reload(settings)

    def reload(self, settings: Settings) -> None:
        """Decode under new rules."""
        self.decoder = Decoder(settings.stream_rules(), self._limits, self._memory, self._older)

    def resume(
        self, filters: Sequence[str], receipts: Receipts, session_present: bool, keeps_ids: bool
    ) -> Sequence[str]:
        """Start on a connection, given what is stored. Returns the filters that its session holds."""
        if filters and not session_present:
            self.sessions_lost += 1
            log.warning("the broker forgot our session: messages sent while we were away are lost")
        self._redeliveries = Redeliveries(receipts if session_present else Receipts(), keeps_ids)
        return filters if session_present else ()

    def decode(
        self, messages: list[Message], receipts: list[int], now: float
    ) -> Iterator[tuple[Decoded, int]]:
        """What each new message holds, and whether it is retained. It fills the empty `receipts`."""
        decode, silent, own_topics = self.decoder.decode, self.skips.topics, self._own_topics
        redeliveries = self._redeliveries
        all_new = redeliveries.needs_flag and not any(message.flags & DUP for message in messages)
        for message in messages:
            topic, payload = message.topic, message.payload
            wanted = not (topic.startswith(own_topics) or message.flags & SECOND_COPY)
            self.messages_total += wanted
            if message.packet_id:  # Wanted or not: receipts lapse by count, so each packet id needs one.
                receipt = receipt_for(message.packet_id, topic, payload or b"")
                if not all_new and redeliveries.is_copy(receipt, message.flags & DUP):
                    self.skips.counts["redelivered"] += 1
                    continue
                receipts.append(receipt)
            if not wanted:
                continue
            decoded = decode(topic, self._oversize if payload is None else payload)
            for reading in decoded.readings if message.packet_id else ():
                if reading.time is not None:
                    receipts[-1] |= TIMED
                    break
            if decoded.reason:
                self.skips.skip(topic, decoded.reason, decoded.detail, now)
            elif topic in silent and silent[topic].reason != "stream_limit":
                del silent[topic]
            if decoded.broken_lines:
                self.skips.skip_lines(topic, decoded.broken_lines)
            if decoded.notices:
                for notice in decoded.notices:
                    log.warning("%s: %s To settle it, add to the config file:\n%s", *notice)
            yield decoded, message.flags & RETAIN
        if all_new:
            redeliveries.add_new(receipts)


def broker_metrics(
    inbox: Inbox, link: Link, publisher: EventPublisher, waiting: dict[str, int]
) -> Iterator[Metric]:
    """`waiting` counts the undelivered events of each channel."""
    yield metric("messages_total", "Messages received, our own left out.", inbox.messages_total)
    yield inbox.skips.metric()
    yield metric("connected", "1 while connected to the broker.", link.connection is not None)
    yield metric("backlog", "Messages received that wait for the disk, or for Kafka.", inbox.backlog)
    yield metric("outbox", "Events that wait for delivery.", waiting, "channel")
    yield metric("mqtt_rejected_total", "Events that the broker kept refusing.", publisher.given_up)
    yield metric("sessions_lost_total", "Times the broker forgot our session.", inbox.sessions_lost)
