"""The live page's leaderboards, and their CSV."""

from collections.abc import Iterable
from time import time

from aiohttp import web

from monitor.engine import Stream, board_views
from monitor.engine.board_csv import CSV_HEADER, csv_parts
from monitor.report import leaderboards
from monitor.report.views import View, heading
from monitor.service.api import Page, bad_request, search
from monitor.service.page.listing import Listing
from monitor.service.turns import in_turns

_PLACES_IN_BRIEF = 10
_TURN_SECONDS = 0.005


class LiveBoards:
    def __init__(self, listing: Listing) -> None:
        self._listing = listing

    def labelled(self) -> Iterable[Stream]:
        return (stream for stream in self._listing.by_name() if stream.boards.holders)

    def all(self, request: web.Request) -> View:
        streams, season = search(self.labelled(), request.query.get("q", "")), request.query.get("season", "")
        boards = [
            {"stream": heading(stream, time()), **leaderboards.board(stream, season, _PLACES_IN_BRIEF)}
            for stream in streams[Page(request).span]
        ]
        return {"boards": boards, "total": len(streams), "seasons": leaderboards.season_names(streams)}

    def one(self, request: web.Request) -> View:
        query, page = request.query, Page(request)
        stream = next((s for s in self.labelled() if s.series.name == query.get("board")), None)
        if stream is None:
            return {"stream": None}
        return leaderboards.board(stream, query.get("season", ""), page.limit, page.offset) | {
            "stream": heading(stream, time()),
            "seasons": leaderboards.season_names([stream]),
            "progression": leaderboards.progression(stream),
            "history": board_views.holder_history(
                stream.boards, query.get("holder", ""), stream.series.time_style
            ),
        }

    async def csv(self, request: web.Request) -> web.Response:
        """Every board, or those of one `stream` or `season`."""
        name, season = request.query.get("stream"), request.query.get("season")
        streams = [stream for stream in self.labelled() if name in (None, stream.series.name)]
        if name is not None and not streams:
            raise bad_request(f"no stream with labels is named {name!r}")
        parts = (part for stream in streams for part in csv_parts(stream.boards, stream.series, season))
        text = CSV_HEADER + "".join([part async for part in in_turns(parts, _TURN_SECONDS)])
        headers = {"Content-Disposition": 'attachment; filename="boards.csv"'}
        return web.Response(
            body=text.encode(errors="replace"), content_type="text/csv", charset="utf-8", headers=headers
        )
