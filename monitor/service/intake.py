"""Messages to journal entries, each counted once."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from time import time

from monitor.config import Settings
from monitor.ingest.payloads import REASONS, Decoded, Decoder
from monitor.mqtt.parser import DUP, RETAIN, SECOND_COPY, Message
from monitor.service.home_assistant import discovery_topics
from monitor.service.keeper import Keeper
from monitor.service.skips import Skips
from monitor.store.journal import Entry
from monitor.store.receipts import Receipts, receipt_for

log = logging.getLogger(__name__)

ENGINE_REASONS = ("ignored", "out_of_range", "repeat", "retained", "stream_limit")


class Reception:
    """What the service and the cluster's bridge both do with messages: decode those that are new."""

    def __init__(self, settings: Settings, skipped: Counter[str]) -> None:
        self.messages_total = 0
        self.sessions_lost = 0
        self.skips = Skips(skipped)
        self.skips.counts.update(dict.fromkeys((*REASONS, "redelivered"), 0))
        self._decoder = Decoder(settings.stream_rules(), settings.payload_limits())
        self._own_topics = (settings.prefix + "/", Settings().prefix + "/", discovery_topics(settings))
        self._oversize = bytes(settings.max_payload_bytes + 1)  # Stands in for a payload that was not kept.

    def resume(
        self, stored: Sequence[str], session_present: bool, filters: Sequence[str]
    ) -> tuple[Sequence[str], tuple[str, ...]]:
        """The filters that the broker's session may hold from before, and those it may hold from now on."""
        if stored and not session_present:
            self.sessions_lost += 1
            log.warning("the broker forgot our session: messages sent while we were away are lost")
        earlier = stored if session_present else ()
        return earlier, tuple(dict.fromkeys((*earlier, *filters)))

    def decode(
        self, messages: list[Message], stored: Receipts, receipts: list[int], now: float
    ) -> Iterator[tuple[Decoded, int]]:
        """What each new message holds, and whether it is retained. Its receipt is added to `receipts`."""
        decode, silent, own_topics = self._decoder.decode, self.skips.topics, self._own_topics
        for message in messages:
            topic, payload = message.topic, message.payload
            wanted = not (topic.startswith(own_topics) or message.flags & SECOND_COPY)
            self.messages_total += wanted
            if message.packet_id:  # Wanted or not: receipts lapse by count, so each packet id needs one.
                receipt = receipt_for(message.packet_id, topic, payload or b"")
                if message.flags & DUP and (receipt in stored or receipt in receipts):
                    self.skips.counts["redelivered"] += 1
                    continue
                receipts.append(receipt)
            if not wanted:
                continue
            decoded = decode(topic, self._oversize if payload is None else payload)
            if decoded.reason:
                self.skips.skip(topic, decoded.reason, decoded.detail, now)
            elif topic in silent and silent[topic].reason != "stream_limit":
                del silent[topic]
            if decoded.broken_lines:
                self.skips.skip_lines(topic, decoded.broken_lines)
            yield decoded, message.flags & RETAIN


class Intake(Reception):
    def __init__(self, keeper: Keeper, settings: Settings) -> None:
        super().__init__(settings, keeper.store.engine.skipped)
        self.backlog = 0  # messages that wait for the disk
        self.skips.counts.update(dict.fromkeys(ENGINE_REASONS, 0))
        self._keeper, self._store = keeper, keeper.store

    async def begin(self, session_present: bool, filters: Sequence[str]) -> Sequence[str]:
        earlier, held = self.resume(self._store.profile.filters, session_present, filters)
        if not session_present:
            entry = self._store.entry(time())
            entry.new_session = True
            self._store.step(entry)
        await self._keeper.commit()
        await self._keeper.insist("profile", lambda: self._store.save_profile(filters=held))
        return earlier

    async def take(self, messages: list[Message]) -> None:
        entry = self._store.entry(time())
        receipts: list[int] = []
        redelivered = self.skips.counts["redelivered"]
        for decoded, retained in self.decode(messages, self._store.receipts, receipts, entry.now):
            if retained:
                entry = self._step(entry)  # What came before it decides whether it is news.
                entry.readings += filter(self._store.engine.is_news, decoded.readings)
                self.skips.counts["retained"] += len(decoded.readings) - len(entry.readings)
            else:
                entry.readings += decoded.readings
                entry.gaps += decoded.gaps
        entry.receipts = receipts
        self._step(entry)
        owed = receipts or self.skips.counts["redelivered"] > redelivered
        # QoS 0 owes the broker nothing, so without an alarm it can wait for the keeper's next commit.
        if owed or self._store.urgent or self._keeper.problem:
            self.backlog = len(messages)
            await self._keeper.commit()
            self.backlog = 0

    def _step(self, entry: Entry) -> Entry:
        """Apply the entry, and start the next."""
        if entry.readings or entry.receipts or entry.gaps:
            offered = entry.readings
            self._store.step(entry)
            if len(entry.readings) < len(offered):
                engine = self._store.engine
                detail = (
                    f"already watching {len(engine.streams)} streams; raise `max_streams`, or `reset` some"
                )
                for topic in {r.series.topic for r in offered if r.series.name not in engine.streams}:
                    self.skips.explain(topic, "stream_limit", detail, entry.now)
        return self._store.entry(entry.now)
