"""Ride out a disk that fails."""

import asyncio
import logging
from collections.abc import Callable

from monitor.store.database import StoreError

log = logging.getLogger(__name__)

RETRY_SECONDS = 1.0


class Writer:
    """Runs writes that may raise StoreError. `problem` stays set until each job that failed has succeeded."""

    def __init__(self) -> None:
        self._failures: dict[str, str] = {}

    @property
    def problem(self) -> str | None:
        return next(iter(self._failures.values()), None)

    async def retry(self, job: str, write: Callable[[], object]) -> None:
        """Try until the write succeeds."""
        try:
            while not self.attempt(job, write):
                await asyncio.sleep(RETRY_SECONDS)
        finally:
            self._failures.pop(job, None)

    def attempt(self, job: str, write: Callable[[], object]) -> bool:
        try:
            write()
        except StoreError as error:
            self.failed(job, error)
            return False
        self.succeeded(job)
        return True

    def failed(self, job: str, error: StoreError) -> None:
        if not self._failures:
            log.error("%s; nothing is acknowledged until it is stored", error)
        self._failures[job] = str(error)

    def succeeded(self, job: str) -> None:
        if self._failures.pop(job, None) and not self._failures:
            log.info("the state is being written again")
