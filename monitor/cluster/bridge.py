"""`record-monitor cluster bridge`: readings from MQTT to Kafka, and events back."""

import asyncio
from collections.abc import Iterator
from contextlib import closing

from prometheus_client import Metric

from monitor.cluster.forwarder import Forwarder
from monitor.cluster.kafka import Kafka
from monitor.cluster.ledger import Ledger
from monitor.cluster.relay import Relay
from monitor.cluster.sender import Sender
from monitor.cluster.serving import serve
from monitor.config import Settings
from monitor.engine import Stream
from monitor.errors import InputError
from monitor.mqtt.link import Link
from monitor.mqtt.naming import own_topic
from monitor.service.access import Access
from monitor.service.inbox import broker_metrics
from monitor.service.metrics import metric
from monitor.store import StateFolder


class Bridge:
    def __init__(self, settings: Settings, kafka: Kafka, ledger: Ledger) -> None:
        client_id = settings.client_id or f"rm-bridge-{ledger.bridge}"
        self._link = Link(settings, client_id, own_topic(settings, "status", client_id))
        self._sender = Sender(kafka)
        self._forwarder = Forwarder(ledger, self._sender, settings)
        self._relay = Relay(kafka, self._link, self._forwarder.skips)

    @property
    def problem(self) -> str | None:
        return self._sender.problem or self._forwarder.writer.problem or self._link.problem

    def streams(self) -> list[Stream]:
        return []

    def metrics(self) -> Iterator[Metric]:
        forwarder, relay = self._forwarder, self._relay
        yield from broker_metrics(forwarder, self._link, relay.publisher, {"mqtt": len(relay.waiting)})
        yield metric("forwarded_total", "Readings that Kafka has confirmed.", forwarder.forwarded_total)

    async def run(self) -> None:
        await self._forwarder.send_unconfirmed()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._link.run(self._forwarder))
            if self._link.settings.publish:
                group.create_task(self._relay.run())


def run(settings: Settings, servers: str | None, partitions: int) -> None:
    if settings.broker == "embedded":
        raise InputError("a bridge needs a broker of its own: give --broker a URL")
    access, kafka = Access(settings), Kafka(settings, servers, partitions)
    with (
        StateFolder(settings.state_folder() / "bridge") as folder,
        closing(Ledger(folder.path / "ledger.db")) as ledger,
    ):
        serve(Bridge(settings, kafka, ledger), kafka, settings, access)
