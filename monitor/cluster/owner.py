"""The sink in which a worker's dataframe ends: it holds the partitions that Kafka has assigned."""

import logging
import struct
from collections.abc import Callable
from time import monotonic, time
from typing import Any, cast

import msgspec
from quixstreams.internal_producer import InternalProducer
from quixstreams.sinks import BaseSink
from quixstreams.state.base import Store
from quixstreams.state.rocksdb import RocksDBStorePartition

from monitor.cluster import records
from monitor.cluster.changelog import Changelog, wait_for_kafka
from monitor.cluster.kafka import Kafka
from monitor.cluster.partition import Partition
from monitor.config import Settings
from monitor.config.spans import parse_seconds
from monitor.engine import Event, RecordEvent, Stream
from monitor.errors import InputError
from monitor.service.outbox import log_alarms
from monitor.service.skips import Skips

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_ASK_AGAIN_SECONDS = 30
_MOST_NAMED = 4 << 20  # characters of names in the record events that one Kafka record gives

_encode_event = msgspec.json.Encoder().encode


class Owner(BaseSink):
    """Quix calls `add` for each record, and `flush` before it commits their offsets."""

    def __init__(
        self,
        settings: Settings,
        kafka: Kafka,
        skips: Skips,
        store: Store,
        producer: InternalProducer,
        is_ahead: Callable[[int, int], bool],
    ) -> None:
        super().__init__(on_client_connect_success=lambda: None)
        self.partitions: dict[int, Partition] = {}
        self.records_total = 0
        self._settings, self._kafka, self._skips = settings, kafka, skips
        self._store, self._producer, self._is_ahead = store, producer, is_ahead
        self._rules = settings.stream_rules()
        self._changelogs: dict[int, Changelog] = {}
        self._asked: dict[str, float] = {}  # streams for which the time is on its way, and since when
        self._next_tick = 0.0

    @property
    def loading(self) -> bool:
        return len(self.partitions) < len(self._store.partitions)

    def streams(self) -> list[Stream]:
        """Safe from another thread: each `list` is one step of the interpreter."""
        return [s for owned in list(self.partitions.values()) for s in list(owned.engine.streams.values())]

    def add(
        self, value: Any, key: Any, timestamp: int, headers: Any, topic: str, partition: int, offset: int
    ) -> None:
        self.records_total += 1
        try:
            if not key:
                raise ValueError("it has no key")
            name = key.decode()
            record = records.decode(name, value or b"")
        except records.NewerFormat:
            raise
        except ValueError as error:
            detail = f"partition {partition}, offset {offset}: {error}"
            self._skips.skip(topic, "malformed_record", detail, time())
            return
        owned = self.partitions.get(partition) or self._load(partition)
        if name not in owned.engine.streams and not self._has_room(owned, offset, record):
            return
        if not record.readings:
            self._asked.pop(name, None)
        allowance = _MOST_NAMED // len(name)
        for event in owned.take(offset, name, record, value):
            if not isinstance(event, RecordEvent) or (allowance := allowance - 1) >= 0:
                self._emit(name, event)

    def flush(self) -> None:
        """Events first: once the state is stored, nobody will count their records again."""
        changed = {n: changes for n, owned in self.partitions.items() if (changes := owned.changes()).written}
        wait_for_kafka(self._producer)
        for number, changes in changed.items():
            self._changelogs[number].send(changes)
        wait_for_kafka(self._producer)
        for number in changed:
            self._changelogs[number].settle()

    def tick(self) -> None:
        """Call it between records, once the changelogs are read."""
        if monotonic() < self._next_tick:
            return
        if waiting := self._store.partitions.keys() - self.partitions.keys():
            self._load(min(waiting))  # One at a time, so that Kafka is polled in between.
            return
        self._next_tick = monotonic() + _TICK_SECONDS
        self._send_the_time(time())

    def drop_all(self) -> None:
        """Quix uses Kafka's eager protocol, in which every rebalance takes all partitions away."""
        self.partitions, self._changelogs, self._asked = {}, {}, {}

    def _send_the_time(self, now: float) -> None:
        """Held readings and new rules wait for it. It comes through the topic, so that a rerun agrees."""
        for number, owned in self.partitions.items():
            for name in owned.due(now):
                if name not in self._asked or monotonic() - self._asked[name] > _ASK_AGAIN_SECONDS:
                    self._asked[name] = monotonic()
                    value = records.encode(records.Record(records.FORMAT, now))
                    self._producer.produce(self._kafka.readings, value, name, partition=number)

    def _has_room(self, owned: Partition, offset: int, record: records.Record) -> bool:
        held = sum(len(each.engine.streams) for each in self.partitions.values())
        if held < self._settings.max_streams or not record.readings:
            return True
        if owned.make_room(offset, record.readings[0].series.name, record.arrived):
            if self._skips.due("evicted"):
                log.warning("at `max_streams`, idle streams with few readings are evicted to make room")
            return True
        self._skips.counts["stream_limit"] += len(record.readings)
        detail = f"this worker already watches {held} streams; raise `max_streams`, or add workers"
        self._skips.explain(record.readings[0].series.topic, "stream_limit", detail, time())
        return False

    def _emit(self, name: str, event: Event) -> None:
        self._producer.produce(self._kafka.events, _encode_event(event), name)
        log_alarms([event])

    def _load(self, number: int) -> Partition:
        changelog = Changelog(cast(RocksDBStorePartition, self._store.partitions[number]), self._producer)
        try:
            with_records, idle_after = (
                self._settings.publish_records,
                parse_seconds(self._settings.idle_after),
            )
            owned = Partition(self._rules, changelog.items(), self._skips.counts, with_records, idle_after)
        except (ValueError, struct.error) as error:
            raise InputError(f"cannot use the state of partition {number}: {error}") from None
        if owned.position >= 0 and self._is_ahead(number, owned.position):
            raise InputError(
                f"the state of partition {number} is ahead of the topic {self._kafka.readings}; if the topic "
                "was made anew, delete its changelog topic and the workers' state folders too"
            )
        self._changelogs[number], self.partitions[number] = changelog, owned
        log.info("took partition %d, with %d streams", number, len(owned.engine.streams))
        return owned
