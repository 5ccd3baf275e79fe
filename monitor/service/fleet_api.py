"""The API's incidents and peer groups."""

from aiohttp import web

from monitor.service.api import Page, bad_request
from monitor.store import Store


class FleetApi:
    def __init__(self, store: Store) -> None:
        self._store = store

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/incidents", self.incidents), web.get("/api/groups", self.groups)]

    async def incidents(self, request: web.Request) -> web.Response:
        page, status = Page(request), request.query.get("status")
        if status not in (None, "firing", "resolved"):
            raise bad_request("`status` must be firing or resolved")
        firing = self._store.incidents.open() if status != "resolved" else []
        shown: list[object] = [*firing[page.span]]
        if status == "firing":
            return page.reply("incidents", shown, len(firing))
        ended, total = self._store.alarms.ended_incidents(
            page.limit - len(shown), max(page.offset - len(firing), 0)
        )
        return page.reply("incidents", [*shown, *ended], len(firing) + total)

    async def groups(self, request: web.Request) -> web.Response:
        page, groups = Page(request), self._store.derivation.deriver.groups(self._store.engine.streams)
        return page.reply("groups", [*groups[page.span]], len(groups))
