"""Serve one `[[notify]]`: from its outbox to its agenda, and from there to its service."""

import asyncio
import logging
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from time import thread_time, time

from monitor.config import Notify, Settings
from monitor.engine import RecordEvent
from monitor.engine.board_objects import BestEvent
from monitor.service.keeper import Keeper
from monitor.service.notify.agenda import Agenda, Notice
from monitor.service.notify.problems import Problem
from monitor.service.notify.sender import Message, Sender, Undelivered
from monitor.service.notify.stream_chart import chart_of
from monitor.service.notify.wording import Wording
from monitor.service.words import page_address
from monitor.store.alarms import notify_channel

log = logging.getLogger(__name__)

_LEAST_PAUSE, _PAUSE_PER_LOOK = 0.5, 50  # With thousands of open problems the looks grow rarer.
_FIRST_WAIT, _LONGEST_WAIT = 1.0, 60.0
_EVENTS_AT_ONCE = 200
# A service may take the text and then fail on the chart, each time. Without the chart that ends.
_ANSWERS_WITH_CHART = 4


class Notifier:
    """At least once: a crash between a message and the note of it sends that message again."""

    def __init__(self, keeper: Keeper, settings: Settings, target: Notify, number: int) -> None:
        self.channel = notify_channel(number)
        self.sent_total = self.failures_total = 0
        self._keeper, self._store, self._log = keeper, keeper.store, keeper.store.alarms
        self._sender = Sender(target, number)
        self._wording = Wording(self._store.engine, self._store.incidents, page_address(settings))
        self.agenda = Agenda(target, self._store.engine, self._store.incidents)
        self.agenda.problems = self._log.notes.read(f"{self.channel}/problems", Problem)
        self.agenda.records = self._log.notes.read(f"{self.channel}/records", RecordEvent | BestEvent)
        self._cause: str | None = None  # of the failures since the last success
        self._bad_answers = 0

    async def run(self) -> None:
        """Until cancelled."""
        pause, wait, retry_at = _LEAST_PAUSE, _FIRST_WAIT, 0.0
        loop = asyncio.get_running_loop()
        while True:
            await asyncio.sleep(pause)
            await self._catch_up()
            began = thread_time()
            notices = self.agenda.due(time()) if loop.time() >= retry_at else []
            pause = max(_LEAST_PAUSE, _PAUSE_PER_LOOK * (thread_time() - began))
            try:
                for notice in notices:
                    await self._send(notice)
                    wait = _FIRST_WAIT
            except Undelivered as failure:
                self._complain(failure)
                wait, retry_at = min(2 * wait, _LONGEST_WAIT), loop.time() + wait
            await self._save()

    async def _catch_up(self) -> None:
        """Returns with the agenda level with the engine."""
        while True:
            if self._store.urgent:
                await self._keeper.commit()
            waiting = dict(self._log.undelivered(self.channel, _EVENTS_AT_ONCE))
            if not waiting:
                return
            self.agenda.hear(waiting.values(), time())
            await self._save(waiting)
            if len(waiting) == _EVENTS_AT_ONCE:
                await asyncio.sleep(0)

    async def _save(self, heard: Iterable[int] = ()) -> None:
        agenda = self.agenda

        def write() -> None:
            with self._log.handing_over(self.channel, heard):
                for scope, notes in (("problems", agenda.problems), ("records", agenda.records)):
                    self._log.notes.write(
                        f"{self.channel}/{scope}", {k: notes.get(k) for k in agenda.changed}
                    )

        if heard or agenda.changed:
            await self._keeper.retry(self.channel, write)
            agenda.changed.clear()

    async def _send(self, notice: Notice) -> None:
        message = self._wording.message(notice)
        if self._sender.takes_charts and self._bad_answers < _ANSWERS_WITH_CHART and notice.reports:
            lead = self._wording.ranked(notice.reports[0])[0]
            message = message._replace(chart=await chart_of(self._store, lead))
        await self._in_thread(message)
        self.agenda.sent(notice, time())
        await self._save()
        self.sent_total += 1
        if self._cause:
            log.info("%s (%s) takes messages again", self.channel, self._sender.service)
        self._cause, self._bad_answers = None, 0

    async def _in_thread(self, message: Message) -> None:
        """One of its own, which the process does not wait for: a service that hangs must not delay a stop."""
        outcome: Future[bool] = Future()
        outcome.set_running_or_notify_cancel()

        def send() -> None:
            try:
                outcome.set_result(self._sender.send(message))
            except Exception as error:
                outcome.set_exception(error if isinstance(error, Undelivered) else Undelivered(""))

        threading.Thread(target=send, daemon=True).start()
        await asyncio.wrap_future(outcome)

    def _complain(self, failure: Undelivered) -> None:
        self.failures_total += 1
        self._bad_answers += failure.status is not None
        if str(failure) != self._cause:
            self._cause = str(failure)
            log.warning(
                "a message waits for %s (%s): %s; trying again", self.channel, self._sender.service, failure
            )
