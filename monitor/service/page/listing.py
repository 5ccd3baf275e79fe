"""The list of streams: which of them, in what order, and the tree of their topics."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate

from monitor.engine import Engine, Stream
from monitor.report.views import View, states
from monitor.service.api import search

_MOST_BRANCHES = 100  # under one node
_MOST_LEVELS = 16
_ORDERS: dict[str, Callable[[Stream], float | str]] = {
    "name": lambda stream: (stream.display_name or stream.series.name).casefold(),
    "evidence": lambda stream: -stream.evidence_ratio,
    "alarms": lambda stream: -sum(stream.alarms_total.values()),
    "heard": lambda stream: -(stream.last_seen or 0),
    "unheard": lambda stream: stream.last_seen or 0,
}


def is_troubled(stream: Stream, now: float) -> bool:
    """Whether the page shows it in red."""
    ails = stream.silent or (stream.alarm and stream.judge(stream.alarm.kind) != "improving")
    return bool(ails) and not stream.muted(now)


def _paths(topic: str) -> list[str]:
    """The nodes from the root down to it: "", "a/" and "a/b/" for a/b."""
    return ["", *accumulate(f"{level}/" for level in topic.split("/")[:_MOST_LEVELS])]


class Listing:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._version = -1
        self._sorted: list[Stream] = []
        self._branches: dict[str, Counter[str]] = {}  # by node, the streams under each of its children

    def by_name(self) -> list[Stream]:
        if self._version != self._engine.version:
            self._version, streams = self._engine.version, self._engine.streams
            self._sorted, self._branches = [streams[name] for name in sorted(streams)], {}
        return self._sorted

    def choose(self, query: Mapping[str, str], now: float) -> tuple[list[Stream], Counter[str]]:
        """The streams that `topic`, `q` and `state` leave, by `sort`; and how many are in each state."""
        found = search(self._under(query.get("topic", "")), query.get("q", ""))
        marked = {stream: states(stream, now) for stream in found if _may_be_marked(stream)}
        marked = {stream: marks for stream, marks in marked.items() if marks}
        plain = [stream for stream in found if stream not in marked]
        counts = Counter(mark for marks in marked.values() for mark in marks)
        counts.update(all=len(found), ok=len(plain))
        ranked = sorted(marked, key=lambda stream: (stream.alarm and stream.alarm.time) or "", reverse=True)
        ranked.sort(key=lambda stream: (stream.muted(now), not stream.alarm, not stream.silent))
        if state := query.get("state"):
            ranked = plain if state == "ok" else [stream for stream in ranked if state in marked[stream]]
        else:
            ranked += plain
        order = _ORDERS.get(query.get("sort", ""))
        return sorted(ranked, key=order) if order else ranked, counts

    def tree(self, chosen: str, now: float) -> list[View]:
        """Its visible nodes, from the top down. The way to `chosen` is open, and so is an only child."""
        troubled = Counter(
            path for s in self.by_name() if is_troubled(s, now) for path in _paths(s.series.topic)
        )

        def below(parent: str, depth: int) -> Iterator[View]:
            branches = self._children(parent)
            ranked = sorted(
                branches, key=lambda path: (not chosen.startswith(path), not troubled[path], path)
            )
            for path in sorted(ranked[:_MOST_BRANCHES]):
                is_open = chosen.startswith(path) or len(branches) == 1
                node = {"path": path, "label": path[len(parent) : -1], "depth": depth, "open": is_open}
                yield node | {"streams": branches[path], "troubled": troubled[path]}
                if is_open and depth + 1 < _MOST_LEVELS:
                    yield from below(path, depth + 1)
            if len(ranked) > _MOST_BRANCHES:
                yield {"path": parent, "depth": depth, "more": len(ranked) - _MOST_BRANCHES}

        return list(below("", 0))

    def _under(self, path: str) -> Iterable[Stream]:
        streams = self.by_name()
        return (s for s in streams if f"{s.series.topic}/".startswith(path)) if path else streams

    def _children(self, parent: str) -> Counter[str]:
        if parent not in self._branches:
            topics = (f"{stream.series.topic}/" for stream in self._under(parent))
            found = Counter(topic[: topic.index("/", len(parent)) + 1] for topic in topics if topic != parent)
            self._branches[parent] = found
        return self._branches[parent]


def _may_be_marked(stream: Stream) -> bool:
    """A quick look, since this runs over every stream every second."""
    return bool(stream.alarm or stream.silent or stream.shift or stream.muted_until)
