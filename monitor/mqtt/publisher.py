"""The connection on which a replay or the demo publishes."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiomqtt

from monitor.config import Settings
from monitor.config.addresses import BrokerAddress
from monitor.errors import InputError
from monitor.mqtt.history import Message
from monitor.mqtt.refusals import explain, reason
from monitor.mqtt.tls import tls_context

_IN_FLIGHT = 20  # messages that may await their acknowledgement; Mosquitto's own default
_TIMEOUT_SECONDS = 15

# What aiomqtt would log reaches the caller as an error.
_quiet = logging.getLogger(__name__ + ".client")
_quiet.disabled = True


@asynccontextmanager
async def connect(address: BrokerAddress, settings: Settings) -> AsyncIterator[aiomqtt.Client]:
    """A client of `address`. Failing to connect, or losing the connection, is an InputError."""
    username, password = settings.credentials(address)
    client = aiomqtt.Client(
        address.host,
        address.port,
        username=username,
        password=password,
        transport="websockets" if address.websocket else "tcp",
        websocket_path=(address.path or "/mqtt") if address.websocket else None,
        tls_context=tls_context(settings) if address.tls else None,
        keepalive=max(settings.keepalive, 60),
        timeout=_TIMEOUT_SECONDS,
        max_inflight_messages=_IN_FLIGHT,
        logger=_quiet,
    )
    async with AsyncExitStack() as session:
        try:
            await session.enter_async_context(client)
        except (aiomqtt.MqttError, asyncio.IncompleteReadError) as error:
            raise InputError(f"cannot connect to {address}: {_cause(error)}") from None
        try:
            yield client
        except aiomqtt.MqttError as error:
            raise InputError(f"lost the connection to {address}: {_cause(error)}") from None


async def publish_all(client: aiomqtt.Client, messages: Iterable[Message], speed: float | None) -> None:
    """At QoS 1 and in order, at `speed` times real time or as fast as the broker acknowledges."""
    sending = asyncio.create_task(_send(client, messages, speed))
    # A publish learns of a lost connection only by timing out. The wait for a message learns at once.
    losing = asyncio.ensure_future(anext(client.messages))
    try:
        await asyncio.wait([sending, losing], return_when=asyncio.FIRST_COMPLETED)
        (sending if sending.done() else losing).result()
    finally:
        await _cancel([sending, losing])


async def _send(client: aiomqtt.Client, messages: Iterable[Message], speed: float | None) -> None:
    clock = asyncio.get_running_loop().time
    start: tuple[float, float] | None = None  # on our clock, and in the history
    unacknowledged: deque[asyncio.Task[None]] = deque()
    try:
        for message in messages:
            if speed is not None and message.time is not None:
                start = start or (clock(), message.time)
                await asyncio.sleep(start[0] + (message.time - start[1]) / speed - clock())
            while unacknowledged and (len(unacknowledged) == _IN_FLIGHT or unacknowledged[0].done()):
                # Shielded, since on Python 3.11 a publish can swallow a cancellation.
                await asyncio.shield(unacknowledged[0])
                unacknowledged.popleft()
            # Tasks start in the order of their making, so the messages leave in order.
            unacknowledged.append(asyncio.create_task(client.publish(message.topic, message.payload, qos=1)))
        for task in unacknowledged:
            await asyncio.shield(task)
    finally:
        await _cancel(list(unacknowledged))


async def _cancel(tasks: list[asyncio.Task[Any]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def _cause(error: Exception) -> str:
    if isinstance(error.__context__, OSError):
        return explain(error.__context__)
    code = getattr(getattr(error, "rc", None), "value", None)
    return reason(code) if isinstance(code, int) and code >= 0x80 else "closed by the broker"
