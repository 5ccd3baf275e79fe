"""Start the service, and stop it cleanly."""

import asyncio
import logging
import os
import signal
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress

from aiohttp import web
from msgspec.structs import replace

from monitor.config import Settings
from monitor.config.addresses import host_and_port
from monitor.errors import InputError
from monitor.service.access import Access
from monitor.service.api import Api
from monitor.service.command_routes import CommandRoutes
from monitor.service.control import Control
from monitor.service.embedded import embedded_broker
from monitor.service.fleet_api import FleetApi
from monitor.service.garbage import collect_often, uncollected
from monitor.service.http import bind, local_address, serve_sockets
from monitor.service.page import LivePage
from monitor.service.reloading import Reloader
from monitor.service.service import Service
from monitor.service.startup import COMPILING, KernelLoader, waiting_routes
from monitor.service.status import Status
from monitor.store import StateFolder, StateLost, StoreError

log = logging.getLogger(__name__)

# Runs beside the service, given the page's address. The service stops when it returns.
Companion = Callable[[Service, str], Coroutine[None, None, None]]


def run(
    settings: Settings,
    companion: Companion | None = None,
    embedded_port: int = 1883,
    reread: Callable[[], Settings] | None = None,
) -> None:
    """`reread` gives the settings anew, at SIGHUP. The stored streams change only once all else is up."""
    access, kernel = Access(settings), KernelLoader()
    with ExitStack() as stack:
        folder = stack.enter_context(StateFolder(settings.state_folder()))
        sockets = stack.enter_context(bind(settings.listen))
        Control(*local_address(sockets), access.control_token).write(folder)
        stack.callback(folder.control.unlink, missing_ok=True)
        reloader = Reloader(settings, reread)
        if settings.broker == "embedded":
            url = stack.enter_context(embedded_broker(folder.path / "broker", embedded_port))
            log.info("the embedded broker is at %s", url)
            settings = replace(settings, broker=url, protocol="3.1.1")

        async def serve() -> None:
            reloader.listen()
            address = f"http://{host_and_port(*local_address(sockets))}/"
            compiling = await kernel.start(address)
            log.info("serving %s", address)
            if compiling and folder.database.exists():
                async with serve_sockets(sockets, access, waiting_routes()):
                    await kernel.loaded()
            with uncollected():
                service = Service(folder, settings, access)
            stack.callback(_close, service)
            log.info("the state in %s holds %d streams", folder.path, len(service.engine.streams))
            async with serve_sockets(sockets, access, _routes(service)):
                service.starting = COMPILING
                await kernel.loaded()
                await service.start()
                jobs = [service.run(), collect_often(), reloader.run(service)]
                await _until_one_ends(*jobs, *([companion(service, address)] if companion else []))

        try:
            asyncio.run(until_stopped(serve()))
        except* StateLost as lost:
            raise InputError(
                f"{lost.exceptions[0]}; stopped, so that the broker keeps what we cannot"
            ) from None
    log.info("stopped")
    if kernel.busy:  # A compile cannot be interrupted, and would crash while the interpreter shuts down.
        logging.shutdown()
        os._exit(0)


async def until_stopped(*jobs: Coroutine[None, None, None]) -> None:
    """Run the jobs until one ends or SIGTERM or SIGINT comes, then cancel them and let them tidy up."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    await _until_one_ends(*jobs, stop.wait())


async def _until_one_ends(*jobs: Coroutine[None, None, object]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in tasks:
        with suppress(asyncio.CancelledError):
            task.result()


def _routes(service: Service) -> list[web.RouteDef]:
    parts = Status(service), Api(service), CommandRoutes(service), FleetApi(service.store), LivePage(service)
    return [route for part in parts for route in part.routes()]


def _close(service: Service) -> None:
    try:
        if service.starting is None:
            service.store.checkpoint()
    except StateLost:
        pass
    except StoreError as error:
        log.error("%s; all that was acknowledged is in the journal", error)
    finally:
        service.store.close()
