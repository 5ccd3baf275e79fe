"""Stay connected and subscribed for ever."""

import asyncio
import logging
import random
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

from monitor.config import Settings
from monitor.mqtt import refusals
from monitor.mqtt.connection import Connection
from monitor.mqtt.dialer import Dialer
from monitor.mqtt.inflow import Consumer, Inflow
from monitor.mqtt.packets import NEVER
from monitor.mqtt.subscriptions import Subscriptions, subscription_id

log = logging.getLogger(__name__)

_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0
_REMIND_SECONDS = 300
_RESUBSCRIBE_SECONDS = 10
_LEAVE_SECONDS = 2
_READ_ONLY = "if this account may not publish, set `publish = false`"


class Link:
    """`status_topic` gets a retained `online`, and `offline` on leaving or by last will."""

    def __init__(self, settings: Settings, client_id: str, status_topic: str | None) -> None:
        self.settings = settings
        self._status_topic = status_topic if settings.publish else None
        will = (self._status_topic, b"offline") if self._status_topic else None
        self._dialer = Dialer(settings, client_id, will)
        self.address = self._dialer.address
        self.connection: Connection | None = None
        self.problem: str | None = "not connected yet"
        self._subscriptions = Subscriptions(settings.topics)
        self._up = asyncio.Event()
        self._complained_at = 0.0
        self._hung_up_on_message = False
        self._warned: set[str] = set()

    @property
    def filters(self) -> list[str]:
        return self._subscriptions.wanted() or list(self.settings.topics)

    async def connected(self) -> Connection:
        """Waits until the broker's terms are known."""
        while not (self.connection and self._up.is_set()):
            await self._up.wait()
        return self.connection

    async def run(self, consumer: Consumer) -> None:
        """Until cancelled."""
        wait = _FIRST_WAIT
        while True:
            began, connection = monotonic(), None
            try:
                connection = await self._dialer.connect()
                await self._serve(connection, consumer)
            except OSError as error:
                cause = refusals.explain(error) + self._advice(error, connection)
                self._complain(f"no connection to {self.address}: {cause}")
            wait = _FIRST_WAIT if monotonic() - began > 2 * _LONGEST_WAIT else min(2 * wait, _LONGEST_WAIT)
            await asyncio.sleep(wait * random.uniform(0.5, 1))

    async def _serve(self, connection: Connection, consumer: Consumer) -> None:
        tasks = [asyncio.create_task(connection.keep_alive())]
        inflow = None
        try:
            held = await consumer.begin(connection.session_present, connection.keeps_ids)
            log.info("connected to %s over MQTT %s", self.address, "5" if connection.v5 else "3.1.1")
            if (expiry := connection.terms.session_expiry) != NEVER:
                self._warn(
                    f"the broker shortens our session's expiry to {expiry} seconds: "
                    "the messages of a longer outage are lost"
                )
            self._subscriptions = Subscriptions(self.settings.topics, held)
            inflow = Inflow(connection, consumer, self._subscriptions)
            self.connection, self.problem = connection, "not subscribed yet"
            if connection.v5:  # Over 3.1.1, only a subscription shows the highest QoS.
                self._up.set()
            jobs = (
                inflow.pump(),
                inflow.acknowledge_when_due(),
                self._subscribe(connection, inflow, consumer),
            )
            tasks += map(asyncio.create_task, jobs)
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
            raise next(filter(None, [task.exception() for task in tasks if task in done]))
        except asyncio.CancelledError:
            for task in tasks:
                task.cancel()
            await self._leave(connection, inflow)
            raise
        finally:
            self.connection = None
            self._up.clear()
            for task in tasks:
                task.cancel()
            connection.close()

    async def _leave(self, connection: Connection, inflow: Inflow | None) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LEAVE_SECONDS):
                if inflow:
                    await inflow.acknowledge()
        self._announce(connection, b"offline")
        await connection.leave()

    async def _subscribe(self, connection: Connection, inflow: Inflow, consumer: Consumer) -> None:
        subscriptions, online = self._subscriptions, False
        await inflow.catch_up()
        asking = subscriptions.unasked()
        while asking:
            while asking:
                await self._ask(connection, asking)
                asking = subscriptions.unasked()
            connection.unsubscribe(subscriptions.drop_all_but(subscriptions.wanted()))
            await consumer.subscribed(subscriptions.granted)
            if subscriptions.granted and not online:
                self._announce(connection, b"online")
                log.info("subscribed to %s", ", ".join(subscriptions.granted))
                online = inflow.may_hold = True
            self._up.set()
            if missing := subscriptions.missing():
                causes = ", ".join(f"{f} ({refusals.reason(code)})" for f, code in missing.items())
                self._complain(f"the broker refused the subscription to {causes}")
                await asyncio.sleep(_RESUBSCRIBE_SECONDS)
                asking = [f for f in subscriptions.refused if f in missing or f not in self.settings.topics]
        self.problem = None

    async def _ask(self, connection: Connection, filters: Sequence[str]) -> None:
        subscriptions, qos = self._subscriptions, self.settings.qos
        answers = [connection.subscribe(f, qos, subscription_id(f) * subscriptions.numbered) for f in filters]
        connection.unsubscribe(subscriptions.drop_all_but(subscriptions.candidates))
        for topic_filter, answer in zip(filters, answers, strict=True):
            subscriptions.answer(topic_filter, code := await answer)
            if code < qos:
                self._warn("the broker grants only QoS 0: messages sent while we are away are lost")
                if not connection.v5:
                    connection.terms = connection.terms._replace(maximum_qos=0)

    def _announce(self, connection: Connection, status: bytes) -> None:
        if self._status_topic:
            connection.announce([(self._status_topic, status)], retain=True)

    def _advice(self, error: OSError, connection: Connection | None) -> str:
        """A broker may refuse a will with the login, and a message by hanging up."""
        code = getattr(error, "code", None)
        if connection is None:
            return f"; {_READ_ONLY}" if self._status_topic and code in refusals.NOT_AUTHORISED else ""
        suspect = connection.just_published and not isinstance(error, TimeoutError)
        again, self._hung_up_on_message = self._hung_up_on_message, suspect and code not in refusals.PASSING
        if again and self._hung_up_on_message:
            return f", again just after we published under {self.settings.prefix}/; {_READ_ONLY}"
        return ""

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            log.warning("%s", warning)

    def _complain(self, problem: str) -> None:
        if problem != self.problem or monotonic() - self._complained_at > _REMIND_SECONDS:
            log.warning("%s; trying again", problem)
            self._complained_at = monotonic()
        self.problem = problem
