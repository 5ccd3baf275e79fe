"""/metrics, /healthz and /readyz."""

from collections.abc import Iterator
from time import time

from aiohttp import web
from prometheus_client import Metric

from monitor.config.spans import parse_seconds
from monitor.service.http import health_routes
from monitor.service.inbox import broker_metrics
from monitor.service.metrics import ProcessMetrics, active, metric, send_page, stream_metrics
from monitor.service.service import Service


class Status:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._process = ProcessMetrics(self._process_metrics)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/metrics", self.metrics), *health_routes(lambda: self._service.problem)]

    async def metrics(self, request: web.Request) -> web.StreamResponse:
        service = self._service
        service.keeper.flush()
        process = self._process.render()
        streams = active(service.engine.streams.values(), time(), parse_seconds(service.settings.idle_after))
        return await send_page(request, [process, *await stream_metrics(streams)])

    def _process_metrics(self) -> Iterator[Metric]:
        service, intake, alarms = self._service, self._service.intake, self._service.store.alarms
        waiting = {
            channel: alarms.waiting(channel) for channel in alarms.channels
        } | service.notifications.waiting()
        yield from broker_metrics(intake, service.link, service.publisher, waiting)
        yield metric("streams", "Streams held, idle ones included.", len(service.engine.streams))
        yield metric("ready", "1 while subscribed and able to store.", service.problem is None)
        rejected = service.webhook.given_up if service.webhook else 0
        yield metric("webhook_rejected_total", "Alarms that the webhook kept rejecting.", rejected)
        yield metric("evicted_total", "Idle young streams dropped at `max_streams`.", service.store.evicted)
        yield metric("silent_devices", "Devices that are silent now.", len(service.silence.devices.silences))
        yield from service.notifications.metrics()
