"""Rows from a JSON document that a payload's reader would scatter into one stream for each number."""

from collections import Counter
from collections.abc import Iterator
from os.path import commonprefix
from typing import Any

from monitor.config import Rules
from monitor.ingest.files.messages import LIMITS
from monitor.ingest.payloads import Decoder

LEAST_ROWS = 4
_Part = tuple[tuple[str, ...], Any]  # a path, and what stands there


def is_scattered(document: bytes) -> bool:
    """Whether most readings are the only ones of their streams, and not each a device's latest."""
    decoded = Decoder(Rules(), LIMITS).decode("", document)
    names = (it.series.name for it in decoded.readings if it.time is None or "{" not in it.series.name)
    lone = sum(count == 1 for count in Counter(names).values())
    return decoded.reason == "too_many_fields" or 2 * lone > len(decoded.readings)


def pivoted(document: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """The rows along its longest lists and its objects with numbered keys, and the paths of the rest.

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
        return [], []
    start = len(commonprefix([*axes]))  # noqa: RUF071 (of keys)
    if are_alike:
        return [{"series": ".".join(path[start:]), **row} for path in axes for row in axes[path]], list(rest)
    rows: dict[object, dict[str, Any]] = {}
    for path, node in axes.items():
        for key, item in node.items() if type(node) is dict else enumerate(node):
            row = rows.setdefault(key, {"column1": key} if type(key) is str else {})
            name = ".".join(path[start:] or path[-1:]) or "value"
            row.update(item if type(item) is dict and len(axes) == 1 else {name: item})
    return list(rows.values()), list(rest)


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
        is_axis = is_numbered and len(node) >= max([LEAST_ROWS, *(_length(it) for _, it in inner)])
        yield from [(path, node)] if is_axis else inner
