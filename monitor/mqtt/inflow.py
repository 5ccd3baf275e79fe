"""One connection's messages on their way to the consumer, and the acknowledgements on their way back."""

import asyncio
from collections.abc import Sequence
from time import monotonic
from typing import Protocol

from monitor.mqtt.connection import Connection
from monitor.mqtt.gathering import Gathering
from monitor.mqtt.holding import Holding
from monitor.mqtt.parser import DUP, RETAIN, SECOND_COPY, Message
from monitor.mqtt.subscriptions import Subscriptions

_LOOK_SECONDS = 0.05
_LONGEST_CATCHING_UP = 2.0  # since the last queued message with a retain flag; a busy feed never pauses


class Consumer(Protocol):
    async def begin(self, session_present: bool, keeps_ids: bool) -> Sequence[str]:
        """A connection is up. Returns the filters that the session holds from before."""

    async def subscribed(self, filters: Sequence[str]) -> None:
        """The session now holds these."""

    async def take(self, messages: list[Message]) -> bool:
        """Returns whether `commit` should follow at once."""

    async def commit(self) -> None:
        """Return only once all that was taken is safe: it is acknowledged next."""


class Inflow:
    def __init__(self, connection: Connection, consumer: Consumer, subscriptions: Subscriptions) -> None:
        self.may_hold = False  # Until we are subscribed, the broker's answer may be waiting on us.
        self._connection, self._consumer, self._subscriptions = connection, consumer, subscriptions
        self._holding = Holding(connection.terms.receive_maximum)  # Brokers use one window both ways.
        self._held = asyncio.Event()
        self._in_order = asyncio.Lock()
        self._catching_up = connection.session_present and not connection.v5
        self._batches, self._flagged_at = 0, monotonic()

    async def pump(self) -> None:
        """Until the connection breaks."""
        holding, gathering = self._holding, Gathering()
        while True:
            messages = await self._connection.receive()
            if not messages:
                continue
            self._correct_flags(messages)
            urgent = await self._consumer.take(messages)
            if packet_ids := [message.packet_id for message in messages if message.packet_id]:
                holding.add(packet_ids, monotonic())
            if urgent or holding.due(monotonic()) or (packet_ids and not self.may_hold):
                await self.acknowledge()
            elif packet_ids:
                self._held.set()
            if pause := gathering.pause(len(messages), len(packet_ids), monotonic()):
                await asyncio.sleep(pause)

    async def acknowledge_when_due(self) -> None:
        while True:
            await self._held.wait()
            await asyncio.sleep(_LOOK_SECONDS)
            if self._holding.due(monotonic()):
                await self.acknowledge()
            if not self._holding.packet_ids:
                self._held.clear()

    async def acknowledge(self) -> None:
        async with self._in_order:
            packet_ids = self._holding.release(monotonic())
            await self._consumer.commit()
            if packet_ids:
                self._connection.acknowledge(packet_ids)
                self._holding.sent(monotonic())

    async def catch_up(self) -> None:
        """Let the session's queue arrive before we subscribe, which makes the broker repeat what it retains.

        aedes and amqtt flag queued messages as retained too, so only the moment tells the two apart.
        """
        batches = None
        while self._catching_up and batches != self._batches:
            batches = self._batches
            await asyncio.sleep(_LOOK_SECONDS)
            await self._connection.round_trip()
            if monotonic() - self._flagged_at > _LONGEST_CATCHING_UP:
                break
        self._catching_up = False

    def _correct_flags(self, messages: list[Message]) -> None:
        if len(self._subscriptions.granted) > 1:
            for message in filter(self._subscriptions.is_second_copy, messages):
                message.flags |= SECOND_COPY
        if not self._catching_up:
            return
        self._batches += 1
        for message in messages:
            if message.flags & DUP:  # Neither of those two sets it. What is flagged here was really retained.
                self._catching_up = False
                return
            if message.flags & RETAIN and message.packet_id:
                message.flags &= ~RETAIN
                self._flagged_at = monotonic()
