"""Messages to journal entries, each counted once."""

from collections.abc import Sequence
from time import time

from monitor.config import Settings
from monitor.mqtt.parser import Message
from monitor.service.inbox import Inbox
from monitor.service.keeper import Keeper
from monitor.store.journal import Entry
from monitor.store.receipts import ACKNOWLEDGING

ENGINE_REASONS = ("ignored", "out_of_range", "repeat", "retained", "stream_limit")


class Intake(Inbox):
    """The consumer of the service's link."""

    def __init__(self, keeper: Keeper, settings: Settings) -> None:
        super().__init__(settings, keeper.store.engine.skipped)
        self.skips.counts.update(dict.fromkeys(ENGINE_REASONS, 0))
        self._keeper, self._store = keeper, keeper.store
        self._uncommitted = 0

    async def begin(self, session_present: bool, keeps_ids: bool) -> Sequence[str]:
        held = self.resume(self._store.profile.filters, self._store.receipts, session_present, keeps_ids)
        if not session_present:
            entry = self._store.entry(time())
            entry.new_session = True
            self._store.step(entry)
        await self.commit()
        await self.subscribed(held)
        return held

    async def subscribed(self, filters: Sequence[str]) -> None:
        await self._keeper.insist("profile", lambda: self._store.save_profile(filters=tuple(filters)))

    async def take(self, messages: list[Message]) -> bool:
        entry = self._store.entry(time())
        receipts: list[int] = []
        for decoded, retained in self.decode(messages, receipts, entry.now):
            if retained:
                entry = self._step(entry)  # What came before it decides whether it is news.
                entry.readings += filter(self._store.engine.is_news, decoded.readings)
                self.skips.counts["retained"] += len(decoded.readings) - len(entry.readings)
            else:
                entry.readings += decoded.readings
                entry.gaps += decoded.gaps
        entry.receipts = receipts
        self._step(entry)
        self._uncommitted += len(messages)
        return bool(self._store.urgent or self._keeper.problem)

    async def commit(self) -> None:
        entry = self._store.entry(time())
        entry.receipts = [ACKNOWLEDGING]
        self._store.step(entry)
        self.backlog, self._uncommitted = self._uncommitted, 0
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
