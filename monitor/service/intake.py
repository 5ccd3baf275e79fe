"""Messages to steps of the journal, each counted once."""

import asyncio
from collections.abc import Mapping, Sequence
from time import time

from monitor.config import Settings
from monitor.mqtt.parser import Message
from monitor.service.inbox import Inbox
from monitor.service.keeper import Keeper
from monitor.store.journal import Step

ENGINE_REASONS = ("ignored", "out_of_range", "repeat", "resent", "retained", "sentinel", "stream_limit")
_HELD_SECONDS = 0.01


class Intake(Inbox):
    """The consumer of the service's link."""

    def __init__(self, keeper: Keeper, settings: Settings) -> None:
        engine = keeper.store.engine
        older = {s.series.topic for s in engine.streams.values() if not s.series.name.endswith("}")}
        super().__init__(settings, engine.skipped, keeper.store.memory, older)
        self.skips.counts.update(dict.fromkeys(ENGINE_REASONS, 0))
        self._keeper, self._store = keeper, keeper.store
        self._uncommitted = 0

    async def begin(self, session_present: bool, keeps_ids: bool) -> Sequence[str]:
        held = self.resume(self._store.profile.filters, self._store.receipts, session_present, keeps_ids)
        if not session_present:
            step = self._store.entry(time())
            step.new_session = True
            self._store.step(step)
        await self.commit()
        await self.subscribed(held)
        return held

    async def subscribed(self, filters: Sequence[str]) -> None:
        await self._keeper.retry("profile", lambda: self._store.save_profile(filters=tuple(filters)))

    async def take(self, messages: list[Message]) -> bool:
        while self._store.held_topics and any(m.topic in self._store.held_topics for m in messages):
            await asyncio.sleep(_HELD_SECONDS)
        step = self._store.entry(time())
        receipts: list[int] = []
        for decoded, retained in self.decode(messages, receipts, step.now):
            if retained:
                step = self._apply(step)  # What came before it decides whether it is news.
                step.readings += self._store.engine.news(decoded.readings)
            else:
                step.readings += decoded.readings
                step.gaps += decoded.gaps
            if decoded.withdrawn:
                step = self._withdraw(decoded.withdrawn, self._apply(step))
        step.receipts = receipts
        self._apply(step)
        self._uncommitted += len(messages)
        return bool(self._store.urgent or self._keeper.problem)

    async def commit(self) -> None:
        self._store.mark_acknowledging()
        self.backlog, self._uncommitted = self._uncommitted, 0
        await self._keeper.commit()
        self.backlog = 0

    def _withdraw(self, merged: Mapping[str, int], step: Step) -> Step:
        """Drop young streams that proved to be several devices'. Their readings came again, renamed."""
        streams = self._store.engine.streams
        step.withdrawn = [
            name for name, most in merged.items() if name in streams and streams[name].lists.n <= most
        ]
        return self._apply(step)

    def _apply(self, step: Step) -> Step:
        """Apply the step, and start the next."""
        if step.readings or step.receipts or step.gaps or step.withdrawn:
            offered = step.readings
            self._store.step(step)
            if len(step.readings) < len(offered):
                engine = self._store.engine
                detail = (
                    f"already watching {len(engine.streams)} streams; raise `max_streams`, or `reset` some"
                )
                for topic in {r.series.topic for r in offered if r.series.name not in engine.streams}:
                    self.skips.explain(topic, "stream_limit", detail, step.now)
        return self._store.entry(step.now)
