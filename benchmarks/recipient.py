"""What someone with one `[[notify]]` would be sent, from the service's own parts on a simulated clock."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from unittest.mock import patch

from msgspec.structs import replace

from monitor.config import Notify, Settings
from monitor.model import Reading
from monitor.service.notify.agenda import Agenda, Notice
from monitor.service.notify.sender import Message
from monitor.service.notify.wording import Wording
from monitor.service.silence.devices import Devices
from monitor.store import StateFolder, Store
from monitor.store.journal import Step


class Recipient:
    """Use it in a `with`. `take` readings, `look` as the clock moves on, and read `inbox`."""

    def __init__(self, folder: Path, start: float, settings: Settings | None = None) -> None:
        settings = settings or Settings(notify=(Notify(url="json://localhost"),))
        self.now = start
        self.inbox: list[tuple[float, Notice, Message]] = []
        self.events: list = []
        self._stack = stack = ExitStack()
        stack.enter_context(patch("monitor.store.store.time", lambda: self.now))
        state = stack.enter_context(StateFolder(folder))
        self.store = store = stack.enter_context(
            closing(Store(state, replace(settings, publish_records=False)))
        )
        self.devices = Devices(store.engine, {}, 0.0)
        self.agenda = Agenda(settings.notify[0], store.engine, store.incidents)
        self._wording = Wording(store.engine, store.incidents, "http://monitor/")

    def __enter__(self) -> "Recipient":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def take(self, readings: Iterable[Reading], arrival: float | None = None) -> None:
        self.store.step(Step(arrival or self.now, self.store.engine.generation, list(readings)))

    def look(self, now: float) -> None:
        listened, self.now = now - self.now, now
        due, ended = self.devices.look(listened, now)
        self.devices.record(ended + due)
        self.store.step(Step(now, self.store.engine.generation, raised=[*ended, *due]))
        self.store.tick(now)
        self.store.commit() if self.store.urgent else self.store.flush()
        events = list(filter(self.store.alarms.keeps, self.store.safe_events()))
        self.events += events
        self.agenda.hear(events, now)
        for notice in self.agenda.due(now):
            self.inbox.append((now, notice, self._wording.message(notice)))
            self.agenda.sent(notice, now)

    def wait(self, seconds: float, step: float = 1.0) -> None:
        end = self.now + seconds
        while self.now < end:
            self.look(min(self.now + step, end))

    def new_problems(self) -> list[tuple[float, set[str], Message]]:
        """The messages that opened an incident or added a stream to one, with those streams."""
        news, known = [], set()
        for now, notice, message in self.inbox:
            streams = set()
            for report in notice.reports:
                told = {(problem.story, name) for problem in report.problems for name in problem.streams}
                streams |= {name for _, name in (told if report.stage == "new" else told - known)}
                known |= told
            news += [(now, streams, message)] * bool(streams)
        return news
