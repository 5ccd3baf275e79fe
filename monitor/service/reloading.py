"""SIGHUP: take on the config file's rules without a restart."""

import asyncio
import logging
import signal
from collections.abc import Callable

from monitor.config import Settings
from monitor.config.rules import Tuning
from monitor.errors import InputError
from monitor.service.service import Service
from monitor.store import StoreError
from monitor.store.settings import adopt_rules

log = logging.getLogger(__name__)

_RELOADED = ("rules", *Tuning.__struct_fields__)


class Reloader:
    def __init__(self, started_with: Settings, reread: Callable[[], Settings] | None) -> None:
        self._started_with, self._reread = started_with, reread
        self._asked = asyncio.Event()

    def listen(self) -> None:
        """A signal that comes during start-up is answered after it."""
        if self._reread and hasattr(signal, "SIGHUP"):
            loop = asyncio.get_running_loop()
            signal.signal(
                signal.SIGHUP, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(self._asked.set)
            )

    async def run(self, service: Service) -> None:
        while await self._asked.wait() and self._reread:
            self._asked.clear()
            try:
                settings = self._reread()
                adopt_rules(service.store, settings.stream_rules())
            except InputError as error:
                log.error("the rules were not reloaded, and the old ones stay: %s", error)
                continue
            service.intake.reload(settings)
            try:
                await service.retune()
            except StoreError as error:
                log.error("%s; some streams keep their old rules until the next reload or start", error)
                continue
            log.info("reloaded the rules")
            self._warn_of_others(settings)

    def _warn_of_others(self, settings: Settings) -> None:
        keys = (key for key in Settings.__struct_fields__ if key not in _RELOADED)
        if changed := [
            f"`{key}`" for key in keys if getattr(settings, key) != getattr(self._started_with, key)
        ]:
            log.warning("a restart is needed for the new %s", ", ".join(changed))
