"""An answer that is too costly to work out for each poll."""

import asyncio
from collections.abc import Callable, Coroutine
from time import monotonic
from typing import Generic, TypeVar

T = TypeVar("T")

_LEAST_SECONDS = 3.0
_REST_PER_WORK = 100  # So it takes a hundredth of the service's time at most.


class Occasional(Generic[T]):
    """Gives the last result at once, and renews it in the background while anyone asks."""

    def __init__(self, work: Callable[[], Coroutine[None, None, list[T]]]) -> None:
        self._work = work
        self._result: list[T] = []
        self._due = 0.0
        self._task: asyncio.Task[None] | None = None

    def get(self) -> list[T]:
        if monotonic() >= self._due and (self._task is None or self._task.done()):
            self._task = asyncio.create_task(self._renew())
        return self._result

    async def _renew(self) -> None:
        began = monotonic()
        try:
            self._result = await self._work()
        finally:
            self._due = monotonic() + max(_LEAST_SECONDS, _REST_PER_WORK * (monotonic() - began))
