"""Deliver stored events to one channel, at least once."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from functools import partial

from monitor.engine import AlarmEvent, Event, RecordEvent
from monitor.service.keeper import Keeper

log = logging.getLogger(__name__)

_FIRST_WAIT = 0.5

# Takes events by number, oldest first, and removes each that is settled. If any is left it raises
# OSError, with a message that is safe to log.
Send = Callable[[dict[int, Event]], Awaitable[None]]


def log_alarms(events: Iterable[Event]) -> None:
    for event in events:
        if isinstance(event, AlarmEvent):
            log.log(logging.WARNING if event.status == "firing" else logging.INFO, "%s", event.message)


class Delivery:
    """One channel's attempts. Each new cause of failure is logged once, and the pause after it grows."""

    def __init__(self, channel: str, send: Send, longest_wait: float) -> None:
        self._channel, self._send, self._longest_wait = channel, send, longest_wait
        self._wait, self._problem = _FIRST_WAIT, ""

    async def attempt(self, waiting: dict[int, Event]) -> float:
        """Returns the seconds to pause before the next attempt."""
        try:
            await self._send(waiting)
        except OSError as error:
            if str(error) != self._problem:
                log.warning("an alarm waits for delivery by %s: %s; trying again", self._channel, error)
            wait, self._wait, self._problem = self._wait, min(2 * self._wait, self._longest_wait), str(error)
            return wait
        self._wait, self._problem = _FIRST_WAIT, ""
        return 0.0


class Outbox:
    def __init__(
        self, keeper: Keeper, channel: str, send: Send, batch: int = 1, longest_wait: float = 30.0
    ) -> None:
        self._keeper, self._channel, self._batch = keeper, channel, batch
        self._delivery = Delivery(channel, send, longest_wait)
        self._news = asyncio.Event()
        keeper.listeners.append(self._hear)

    async def run(self) -> None:
        events, channel = self._keeper.store.alarms, self._channel
        while channel in events.channels:
            self._news.clear()
            while waiting := dict(events.undelivered(channel, self._batch)):
                numbers = set(waiting)
                pause = await self._delivery.attempt(waiting)
                if settled := numbers - waiting.keys():
                    await self._keeper.retry(channel, partial(events.delivered, channel, settled))
                await asyncio.sleep(pause)
            await self._news.wait()

    def _hear(self, events: list[Event]) -> None:
        if not all(isinstance(event, RecordEvent) for event in events):
            self._news.set()
