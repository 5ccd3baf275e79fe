"""The JSON API."""

from collections.abc import Iterable
from time import time

import msgspec
from aiohttp import web

from monitor.engine import Stream, summarise
from monitor.model import format_time
from monitor.service.service import Service
from monitor.service.turns import in_turns

_PAGE, _LARGEST_PAGE = 100, 1000
_TURN_SECONDS = 0.01
_MOST_WORDS = 8
_MOST_LISTED_HOLDERS = 1000


def reply(body: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")


def bad_request(message: str) -> web.HTTPBadRequest:
    return web.HTTPBadRequest(
        text=msgspec.json.encode({"error": message}).decode(), content_type="application/json"
    )


def count_from(request: web.Request, name: str, default: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 16):
        raise bad_request(f"`{name}` must be a whole number, 0 or more")
    return int(text)


def search(streams: Iterable[Stream], query: str) -> list[Stream]:
    """Those that have every word, in any case, in their stream's name or the name that they were given."""
    found = list(streams)
    for word in query.casefold().split()[:_MOST_WORDS]:
        found = [s for s in found if word in f"{s.series.name} {s.display_name or ''}".casefold()]
    return found


class Page:
    def __init__(self, request: web.Request) -> None:
        self.limit = min(count_from(request, "limit", _PAGE), _LARGEST_PAGE)
        self.offset = count_from(request, "offset", 0)
        self.span = slice(self.offset, self.offset + self.limit)

    def reply(self, key: str, items: list[object], total: int) -> web.Response:
        following = self.offset + self.limit
        return reply({key: items, "total": total, "next_offset": following if following < total else None})


class Api:
    def __init__(self, service: Service) -> None:
        self._service = service

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/streams", self.streams),
            web.get("/api/alarms", self.alarms),
            web.get("/api/skipped", self.skipped),
        ]

    async def streams(self, request: web.Request) -> web.Response:
        page, chosen = Page(request), self._chosen_streams(request)
        most_holders = None if "stream" in request.query else _MOST_LISTED_HOLDERS
        summaries: list[object] = []
        async for stream in in_turns(chosen[page.span], _TURN_SECONDS):
            summaries.append(summarise(stream, most_holders, time()))
        self._service.keeper.flush()  # What we show, a crash does not take back.
        return page.reply("streams", summaries, len(chosen))

    async def alarms(self, request: web.Request) -> web.Response:
        page = Page(request)
        alarms, total = self._service.store.alarms.page(page.limit, page.offset, request.query.get("stream"))
        return page.reply("alarms", [*alarms], total)

    async def skipped(self, request: web.Request) -> web.Response:
        page, topics = Page(request), list(reversed(self._service.intake.skips.topics.values()))
        shown = (
            msgspec.structs.asdict(t) | {"last_seen": format_time(t.last_seen)} for t in topics[page.span]
        )
        return page.reply("topics", [*shown], len(topics))

    def _chosen_streams(self, request: web.Request) -> list[Stream]:
        streams = self._service.engine.streams
        if "stream" in request.query:
            return [streams[name] for name in request.query.getall("stream") if name in streams]
        return search((streams[name] for name in sorted(streams)), request.query.get("q", ""))
