"""Load the alarm kernel beside the event loop, so that HTTP can answer during the first compile."""

import asyncio
import logging
from concurrent.futures import Future
from threading import Thread

from aiohttp import web

from monitor import detect
from monitor.service.http import health_routes

log = logging.getLogger(__name__)

COMPILING = "compiling the alarm kernel, which happens once and can take a minute"
_NOTICE = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><meta http-equiv="refresh" content="2">
<title>record-monitor</title>
<body style="font-family: system-ui; max-width: 32em; margin: 20vh auto; padding: 1em">
<h1>record-monitor is starting</h1><p>It is {COMPILING}. This page reloads by itself.</p>
"""


class KernelLoader:
    def __init__(self) -> None:
        self._compiling: Future[bool] = Future()
        self._loaded: Future[None] = Future()
        self._thread = Thread(target=self._load, daemon=True)
        for future in (self._compiling, self._loaded):
            future.set_running_or_notify_cancel()

    @property
    def busy(self) -> bool:
        return self._thread.is_alive() and not self._loaded.done()

    async def start(self, address: str) -> bool:
        """Returns False once it is loaded, or True as soon as it turns out to need compiling."""
        self._thread.start()
        if compiling := await asyncio.wrap_future(self._compiling):
            log.info("%s; the page is at %s", COMPILING, address)
        return compiling

    async def loaded(self) -> None:
        await asyncio.wrap_future(self._loaded)

    def _load(self) -> None:
        try:
            detect.warm_up(lambda: self._compiling.set_result(True))
            self._loaded.set_result(None)
        except BaseException as error:
            self._loaded.set_exception(error)
        if not self._compiling.done():
            self._compiling.set_result(False)


def waiting_routes() -> list[web.RouteDef]:
    """For a state that cannot be opened before the kernel is there."""

    async def notice(request: web.Request) -> web.Response:
        return web.Response(text=_NOTICE, content_type="text/html", headers={"Cache-Control": "no-store"})

    async def later(request: web.Request) -> web.Response:
        body = {"error": f"the service is {COMPILING}; try again"}
        return web.json_response(body, status=503, headers={"Retry-After": "5"})

    return [web.get("/", notice), *health_routes(lambda: COMPILING), web.route("*", "/{path:.+}", later)]
