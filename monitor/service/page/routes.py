"""The page's files, and one route for each of its views."""

from collections.abc import Awaitable, Callable
from time import time

import numpy as np
from aiohttp import web

from monitor.engine import TRACE_COLUMNS, Stream, summarise
from monitor.report import assets, views
from monitor.report.thinning import INDEX, Rows, chosen
from monitor.report.views import View
from monitor.service.api import Page, count_from, reply
from monitor.service.page.boards import LiveBoards
from monitor.service.page.fleet import LiveFleet
from monitor.service.page.listing import Listing, is_troubled
from monitor.service.page.occasional import Occasional
from monitor.service.service import Service
from monitor.service.turns import in_turns

_HEAD = '<link rel="stylesheet" href="page/style.css">'
_TAIL = '<script src="page/app.js"></script>'
_HEADERS = {
    "Content-Security-Policy": assets.policy("'self'", "connect-src 'self'", "frame-ancestors 'self'"),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_BUCKETS, _MOST_RECORDS = 512, 2000
_SPARK_READINGS, _MOST_SPARK_READINGS = 128, 4096
_LEADING_INCIDENTS, _LEADING_NOTICES, _MOST_NOTICES = 3, 1, 100
_MOST_NAMES = 2000
_TURN_SECONDS = 0.005

_Handler = Callable[[web.Request], Awaitable[web.Response]]


def _fixed(text: str, content_type: str) -> _Handler:
    async def handle(request: web.Request) -> web.Response:
        return web.Response(text=text, content_type=content_type, headers=_HEADERS)

    return handle


class LivePage:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._streams = service.engine.streams
        self._plotly = assets.plotly_path()
        self._listing = Listing(service.engine)
        self._fleet = LiveFleet(service.store)
        self._boards = LiveBoards(self._listing)
        self._notices = Occasional(self._find_notices)

    def routes(self) -> list[web.RouteDef]:
        answers = (self.streams, self.stream, self.incidents, self.alarms, self.groups, self.boards)
        return [
            web.get("/", _fixed(assets.document("record-monitor", _HEAD, _TAIL), "text/html")),
            web.get("/page/style.css", _fixed(assets.stylesheet(), "text/css")),
            web.get("/page/app.js", _fixed(assets.script(), "text/javascript")),
            web.get("/page/plotly.js", self.plotly),
            *(web.get(f"/page/{it.__name__}", self._serve(it)) for it in (*answers, self.input, self.names)),
            web.get("/api/boards.csv", self._boards.csv),
        ]

    async def plotly(self, request: web.Request) -> web.FileResponse:
        headers = _HEADERS | {"Content-Type": "text/javascript; charset=utf-8"}
        return web.FileResponse(self._plotly, headers=headers)

    async def streams(self, request: web.Request) -> View:
        now = time()
        if not self._streams:
            return await self.input(request)
        found, counts = self._listing.choose(request.query, now)
        listed = []
        async for stream in in_turns(found[Page(request).span], _TURN_SECONDS):
            listed.append(views.heading(stream, now) | {"spark": views.sparkline(self._recent(stream))})
        self._service.keeper.flush()  # An alarm reaches the log with its commit.
        notices = self._notices.get()
        return self._fleet.leading_incidents(_LEADING_INCIDENTS, now) | {
            "streams": listed,
            "total": len(found),
            "counts": counts,
            "tree": self._listing.tree(request.query.get("topic", ""), now),
            "notices": notices[:_LEADING_NOTICES],
            "notice_count": len(notices),
            "suggested": [
                {"field": s.field, "streams": len(s.streams)} for s in self._fleet.suggestions.get()
            ],
        }

    async def stream(self, request: web.Request) -> View:
        """With finer detail between the indices `first` and `last`, and none if the caller's is current."""
        first, last = count_from(request, "first", 0), count_from(request, "last", 0)
        stream = self._streams.get(request.query.get("name", ""))
        if stream is None:
            return {"stream": None}
        life = (
            self._service.engine.version,
            stream.generation,
            stream.revision,
            stream.alarm and stream.alarm.id,
        )
        version = ".".join(map(str, (*life, stream.lists.n, stream.skipped, first, last)))
        answer: View = {"stream": views.heading(stream, time()), "version": version}
        answer["notices"] = [it for it in self._notices.get() if it["topic"] == stream.series.topic]
        if version != request.query.get("have"):
            answer["detail"] = self._detail(stream, first, last)
        return answer

    async def incidents(self, request: web.Request) -> View:
        page = Page(request)
        return self._fleet.incidents(page.limit, page.offset, time())

    async def alarms(self, request: web.Request) -> View:
        page = Page(request)
        alarms, total = self._service.store.alarms.page(page.limit, page.offset)
        streams = filter(None, map(self._streams.get, {alarm.stream for alarm in alarms}))
        return {"alarms": alarms, "total": total, "streams": [views.heading(s, time()) for s in streams]}

    async def groups(self, request: web.Request) -> View:
        return await self._fleet.groups(request.query.get("group", ""), time())

    async def boards(self, request: web.Request) -> View:
        return self._boards.one(request) if request.query.get("board") else self._boards.all(request)

    async def input(self, request: web.Request) -> View:
        intake = self._service.intake
        return {
            "messages": intake.messages_total,
            "skipped": {reason: count for reason, count in intake.skips.counts.items() if count},
            "topics": list(reversed(intake.skips.topics.values())),
            "notices": self._notices.get()[:_MOST_NOTICES],
        }

    async def names(self, request: web.Request) -> View:
        """For the import's form to suggest."""
        return {
            "names": [s.series.name for s in self._listing.by_name()[:_MOST_NAMES] if not s.series.derived]
        }

    async def _find_notices(self) -> list[View]:
        return [notice._asdict() for notice in self._service.intake.decoder.notices()]

    def _recent(self, stream: Stream) -> Rows:
        """Enough readings to show the level before the onset of what marks it."""
        alarm = stream.alarm or stream.settled
        moved = stream.lists.n - alarm.onset_index if alarm else 0
        count = min(max(2 * moved, _SPARK_READINGS), _MOST_SPARK_READINGS)
        numbers = count * len(TRACE_COLUMNS)
        if stream.trace and len(stream.trace) >= numbers:  # A busy stream's chunks on disk are large.
            return np.array(stream.trace[-numbers:]).reshape(count, -1)
        return self._service.store.history.read(stream, count)

    def _detail(self, stream: Stream, first: int, last: int) -> View:
        store = self._service.store
        rows, alarms = store.history.read(stream), stream.on_chart(store.alarms.of_stream(stream))
        keep = chosen(rows, _BUCKETS, _MOST_RECORDS, views.landmarks(stream, alarms))
        close_up = slice(*np.searchsorted(rows[:, INDEX], [first, last + 1]))
        keep[close_up] |= chosen(rows[close_up], _BUCKETS, _MOST_RECORDS)
        return views.detail(stream, summarise(stream, 0), alarms, rows[keep], views.record_count(rows))

    def _serve(self, answer: Callable[[web.Request], Awaitable[View]]) -> _Handler:
        async def handle(request: web.Request) -> web.Response:
            self._service.keeper.flush()  # An alarm reaches the log with its commit.
            view = await answer(request)
            self._service.keeper.flush()  # What we show, a crash does not take back.
            response = reply(view | {"status": self._status(request)})
            response.headers["Cache-Control"] = "no-store"
            return response

        return handle

    def _status(self, request: web.Request) -> View:
        service, now = self._service, time()
        return {
            "now": now,
            "broker": str(service.link.address),
            "filters": service.link.filters,
            "connected": service.link.connection is not None,
            "problem": service.problem,
            "may_change": service.access.may_change(request),
            "has_boards": any(self._boards.labelled()),
            "has_groups": self._fleet.has_groups or bool(self._fleet.suggestions.get()),
            "streams": len(self._streams),
            "troubled": sum(is_troubled(stream, now) for stream in self._streams.values()),
            "settled": sum(1 for s in self._streams.values() if s.shift and s.settled and not s.muted(now)),
        }
