"""All the `[[notify]]` entries. Each has a task of its own, so that a dead service holds up no other."""

import asyncio
from collections.abc import Iterator

from prometheus_client import Metric

from monitor.config import Settings
from monitor.service.keeper import Keeper
from monitor.service.metrics import metric
from monitor.service.notify.notifier import Notifier


class Notifications:
    def __init__(self, keeper: Keeper, settings: Settings) -> None:
        """Raises InputError for a URL that Apprise cannot use."""
        self._log = keeper.store.alarms
        self._notifiers = [
            Notifier(keeper, settings, target, number) for number, target in enumerate(settings.notify, 1)
        ]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for notifier in self._notifiers:
                group.create_task(notifier.run())

    def waiting(self) -> dict[str, int]:
        """By channel: events not looked at yet, and incidents that are due a message."""
        return {n.channel: self._log.waiting(n.channel) + n.agenda.waiting for n in self._notifiers}

    def metrics(self) -> Iterator[Metric]:
        sent = {notifier.channel: notifier.sent_total for notifier in self._notifiers}
        failed = {notifier.channel: notifier.failures_total for notifier in self._notifiers}
        yield metric("notifications_total", "Messages sent to people.", sent, "channel")
        yield metric("notification_failures_total", "Attempts to send one that failed.", failed, "channel")
