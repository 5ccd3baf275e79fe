"""What a bridge and a worker share as processes: /metrics, /healthz, /readyz, and stopping."""

import asyncio
import gc
import logging
import os
import signal
import threading
from collections.abc import Coroutine, Iterable, Iterator
from typing import Protocol

from aiohttp import web
from prometheus_client import Metric

from monitor.cluster.kafka import Kafka
from monitor.config import Settings
from monitor.config.addresses import host_and_port
from monitor.engine import Stream
from monitor.service.access import Access
from monitor.service.http import health_routes, serve_http
from monitor.service.lifecycle import until_stopped
from monitor.service.metrics import ProcessMetrics, metric, send_page, stream_metrics

log = logging.getLogger(__name__)

_LEAVE_SECONDS = 20
_NOT_IN_A_CLUSTER = ("notify", "webhook_url", "home_assistant", "silent_after", "peers", "rate")


class Role(Protocol):
    @property
    def problem(self) -> str | None:
        """Why it is not ready, apart from Kafka's being away."""

    def metrics(self) -> Iterable[Metric]: ...

    def streams(self) -> list[Stream]:
        """Those to show on /metrics."""

    def run(self) -> Coroutine[None, None, None]:
        """Until cancelled. Kafka has the topics by now."""


class _Status:
    def __init__(self, role: Role, kafka: Kafka) -> None:
        self._role, self._kafka = role, kafka
        self._process = ProcessMetrics(self._process_metrics)

    @property
    def problem(self) -> str | None:
        return self._kafka.problem or self._role.problem

    async def metrics(self, request: web.Request) -> web.StreamResponse:
        process, streams = self._process.render(), self._role.streams()
        return await send_page(request, [process, *(await stream_metrics(streams) if streams else ())])

    def _process_metrics(self) -> Iterator[Metric]:
        yield metric("kafka_connected", "1 while Kafka answers.", self._kafka.problem is None)
        yield metric("ready", "1 while /readyz is green.", self.problem is None)
        yield from self._role.metrics()


def serve(role: Role, kafka: Kafka, settings: Settings, access: Access) -> None:
    """Until SIGTERM or SIGINT."""
    tables = (settings, *settings.rules)
    if unused := [key for key in _NOT_IN_A_CLUSTER if any(getattr(table, key, None) for table in tables)]:
        log.warning("a cluster takes no notice of %s", ", ".join(f"`{key}`" for key in unused))
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, lambda *_: log.warning("a cluster reads new settings only at a restart"))
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)
    asyncio.run(_serve(role, kafka, settings.listen, access))


async def _serve(role: Role, kafka: Kafka, listen: str, access: Access) -> None:
    async def play_role() -> None:
        await kafka.has_topics()
        await role.run()

    async def watch_kafka() -> None:
        try:
            await kafka.watch()
        finally:
            _leave_soon()

    kafka.conceal_in_logs()
    status = _Status(role, kafka)
    routes = [web.get("/", _no_page), web.get("/metrics", status.metrics)]
    routes += health_routes(lambda: status.problem)
    async with serve_http(listen, access, routes) as (host, port):
        log.info("serving http://%s/metrics", host_and_port(host, port))
        await until_stopped(play_role(), watch_kafka())
    log.info("stopped")


async def _no_page(request: web.Request) -> web.Response:
    """The shipped alerts and dashboard link here, as they do to a single process."""
    text = "A record-monitor cluster has no page. Look the stream up in Grafana, or in /metrics.\n"
    return web.Response(status=404, text=text)


def _leave_soon() -> None:
    """Kafka's clients wait for minutes to take leave of a broker that is gone. A crash loses nothing."""

    def leave() -> None:
        log.warning("stopped without taking leave of Kafka, which did not answer")
        os._exit(1)

    timer = threading.Timer(_LEAVE_SECONDS, leave)
    timer.daemon = True
    timer.start()
