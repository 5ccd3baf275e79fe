"""A link on an event loop of its own, with a consumer that only listens."""

import asyncio
import threading
from concurrent.futures import Future

from monitor.config import Settings
from monitor.engine import AlarmEvent
from monitor.mqtt.events import EventPublisher
from monitor.mqtt.link import Link
from monitor.mqtt.parser import SECOND_COPY
from monitor.service.outbox import Delivery
from tests.support.processes import wait_for


def alarm(stream, number=0):
    return AlarmEvent(
        f"id-{number}",
        stream,
        "rising",
        "firing",
        9,
        None,
        1,
        None,
        1.0,
        2.0,
        False,
        3,
        4.0,
        "It rose.",
        "id",
    )


class Client:
    """Use it in a `with`, again and again: it keeps its session."""

    def __init__(self, url, **settings):
        self.settings = Settings(broker=url, **settings)
        self.filters, self.messages = (), []
        self.connections = self.commits = 0

    def __enter__(self):
        started = Future()
        self._thread = threading.Thread(target=asyncio.run, args=(self._run(started),))
        self._thread.start()
        self._loop, self._running = started.result(30)
        return self

    def __exit__(self, *exception):
        self._loop.call_soon_threadsafe(self._running.cancel)
        self._thread.join()
        assert self._running.cancelled()

    def ready(self):
        wait_for(lambda: self.link.problem is None, lambda: self.link.problem, seconds=30, poll=0.005)
        return self

    def topics(self, last):
        """Of the messages so far, once `last` has come."""
        wait_for(lambda: any(message.topic == last for message in self.messages), last, poll=0.005)
        return [message.topic for message in self.messages]

    def deliver(self, events):
        """Returns once each is settled."""

        async def deliver():
            waiting, delivery = dict(enumerate(events)), Delivery("mqtt", self.publisher.send, 0.01)
            while waiting:
                await asyncio.sleep(min(await delivery.attempt(waiting), 0.01))

        self.call(deliver())

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    async def begin(self, session_present, keeps_ids):
        self.connections += 1
        return self.filters if session_present else ()

    async def subscribed(self, filters):
        self.filters = tuple(filters)

    async def take(self, messages):
        self.messages += [
            m for m in messages if not m.flags & SECOND_COPY and "record-monitor" not in m.topic
        ]
        return False

    async def commit(self):
        self.commits += 1

    async def _run(self, started):
        self.link = Link(self.settings, "client", "record-monitor/status")
        self.publisher = EventPublisher(self.link)
        running = asyncio.create_task(self.link.run(self))
        started.set_result((asyncio.get_running_loop(), running))
        await asyncio.wait([running])
