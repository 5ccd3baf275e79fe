"""Where the rows of a JSON document stand, if it is not to be read whole, as one payload."""

from collections import Counter
from collections.abc import Iterator
from os.path import commonprefix
from typing import Any, NamedTuple

from monitor.config import Rules
from monitor.ingest.files.kinds import Content, kind_of
from monitor.ingest.files.messages import LIMITS
from monitor.ingest.payloads import Decoder
from monitor.ingest.payloads.documents import CONTAINERS, Flattener, fields_of
from monitor.ingest.payloads.outcome import Refusal
from monitor.ingest.payloads.senml import is_pack

_LEAST_ROWS = 4
_Part = tuple[tuple[str, ...], Any]  # a path, and what stands there


class Rows(NamedTuple):
    items: list[Any]
    outside: list[str]  # the paths of the rest
    are_pivoted: bool = False


def rows_in(document: Any, payload: bytes) -> Rows | None:
    """Its list of flat rows. One that would give a stream for each of its numbers is pivoted."""
    rows = _listed(document)
    is_sure = rows and len(rows.items) >= _LEAST_ROWS
    if rows and type(rows.items[0]) is not dict:  # It may be one column of several.
        is_sure = is_sure and dict not in (type(document[key]) for key in rows.outside)
    return rows if is_sure or not _is_scattered(payload) else _pivoted(document) or rows


def cells_of(item: Any, with_batch: bool = False) -> dict[str, Any] | None:
    """A row's cells by their paths. None if it is broken, or holds rows of its own that are not wanted."""
    if type(item) is list and CONTAINERS.isdisjoint(map(type, item)):
        return {f"column{at}": cell for at, cell in enumerate(item, 1)}
    if type(item) not in CONTAINERS:
        return None if item is None else {"value": item}
    try:
        row = Flattener(LIMITS, None).document(item)
    except Refusal:
        return None
    if row.batch and not (with_batch and row.values):
        return None
    return {field.path: cell for field, cell in zip(fields_of(*row.shape[1:]), row.values, strict=True)}


def _listed(document: Any) -> Rows | None:
    """The list that is the document, or is the longest at its top."""
    lists = [document] if type(document) is list else [it for it in document.values() if type(it) is list]
    rows = longest = max(lists, key=len, default=[])
    if rows and all(type(row) is list and row for row in rows):
        if all(type(row[0]) is dict for row in rows):  # Home Assistant
            rows = [{**own[0], **row} for own in rows for row in own if type(row) is dict]
        elif len(rows) > 1 and all(type(it) is str and kind_of(it) is Content.TEXT for it in rows[0]):
            rows = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    if not rows or is_pack(rows) or cells_of(rows[0]) is None:
        return None
    # Lists that are alike hold a series each. A list of names beside one of plain rows is a heading.
    others = (it[0] for it in lists if it and it is not longest)
    if any(type(rows[0]) is not dict or (type(it) is dict and it.keys() == rows[0].keys()) for it in others):
        return None
    return Rows(
        rows, [key for key in document if document[key] is not longest] if type(document) is dict else []
    )


def _is_scattered(document: bytes) -> bool:
    """Whether most readings are the only ones of their streams, and not each a device's latest."""
    decoded = Decoder(Rules(), LIMITS).decode("", document)
    names = (it.series.name for it in decoded.readings if it.time is None or "{" not in it.series.name)
    lone = sum(count == 1 for count in Counter(names).values())
    return decoded.reason == "too_many_fields" or 2 * lone > len(decoded.readings)


def _pivoted(document: Any) -> Rows | None:
    """The rows along its longest lists and its objects with numbered keys.

    Lists of one length run side by side, but lists of like objects follow one another, each as a `series`.
    A key, such as a year, joins objects and is the row's first cell.
    """
    parts = list(_parts(document, ()))
    length = max((_length(node) for _, node in parts), default=0)
    tables = {path: node for path, node in parts if type(node) is list and {*map(type, node)} == {dict}}
    axes = {path: node for path, node in parts if type(node) is dict or _length(node) == length > 0}
    if are_alike := len(tables) > 1 and len({tuple(node[0]) for node in tables.values()}) == 1:
        axes = tables
    rest = {".".join(path): node for path, node in parts if path not in axes}
    if length <= sum(type(node) in (int, float) for node in rest.values()):
        return None
    start = len(commonprefix([*axes]))  # noqa: RUF071 (of keys)
    if are_alike:
        stacked = [{"series": ".".join(path[start:]), **row} for path in axes for row in axes[path]]
        return Rows(stacked, list(rest), are_pivoted=True)
    rows: dict[object, dict[str, Any]] = {}
    for path, node in axes.items():
        for key, item in node.items() if type(node) is dict else enumerate(node):
            row = rows.setdefault(key, {"column1": key} if type(key) is str else {})
            name = ".".join(path[start:] or path[-1:]) or "value"
            row.update(item if type(item) is dict and len(axes) == 1 else {name: item})
    return Rows(list(rows.values()), list(rest), are_pivoted=True)


def _length(node: Any) -> int:
    return len(node) if type(node) in (dict, list) else 0


def _parts(node: Any, path: tuple[str, ...]) -> Iterator[_Part]:
    """The lists and objects that hold rows and no longer ones, and the values outside them."""
    if type(node) not in (dict, list):
        yield path, node
    elif len(path) <= LIMITS.depth:
        children = node.items() if type(node) is dict else enumerate(node)
        inner = [part for key, child in children for part in _parts(child, (*path, str(key)))]
        is_numbered = type(node) is list or all(any(map(str.isdigit, key)) for key in node)
        is_axis = is_numbered and len(node) >= max([_LEAST_ROWS, *(_length(it) for _, it in inner)])
        yield from [(path, node)] if is_axis else inner
