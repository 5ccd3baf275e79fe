"""Documents as rows: nested objects are flattened, and lists of readings or of devices become batches."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from monitor.config import Limits
from monitor.ingest.dates import is_day
from monitor.ingest.names import time_rank
from monitor.ingest.payloads import conventions
from monitor.ingest.payloads.clocks import Trust, from_digits, read_clock
from monitor.ingest.payloads.outcome import too_deep, too_many_fields
from monitor.ingest.payloads.rows import Batch, Declared, Field, Path, Row, batch_of, bounded

CONTAINERS = frozenset((dict, list))
# For each item of an object or a list: its key, or (key, Keys) if it is itself an object or a list.
Keys = tuple[Any, ...]
_ItemKeys = Callable[[Path, list[dict[str, Any]]], tuple[str, ...]]
_LONG_LIST = 8  # Channels would be in order of time by chance once in 20,000.
_HEADINGS = ("columns", "columnNames", "fields", "headers", "header", "labels", "dsnames")
_BODIES = ("values", "data", "rows")


def fields_of(keys: Keys, prefix: Path = (), tags: tuple[str, ...] = (), time: str = "") -> list[Field]:
    """`tags` are the keys that say whose row it is. One that holds an object stands for all inside."""
    found = []
    for item in keys:
        key, inner = item if type(item) is tuple else (item, None)
        path = (*prefix, _bounded_key(key))
        if inner is not None:
            found += fields_of(inner, path, inner if key in tags else ())
        else:
            declared = Declared.TAG if key in tags else Declared.TIME if key == time != "" else Declared.FIELD
            found.append(_field(path, declared))
    return found


def _pair_fields(path: Path) -> list[Field]:
    return [_field((*path, "time"), Declared.TIME), _field(path)]


def _field(path: Path, declared: Declared = Declared.FIELD) -> Field:
    key = next((key for key in reversed(path) if isinstance(key, str)), "")
    return Field(bounded(".".join(map(str, path))), key, path[:-1], declared)


def _bounded_key(key: str | int) -> str | int:
    return bounded(key) if isinstance(key, str) else key


def _is_time(value: object) -> bool:
    return read_clock(value, Trust.HINTED) is not None


def is_keyed_by_time(node: dict[str, Any]) -> bool:
    if not "" < (first := next(iter(node), "")) < ":":
        return False
    return all(_is_time(key) or from_digits(key) or is_day(key) for key in (first, next(reversed(node))))


class Flattener:
    """Cuts one document into rows. The rows of a batch are made as they are read, one at a time.

    `item_keys` gives the keys that name the items of a list without times. With none, they go by their index.
    """

    def __init__(self, limits: Limits, time_field: str | None, item_keys: _ItemKeys = lambda *_: ()) -> None:
        self._limits, self._item_keys = limits, item_keys
        self._time_key = time_field and time_field.rpartition(".")[2]
        self._room = 0
        self._results = False

    def document(self, document: Any) -> Row:
        batch = self._batch(document, (), 1)
        return self._row(document, (), 1) if batch is None else batch_of(batch)

    def _row(self, node: Any, path: Path, depth: int, tags: tuple[str, ...] = (), time: str = "") -> Row:
        values: list[Any] = []
        batches: list[Batch] = []
        self._room, self._results = self._limits.fields, False
        keys = self._walk(node, path, depth, values, batches)
        rows = (lambda: chain.from_iterable(batch() for batch in batches)) if batches else None
        return Row((fields_of, keys, path, tags, time), values, rows, self._results)

    def _walk(self, node: Any, path: Path, depth: int, values: list[Any], batches: list[Batch]) -> Keys:
        if depth > self._limits.depth:
            raise too_deep(self._limits.depth)
        self._room -= len(node) or 1
        if self._room < 0:
            raise too_many_fields(self._limits.fields)
        is_object = type(node) is dict
        inside = node.values() if is_object else node
        if CONTAINERS.isdisjoint(map(type, inside)):
            values += inside
            return tuple(node if is_object else range(len(node)))
        if is_object and list in map(type, inside):
            node = self._without_table(node, path, depth, batches)
        keys: list[Any] = []
        for key, value in node.items() if is_object else enumerate(node):
            if type(value) not in CONTAINERS:
                keys.append(key)
                values.append(value)
            elif (type(value) is list or next(iter(value), "") < ":") and (
                batch := self._batch(value, (*path, key), depth + 1)
            ):
                batches.append(batch)
            else:
                self._room += 1  # It is the values inside that count.
                keys.append((key, self._walk(value, (*path, key), depth + 1, values, batches)))
        return tuple(keys)

    def _batch(self, node: Any, path: Path, depth: int) -> Batch | None:
        """The rows of a list of readings or of named items. None for channels, which go by their index."""
        if type(node) is dict:
            return partial(self._timed, node.items(), path, depth) if is_keyed_by_time(node) else None
        first = next(filter(None, node), None)
        if len(node) == 2 and type(node[1]) is str and _is_time(node[0]):  # Prometheus
            return partial(self._timed, [node], path, depth - 1)
        if type(first) is list and _is_time(first[0]):
            columns = [it for it in node if type(it) is list and len(it) == len(first)]
            if _is_time(first[-1]) and len(columns) == len(node) > 1 and not _is_time(columns[-1][0]):
                return lambda: self._timed(zip(*columns, strict=True), path, depth)  # Grafana
            return partial(self._timed, node, path, depth) if len(first) > 1 else None
        if type(first) is list and len(first) == 2 and _is_time(first[1]):  # Graphite
            return partial(self._timed, [it[::-1] for it in node if type(it) is list], path, depth)
        if type(first) is not dict:
            return None
        if len(first) > self._limits.fields:
            raise too_many_fields(self._limits.fields)
        time = conventions.time_key(first, self._time_key)
        results = conventions.are_results(first)
        is_series = not path or results or (time is not None and path[-1] not in conventions.CHANNEL_LISTS)
        if is_series or self._runs_in_time(node, first):
            tags = conventions.item_keys([first], is_series=True)
        elif not (
            tags := self._item_keys(
                path, [it for it in node[: self._limits.fields] if it and type(it) is dict]
            )
        ):
            return None
        self._results |= results
        return partial(self._items, node, path, depth, tags, time if time and time_rank(time) is None else "")

    def _runs_in_time(self, items: list[Any], first: dict[str, Any]) -> bool:
        """Whether a long list holds readings one level down, as the hits of a search do."""
        for key, inner in first.items() if len(items) >= _LONG_LIST else ():
            if type(inner) is dict and (time := conventions.time_key(inner, self._time_key)):
                inners = (item.get(key) for item in items[:_LONG_LIST] if type(item) is dict)
                times = [str(inner.get(time)) for inner in inners if type(inner) is dict]
                return sorted(set(times)) in (times, times[::-1])
        return False

    def _without_table(self, node: dict[str, Any], path: Path, depth: int, batches: list[Batch]) -> Any:
        """Move a table into a batch: rows under a list of names, or a list of times and those beside it."""
        lists = {key: value for key, value in node.items() if type(value) is list and value}
        heading, body = (next((key for key in keys if key in lists), "") for keys in (_HEADINGS, _BODIES))
        if heading and body and (type(lists[body][0]) is list or heading == "dsnames"):
            names = [str(it.get("name", it.get("text")) if type(it) is dict else it) for it in lists[heading]]
            rows = [lists[body]] if heading == "dsnames" else [it for it in lists[body] if type(it) is list]
            index = lists.get("index", [])  # pandas
            if len(index) == len(rows) and _is_time(index[0]):
                names, rows = ["time", *names], [[at, *row] for at, row in zip(index, rows, strict=True)]
            time = (
                conventions.time_key(dict(zip(names, rows[0], strict=False)), self._time_key)
                if rows
                else None
            )
            table: Iterable[str] = (heading, body, "index", "dstypes")
            cells: Callable[[], Iterable[Any]] = rows.__iter__
        else:
            firsts = {key: value[0] for key, value in lists.items() if _is_time(value[0])}
            if not firsts or (time := conventions.time_key(firsts, self._time_key)) is None:
                return node
            table = names = [key for key, value in lists.items() if len(value) == len(lists[time])]
            cells = partial(zip, *(lists[key] for key in names))
        if len(names) > self._limits.fields:
            raise too_many_fields(self._limits.fields)
        keys, clock = list(map(bounded, names)), time if time and time_rank(time) is None else ""
        batches.append(
            lambda: self._items((dict(zip(keys, it, strict=False)) for it in cells()), path, depth, (), clock)
        )
        return {key: value for key, value in node.items() if key not in table}

    def _items(
        self, items: Iterable[Any], path: Path, depth: int, tags: tuple[str, ...] = (), time: str = ""
    ) -> Iterator[Row]:
        path = tuple(map(_bounded_key, path))
        most = self._limits.fields if depth < self._limits.depth else 0
        for item in items:
            is_small = type(item) is dict and 0 < len(item) <= most
            if is_small and CONTAINERS.isdisjoint(map(type, item.values())):
                yield Row((fields_of, tuple(item), path, tags, time), [*item.values()])
            elif type(item) not in CONTAINERS:
                if item is not None:
                    yield self._row([item], path, depth + 1)
            elif item:
                yield self._row(item, path, depth + 1, tags, time)

    def _timed(self, items: Iterable[Any], path: Path, depth: int) -> Iterator[Row]:
        """Items that each start with their time."""
        if depth >= self._limits.depth:
            raise too_deep(self._limits.depth)
        shape = (_pair_fields, tuple(map(_bounded_key, path)))
        for item in items:
            if type(item) not in (list, tuple) or len(item) < 2 or type(item[0]) in CONTAINERS:
                yield from self._items([item], path, depth)
            elif len(item) == 2 and type(item[1]) not in CONTAINERS:
                yield Row(shape, list(item))
            else:
                rest = item[1] if type(item[1]) is dict else {str(at): it for at, it in enumerate(item) if at}
                yield from self._items([{"timestamp": item[0], **rest}], path, depth)
