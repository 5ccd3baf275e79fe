"""The live page's incidents and peer groups."""

import asyncio
from collections.abc import Iterable
from functools import lru_cache
from operator import itemgetter

from monitor.engine import AlarmEvent, IncidentEvent, Stream
from monitor.fleet import GroupView, Suggestion, suggest_groups
from monitor.report import fleet_views
from monitor.report.thinning import Rows
from monitor.report.views import View
from monitor.service.page.listing import is_troubled
from monitor.service.page.occasional import Occasional
from monitor.service.turns import in_turns
from monitor.store import Store

_RECENT_READINGS = 2000
_RECENT_INCIDENTS = 50  # among which those that left a stream settled are sought
_RECENT_ALARMS = 100  # of a stream, among which an incident's first is sought
_TURN_SECONDS = 0.005


class LiveFleet:
    def __init__(self, store: Store) -> None:
        self._store, self._streams = store, store.engine.streams
        self._ended_episode = lru_cache(maxsize=1024)(self._find_episode)
        self.suggestions = Occasional(self._suggest)

    @property
    def has_groups(self) -> bool:
        return bool(self._store.derivation.deriver.peer_groups)

    def leading_incidents(self, most: int, now: float) -> View:
        """Those that want an answer: what fires before what has settled, then the unseen, sure and large."""
        ranked, marked = [], any(stream.shift and stream.settled for stream in self._streams.values())
        for incident in (*self._store.incidents.open(), *self._ended(_RECENT_INCIDENTS * marked, 0)[0]):
            ongoing = fleet_views.ongoing(incident, self._streams)
            if members := ongoing or fleet_views.settled(incident, self._streams):
                loud = [stream for stream in ongoing if is_troubled(stream, now)]
                muted, seen = all(it.muted(now) for it in members), all(it.acknowledged for it in loud)
                unsure = all(it.alarm and it.alarm.provisional for it in members)
                ranked.append(((not loud, muted, seen, unsure, -len(members)), incident))
        ranked.sort(key=itemgetter(0))
        return {
            "incidents": self._views((incident for _, incident in ranked[:most]), now),
            "incident_count": len(ranked),
            "loud_incidents": sum(not quiet for (quiet, *_), _ in ranked),
        }

    def incidents(self, limit: int, offset: int, now: float) -> View:
        """The open ones, and then those that have ended, the newest first."""
        firing = self._store.incidents.open()
        shown = firing[offset : offset + limit]
        ended, total = self._ended(limit - len(shown), max(offset - len(firing), 0))
        return {"incidents": self._views([*shown, *ended], now), "total": len(firing) + total}

    async def groups(self, key: str, now: float) -> View:
        """All of them in brief, and the chosen one in full."""
        groups = self._store.derivation.deriver.groups(self._streams)
        briefs = fleet_views.briefs(groups)
        by_key = {fleet_views.key_of(group): group for group in groups}
        chosen = by_key.get(key) or (by_key[briefs[0]["key"]] if briefs else None)
        return {
            "groups": briefs,
            "group": chosen and await self._group(chosen, now),
            "suggestions": self.suggestions.get(),
        }

    async def _group(self, group: GroupView, now: float) -> View:
        rows = {}
        async for name in in_turns(fleet_views.drawn_streams(group), _TURN_SECONDS):
            if stream := self._streams.get(name):
                rows[name] = await self._recent(stream)
        return fleet_views.group(group, self._streams, rows, now)

    def _ended(self, limit: int, offset: int) -> tuple[list[IncidentEvent], int]:
        events, total = self._store.alarms.ended_incidents(limit, offset)
        return [event for event in events if isinstance(event, IncidentEvent)], total

    def _views(self, incidents: Iterable[IncidentEvent], now: float) -> list[View]:
        return [
            fleet_views.incident(it, self._streams, self._first_episode(it), now)
            for it in incidents
            if it.streams
        ]

    def _first_episode(self, incident: IncidentEvent) -> list[AlarmEvent]:
        """Only one that has ended is sought, so what is found stays true."""
        stream, episode = self._streams.get(incident.streams[0]), incident.alarms[0]
        if stream is None or (stream.alarm and stream.alarm.id == episode):
            return []
        return self._ended_episode(stream.series.name, episode)

    def _find_episode(self, name: str, episode: str) -> list[AlarmEvent]:
        return [it for it in self._store.alarms.page(_RECENT_ALARMS, 0, name)[0] if it.episode == episode]

    async def _recent(self, stream: Stream) -> Rows:
        return self._store.history.read(stream, _RECENT_READINGS)

    async def _suggest(self) -> list[Suggestion]:
        """The sums run in a thread, which has the event loop read for it."""
        loop = asyncio.get_running_loop()

        def rows_of(stream: Stream) -> Rows:
            return asyncio.run_coroutine_threadsafe(self._recent(stream), loop).result()

        return await asyncio.to_thread(suggest_groups, list(self._streams.values()), rows_of)
