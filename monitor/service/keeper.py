"""Flush, commit and checkpoint the store on the event loop."""

import asyncio
import logging
from collections.abc import Callable
from time import monotonic, time

from monitor.engine import Event
from monitor.engine.eviction import FEW_READINGS
from monitor.store import Store, StoreError
from monitor.store.retry import RETRY_SECONDS, Writer

log = logging.getLogger(__name__)

_TICK = 0.1
_WARN_EVERY = 600.0


class Keeper(Writer):
    """Each listener hears of events once they are on disk."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        self.listeners: list[Callable[[list[Event]], None]] = []
        self._evictions_told, self._next_warning = 0, 0.0

    def flush(self) -> bool:
        """Try once to have the steps outlive the process. It is cheap, and allows no acknowledgement."""
        return self.attempt("commit", self.store.commit if self.problem else self.store.flush)

    async def commit(self) -> None:
        await self.retry("commit", self.store.commit)

    def attempt(self, job: str, write: Callable[[], object]) -> bool:
        if written := super().attempt(job, write):
            self.tell()
        return written

    def tell(self) -> None:
        """Pass on the events that have been written since the last call."""
        if events := self.store.safe_events():
            for listener in self.listeners:
                listener(events)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_TICK)
            self.store.tick(time())
            if not self.flush():
                await asyncio.sleep(RETRY_SECONDS)
            elif self.store.checkpoints.due():
                await self._checkpoint()
            self._warn_of_evictions()

    async def watch_folder(self) -> None:
        """Raises StateLost, which ends the service."""
        while True:
            await asyncio.sleep(RETRY_SECONDS)
            self.store.check_folder()

    async def _checkpoint(self) -> None:
        try:
            for _ in self.store.checkpoint_in_steps():
                self.store.flush()
                self.tell()
                await asyncio.sleep(0.001)
        except StoreError as error:
            self.failed("checkpoint", error)
            await asyncio.sleep(RETRY_SECONDS)
        else:
            self.succeeded("checkpoint")

    def _warn_of_evictions(self) -> None:
        if self.store.evicted > self._evictions_told and monotonic() >= self._next_warning:
            log.warning(
                "at `max_streams`, evicted %d idle streams with at most %d readings to make room "
                "for new ones; if these are one-off ids, `ignore` them",
                self.store.evicted - self._evictions_told,
                FEW_READINGS,
            )
            self._evictions_told, self._next_warning = self.store.evicted, monotonic() + _WARN_EVERY
