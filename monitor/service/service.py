"""The parts of the service, wired together."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from importlib import import_module

from monitor.config import Settings
from monitor.mqtt.events import EventPublisher
from monitor.mqtt.link import Link
from monitor.service.access import Access
from monitor.service.commands import Command, Result
from monitor.service.home_assistant import HomeAssistant
from monitor.service.intake import Intake
from monitor.service.keeper import Keeper
from monitor.service.notify.notifications import Notifications
from monitor.service.outbox import Outbox, log_alarms
from monitor.service.silence.watch import SilenceWatch
from monitor.service.turns import in_turns
from monitor.service.webhook import Webhook
from monitor.store import StateFolder, Store
from monitor.store.settings import adopt_rules, retune

log = logging.getLogger(__name__)

_TURN_SECONDS = 0.01


class Service:
    """Everything runs on one event loop, so a handler sees the engine only between batches."""

    def __init__(self, folder: StateFolder, settings: Settings, access: Access) -> None:
        """Nothing is written before `start`."""
        self.settings, self.access = settings, access
        self.starting: str | None = "starting"
        self.store = Store(folder, settings)
        self.engine = self.store.engine
        self.keeper = Keeper(self.store)
        self.intake = Intake(self.keeper, settings)
        self.link = Link(
            settings, settings.client_id or self.store.profile.client_id, f"{settings.prefix}/status"
        )
        self.publisher = EventPublisher(self.link)
        self.keeper.listeners += [log_alarms, self.publisher.send_records]
        self.silence = SilenceWatch(self.keeper, self.link)
        self.notifications = Notifications(self.keeper, settings)
        self.jobs: list[Callable[[], Coroutine[None, None, None]]] = [
            lambda: self.link.run(self.intake),
            self.keeper.run,
            self.keeper.watch_folder,
            self.silence.run,
            self.notifications.run,
            Outbox(self.keeper, "mqtt", self.publisher.send, batch=100, longest_wait=1).run,
            HomeAssistant(self.keeper, self.link, settings, folder.path / "home-assistant.json").run,
        ]
        self.webhook = Webhook(self.keeper, settings.webhook_url) if settings.webhook_url else None
        if self.webhook:
            self.jobs.append(self.webhook.run)

    @property
    def problem(self) -> str | None:
        """Why the service is not ready, if it is not."""
        return self.starting or self.keeper.problem or self.link.problem

    async def start(self) -> None:
        self.starting = "retuning the stored streams"
        self.store.alarms.adopt_channels()
        adopt_rules(self.store, self.settings.stream_rules())
        await self.retune()
        self.starting = None

    async def retune(self) -> None:
        """Bring each stream under the rules that were adopted."""
        outdated = [name for name, stream in self.engine.streams.items() if self.engine.outdated(stream)]
        if outdated:
            await _load_bulk_lists()
        async for retuned in in_turns(retune(self.store, outdated), _TURN_SECONDS):
            if retuned:
                log.info("%s: %s", *retuned)
            self.keeper.tell()
        self.keeper.tell()

    async def perform(self, command: Command) -> Result:
        """Once it returns, the change is on disk."""
        result = Result()
        if command.rebuilds:
            await _load_bulk_lists()
        try:
            async for _ in in_turns(command.steps(self.store, result), _TURN_SECONDS):
                self.keeper.tell()
            self.store.commit()
        finally:
            self.keeper.flush()
        return result

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as group:
            for job in self.jobs:
                group.create_task(job())


async def _load_bulk_lists() -> None:
    """Only a rebuild needs them, and the first use compiles for some seconds."""
    await asyncio.to_thread(import_module, "monitor.records.bulk")
