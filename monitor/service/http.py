"""Serve routes on the listen address, behind the access checks."""

import logging
import os
import socket
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager

from aiohttp import web

from monitor.config.addresses import parse_listen
from monitor.errors import InputError
from monitor.service.access import Access

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}

_log = logging.getLogger(__name__)
# A request that is not HTTP is the sender's problem, and its traceback could quote a token.
_log.addFilter(
    lambda record: not record.exc_info or "aiohttp.http" not in type(record.exc_info[1]).__module__
)


def health_routes(problem: Callable[[], str | None]) -> list[web.RouteDef]:
    """/healthz, and a /readyz that is red while there is a problem."""

    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(request: web.Request) -> web.Response:
        cause = problem()
        return web.Response(text=f"{cause or 'ready'}\n", status=503 if cause else 200)

    return [web.get("/healthz", health), web.get("/readyz", ready)]


@contextmanager
def bind(listen: str) -> Iterator[list[socket.socket]]:
    """Take the address. Requests wait until something serves the sockets."""
    with ExitStack() as stack:
        try:
            found = socket.getaddrinfo(
                *parse_listen(listen), type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
            )
            addresses = dict.fromkeys((family, address) for family, *_, address in found)
            usable = [pair for pair in addresses if _has_family(pair[0])] or addresses
            sockets = [stack.enter_context(socket.create_server(at, family=family)) for family, at in usable]
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise InputError(f"cannot listen on {listen}: {cause}; choose another with --listen") from None
        yield sockets


def _has_family(family: socket.AddressFamily) -> bool:
    """`localhost` may name an IPv6 address on a machine that has none."""
    try:
        with socket.socket(family) as probe:
            probe.bind(("::1" if family == socket.AF_INET6 else "127.0.0.1", 0))
    except OSError:
        return False
    return True


def local_address(sockets: list[socket.socket]) -> tuple[str, int]:
    """The host and port by which this machine reaches them."""
    host, port = sockets[0].getsockname()[:2]
    return _EVERY_ADDRESS.get(host, host), port


@asynccontextmanager
async def serve_sockets(
    sockets: list[socket.socket], access: Access, routes: Iterable[web.AbstractRouteDef]
) -> AsyncIterator[None]:
    """They stay open afterwards, for other routes."""
    app = web.Application(middlewares=[access.guard])
    app.add_routes(routes)
    runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=1)
    await runner.setup()
    try:
        for listening in sockets:
            await web.SockSite(runner, listening.dup()).start()
        yield
    finally:
        await runner.cleanup()


@asynccontextmanager
async def serve_http(
    listen: str, access: Access, routes: Iterable[web.AbstractRouteDef]
) -> AsyncIterator[tuple[str, int]]:
    """Gives the `local_address`."""
    with bind(listen) as sockets:
        async with serve_sockets(sockets, access, routes):
            yield local_address(sockets)
