"""The streams of one Kafka partition: live in an engine, and stored as snapshots and a journal.

At each commit the records since the last become one page of the journal, whatever their streams.
For every `_READINGS_PER_SNAPSHOT` readings, the stream that has waited longest gets a snapshot, and
pages that no stream needs any more are deleted. So the cost of a reading does not depend on how
many streams share the partition, and snapshots never come in a burst.
"""

import logging
from collections import Counter, OrderedDict, deque
from collections.abc import Iterable
from math import inf

import msgspec

from monitor.cluster import records
from monitor.cluster.pages import JOURNAL, SNAPSHOT, Changes, Page, read_pages
from monitor.cluster.records import Record
from monitor.config import Rule, Rules
from monitor.engine import Engine, Event, dump_stream, load_stream
from monitor.engine.eviction import Eviction

log = logging.getLogger(__name__)

# A snapshot is about as large as 200 records. More would lengthen recovery and save little.
_READINGS_PER_SNAPSHOT = 256
_BRIDGES_REMEMBERED = 8
_EVICTED = b""  # in the journal, in the place of a record


class _Snapshot(msgspec.Struct, gc=False):
    stream: bytes
    batches: dict[str, int]


class _Journal(msgspec.Struct, gc=False):
    rules: tuple[Rule, ...]  # those under which the records were counted
    records: list[tuple[int, str, bytes]]  # offset, key, value


_encode = msgspec.msgpack.Encoder().encode
_decode_snapshot = msgspec.msgpack.Decoder(_Snapshot).decode
_decode_journal = msgspec.msgpack.Decoder(_Journal).decode


class Partition:
    """No I/O and no clock: the same records give the same state and events on any worker."""

    def __init__(
        self,
        rules: Rules,
        stored: Iterable[tuple[bytes, bytes]],
        skipped: Counter[str],
        with_records: bool,
        idle_after: float = inf,
    ) -> None:
        self.engine = Engine(rules, records=False)
        self._eviction = Eviction(self.engine, idle_after)
        self.position = -1  # the offset of the latest record counted
        self._batches: dict[str, dict[str, int]] = {}  # by stream, the latest batch of each bridge
        self._untuned: set[str] = set()  # streams that have had no record under today's rules
        self._unsaved: OrderedDict[str, int] = OrderedDict()  # the first offset that the snapshot lacks
        self._snapshots: dict[str, Page] = {}
        self._journal: deque[Page] = deque()
        self._obsolete: list[Page] = []
        self._tail: list[tuple[int, str, bytes]] = []
        self._credit = 0  # readings since the last snapshot
        self._recovering = True
        self._recover(stored)
        self._follow(rules)
        streams = self.engine.streams
        self._stale_alarms = {name for name, s in streams.items() if s.alarm and self.engine.outdated(s)}
        self._credit = 0
        self._recovering = False
        self.engine.records, self.engine.skipped = with_records, skipped

    def take(self, offset: int, name: str, record: Record, value: bytes) -> list[Event]:
        """Count a record, unless it is a copy. `value` is the record as it came."""
        if offset <= self.position:
            self.engine.skipped["replayed"] += len(record.readings)
            return []
        if record.bridge and record.batch <= self._batches.get(name, {}).get(record.bridge, -1):
            self.engine.skipped["redelivered"] += len(record.readings)
            return []
        events = self._apply(offset, name, record)
        if name in self.engine.streams:
            self.position = offset
            self._tail.append((offset, name, value))
        return events

    def due(self, now: float) -> list[str]:
        """The streams that need a record, if only one that tells the time.

        An alarm must not wait for a reading to learn of new rules: an ignored stream gets none.
        """
        self._stale_alarms &= self._untuned
        return [*self.engine.overdue(now), *self._stale_alarms]

    def make_room(self, offset: int, name: str, now: float) -> bool:
        """Evict an idle stream with few readings, if there is one, before taking a new stream's record."""
        if offset <= self.position:
            return False
        self.engine.max_streams = len(self.engine.streams)
        evicted = self._eviction.choose([name], now)
        self.engine.max_streams = None
        for victim in evicted:
            self._evict(victim)
            self._tail.append((offset, victim, _EVICTED))
        return bool(evicted)

    def changes(self) -> Changes:
        """What to store, so that a new `Partition` equals this one. Each change is given once."""
        changes = Changes([], [])
        if not self._tail:
            return changes
        self.position = max(self.position, self._tail[-1][0])
        journal = _encode(_Journal(self.engine.rules.rules, self._tail))
        page = changes.write(JOURNAL, self._tail[0][0], self.position, "", journal)
        if page in self._obsolete:  # An earlier owner died while it wrote this very page.
            self._obsolete.remove(page)
        self._journal.append(page)
        self._tail = []
        due, self._credit = divmod(self._credit, _READINGS_PER_SNAPSHOT)
        for _ in range(min(due, len(self._unsaved))):
            name, _offset = self._unsaved.popitem(last=False)
            snapshot = _encode(_Snapshot(dump_stream(self.engine.streams[name]), self._batches.get(name, {})))
            self._supersede(changes.write(SNAPSHOT, self.position, self.position, name, snapshot))
        needed_from = next(iter(self._unsaved.values()), self.position + 1)
        while self._journal and self._journal[0].last < needed_from:
            self._obsolete.append(self._journal.popleft())
        changes.deleted.extend(key for old in self._obsolete for key in old.part_keys())
        self._obsolete = []
        return changes

    def _apply(self, offset: int, name: str, record: Record) -> list[Event]:
        engine, now = self.engine, record.arrived
        events: list[Event] = []
        if name in self._untuned:
            events += self._retune(name)
        if record.retained:
            events += self._update_with_retained(record)
        else:
            events += engine.update(record.readings, now)
        stream = engine.streams.get(name)
        if stream is None:
            return events
        stream.skipped += record.gaps
        if not record.readings and not record.gaps:
            events += engine.release([name], now)
        if record.bridge:
            self._note_batch(name, record)
        self._unsaved.setdefault(name, offset)
        self._credit += len(record.readings) or 1
        return events

    def _update_with_retained(self, record: Record) -> list[Event]:
        events, retained = [], set(record.retained)
        for position, reading in enumerate(record.readings):
            readings = self.engine.news([reading]) if position in retained else [reading]
            events += self.engine.update(readings, record.arrived)
        return events

    def _note_batch(self, name: str, record: Record) -> None:
        batches = self._batches.setdefault(name, {})
        batches[record.bridge] = record.batch
        if len(batches) > _BRIDGES_REMEMBERED:
            del batches[next(iter(batches))]

    def _follow(self, rules: Rules) -> None:
        """Each stream takes them on at its next record, so that the journal can repeat it."""
        self.engine.rules = rules
        self._untuned = set(self.engine.streams)

    def _retune(self, name: str) -> list[Event]:
        self._untuned.remove(name)
        stream = self.engine.streams[name]
        if not (changed := self.engine.outdated(stream)):
            return []
        if not self._recovering:
            log.info("%s takes on a new %s, and keeps its records", name, " and ".join(changed))
        return self.engine.bring_up_to_date(stream)

    def _evict(self, name: str) -> None:
        if name in self.engine.streams:
            self.engine.drop(name)
        self._batches.pop(name, None)
        self._unsaved.pop(name, None)
        self._untuned.discard(name)
        if snapshot := self._snapshots.pop(name, None):
            self._obsolete.append(snapshot)

    def _supersede(self, snapshot: Page) -> None:
        if earlier := self._snapshots.get(snapshot.stream):
            self._obsolete.append(earlier)
        self._snapshots[snapshot.stream] = snapshot

    def _recover(self, stored: Iterable[tuple[bytes, bytes]]) -> None:
        for page, content in read_pages(stored):
            if content is None:
                self._obsolete.append(page)
            elif page.kind == SNAPSHOT:
                snapshot = _decode_snapshot(content)
                self.engine.adopt(load_stream(snapshot.stream))
                self._batches[page.stream] = snapshot.batches
                self._supersede(page)
            else:
                self._rerun(page, _decode_journal(content))
        self.position = max([self.position, *(page.last for page in self._snapshots.values())])

    def _rerun(self, page: Page, journal: _Journal) -> None:
        """The events of these records reached Kafka before the page did, so they are dropped here."""
        if not self._journal or journal.rules != self.engine.rules.rules:
            self._follow(Rules(journal.rules))
        self._journal.append(page)
        for offset, name, value in journal.records:
            snapshot = self._snapshots.get(name)
            if offset <= self.position or (snapshot and offset <= snapshot.last):
                continue
            if value == _EVICTED:
                self._evict(name)
            else:
                self._apply(offset, name, records.decode(name, value))
        self.position = max(self.position, page.last)
