"""Which streams make room at `max_streams`: one-off ids, such as the tyre sensors of passing cars."""

from collections.abc import Collection
from math import inf

from monitor.engine.engine import Engine
from monitor.engine.stream import Stream

FEW_READINGS = 10
_IDLE_SECONDS = 600.0
_IDLE_INTERVALS = 3  # A slow sensor is not idle until it has missed its turn.
_SEARCH_EVERY = 1.0  # seconds, because a search looks at every stream


class Eviction:
    def __init__(self, engine: Engine, idle_after: float) -> None:
        self._engine = engine
        self._idle_after = min(idle_after, _IDLE_SECONDS)
        self._candidates: list[str] = []  # the longest idle last
        self._searched_at = -inf

    def choose(self, arriving: Collection[str], now: float) -> list[str]:
        """The streams to drop, so that as many as can be of the `arriving` ones find a place."""
        streams, chosen = self._engine.streams, list[str]()
        new = sum(name not in streams for name in arriving)
        wanted = new and len(streams) + new - (self._engine.max_streams or 0)
        if wanted > len(self._candidates) and abs(now - self._searched_at) >= _SEARCH_EVERY:
            self._searched_at = now
            idle = [name for name, stream in streams.items() if self._is_expendable(stream, now)]
            self._candidates = sorted(idle, key=lambda name: -(streams[name].last_seen or 0))
        while self._candidates and len(chosen) < wanted:
            name = self._candidates.pop()
            if name in streams and name not in arriving and self._is_expendable(streams[name], now):
                chosen.append(name)
        return chosen

    def _is_expendable(self, stream: Stream, now: float) -> bool:
        held = len(stream.reorder.held) if stream.reorder else 0
        if stream.lists.n + held > FEW_READINGS or stream.last_seen is None:
            return False
        cared_for = stream.series.name in self._engine.overrides or stream.muted_until or stream.strikes
        has_history = stream.imported or len(stream.boards.board) or any(stream.alarms_total.values())
        idle = now - stream.last_seen >= max(self._idle_after, _IDLE_INTERVALS * (stream.mean_interval or 0))
        return idle and not cared_for and not has_history
