"""MQTT messages to Kafka records, one batch at a time.

A batch is sent only when Kafka has all of the one before. So a worker need keep just one number for a
stream and its bridge to know every copy, however much of a batch had got through before a crash.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from time import time

from monitor.cluster.ledger import Ledger
from monitor.cluster.records import FORMAT, Record, in_batches
from monitor.cluster.sender import Sender
from monitor.config import Settings
from monitor.mqtt.parser import Message
from monitor.service.inbox import Inbox
from monitor.store.retry import Writer


class _EveryTopic(frozenset[str]):
    """A bridge cannot know which topics had streams before its upgrade, so all keep their names."""

    def __contains__(self, topic: object) -> bool:
        return True


class Forwarder(Inbox):
    """The consumer of a bridge's link."""

    def __init__(self, ledger: Ledger, sender: Sender, settings: Settings) -> None:
        super().__init__(settings, Counter(), ledger.memory, _EveryTopic() if ledger.upgraded else ())
        self.forwarded_total = 0
        self.writer = Writer()
        self._ledger, self._sender = ledger, sender

    async def begin(self, session_present: bool, keeps_ids: bool) -> Sequence[str]:
        held = self.resume(self._ledger.filters, self._ledger.receipts, session_present, keeps_ids)
        await self.writer.retry("session", lambda: self._ledger.begin(session_present, held))
        return held

    async def subscribed(self, filters: Sequence[str]) -> None:
        await self.writer.retry("session", lambda: self._ledger.begin(True, filters))

    async def commit(self) -> None:
        """`take` has made it all safe."""

    async def take(self, messages: list[Message]) -> bool:
        self.backlog = len(messages)
        await self.send_unconfirmed()
        ledger, now, number = self._ledger, time(), self._ledger.next_batch()
        bridge = ledger.bridge
        records: dict[str, Record] = defaultdict(lambda: Record(FORMAT, now, bridge, number))
        receipts: list[int] = []
        for decoded, retained in self.decode(messages, receipts, now):
            for reading in decoded.readings:
                record = records[reading.series.name]
                if retained:  # Only the worker knows whether it is news.
                    record.retained.append(len(record.readings))
                record.readings.append(reading)
            for name in () if retained else decoded.gaps:
                records[name].gaps += 1
        if records or receipts or ledger.memory.changes:
            batches = in_batches(records.items())
            await self.writer.retry("batch", lambda: ledger.add(number, batches, receipts))
            await self.send_unconfirmed()
            self.forwarded_total += sum(len(record.readings) for record in records.values())
        self.backlog = 0
        return True

    async def send_unconfirmed(self) -> None:
        for batch in filter(None, self._ledger.unconfirmed):
            await self._sender.send(batch)
        self._ledger.confirm()
