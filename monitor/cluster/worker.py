"""`record-monitor cluster worker`: Quix Streams on a thread of its own, and HTTP beside it."""

import asyncio
import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import time

from confluent_kafka import KafkaException
from prometheus_client import Metric
from quixstreams.exceptions import QuixException
from quixstreams.models.topics.exceptions import TopicConfigurationMismatch
from quixstreams.state.exceptions import InvalidStoreChangelogOffset, StateRecoveryOffsetOutOfRange

from monitor.cluster.application import WorkerApplication
from monitor.cluster.kafka import Kafka
from monitor.cluster.serving import serve
from monitor.config import Settings
from monitor.config.spans import parse_seconds
from monitor.engine import Stream
from monitor.errors import InputError
from monitor.service.access import Access
from monitor.service.intake import ENGINE_REASONS
from monitor.service.metrics import active, metric
from monitor.service.skips import Skips
from monitor.store import StateFolder

log = logging.getLogger(__name__)

_REASONS = (*ENGINE_REASONS, "malformed_record", "redelivered", "replayed")
_RETRY_SECONDS = 2.0

# Failures that another attempt cannot mend.
_HOPELESS: dict[type[Exception], str] = {
    TopicConfigurationMismatch: "the readings topic and the changelog differ in their number of partitions, "
    "which must never change; start a new cluster under another `prefix`",
    InvalidStoreChangelogOffset: "the state folder is ahead of Kafka's changelog, so it belongs to another "
    "cluster; remove it, and the worker rebuilds it",
    StateRecoveryOffsetOutOfRange: "Kafka deleted readings before the workers had counted them; to go on "
    "without them, reset the workers' consumer group to the earliest offsets",
}


class Worker:
    def __init__(self, settings: Settings, kafka: Kafka, folder: Path) -> None:
        self._settings, self._kafka, self._folder = settings, kafka, folder
        self._skips = Skips(Counter(dict.fromkeys(_REASONS, 0)))
        self._application: WorkerApplication | None = None
        self._failure: str | None = None
        self._earlier_records = 0

    @property
    def problem(self) -> str | None:
        application = self._application
        if application is None or not application.assigned:
            return self._failure or "waiting for Kafka to assign partitions"
        return "restoring the state of its partitions" if application.owner.loading else None

    def streams(self) -> list[Stream]:
        streams = self._application.owner.streams() if self._application else []
        return active(streams, time(), parse_seconds(self._settings.idle_after))

    def metrics(self) -> Iterator[Metric]:
        owner = self._application.owner if self._application else None
        owned = list(owner.partitions.values()) if owner else []
        records = self._earlier_records + (owner.records_total if owner else 0)
        yield metric("consumed_total", "Records read from Kafka.", records)
        yield self._skips.metric()
        yield metric(
            "streams", "Streams held, idle ones included.", sum(len(p.engine.streams) for p in owned)
        )
        yield metric("partitions", "Kafka partitions owned.", len(owned))

    async def run(self) -> None:
        """Until cancelled. Quix gives up on errors that pass, such as a commit during a rebalance."""
        while True:
            try:
                await self._run_once()
            except (QuixException, KafkaException) as error:
                if advice := _HOPELESS.get(type(error)):
                    raise InputError(advice) from None
                self._refuse_failed_disk(error.__cause__)
                failure = f"Quix Streams stopped: {self._kafka.explain(error)}"
                if failure != self._failure:
                    log.warning("%s; starting it again", failure)
                self._failure = failure
            except Exception as error:
                self._refuse_failed_disk(error)
                raise
            await asyncio.sleep(_RETRY_SECONDS)
            while self._kafka.problem:  # Quix would make a missing topic anew.
                await asyncio.sleep(_RETRY_SECONDS)

    def _refuse_failed_disk(self, error: BaseException | None) -> None:
        """After a failed write RocksDB keeps its lock until the process ends. Its errors have no class."""
        if type(error) is Exception or isinstance(error, OSError):
            raise InputError(f"cannot keep the state in {self._folder}: {error}; Kafka has it all") from None

    async def _run_once(self) -> None:
        application = await asyncio.to_thread(
            WorkerApplication, self._settings, self._kafka, self._folder, self._skips
        )
        self._application = application
        running = asyncio.ensure_future(asyncio.to_thread(application.run))
        try:
            await asyncio.shield(running)
        except asyncio.CancelledError:
            while not running.done():  # Quix forgets a `stop` that comes while it is starting.
                application.stop()
                await asyncio.wait([running], timeout=0.1)
            if error := running.exception():
                log.warning("the last commit failed: %s", self._kafka.explain(error))
            raise
        finally:
            self._application = None
            self._earlier_records += application.owner.records_total
            application.owner.drop_all()


def run(settings: Settings, servers: str | None, partitions: int) -> None:
    access, kafka = Access(settings), Kafka(settings, servers, partitions)
    with StateFolder(settings.state_folder() / "worker") as folder:
        serve(Worker(settings, kafka, folder.path), kafka, settings, access)
