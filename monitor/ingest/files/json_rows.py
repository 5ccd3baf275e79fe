"""JSON Lines, or one JSON document. It is read as payloads are, unless its rows need a table's guesses."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import msgspec
import polars as pl

from monitor.config import Rules
from monitor.errors import InputError
from monitor.ingest.dates import is_date
from monitor.ingest.files.kinds import Content, kind_of
from monitor.ingest.files.messages import LIMITS, Messages
from monitor.ingest.files.pivot import LEAST_ROWS, is_scattered, pivoted
from monitor.ingest.files.table import Table, frame_of
from monitor.ingest.files.text import Text
from monitor.ingest.names import squash, time_rank
from monitor.ingest.payloads import Decoder
from monitor.ingest.payloads.documents import Flattener, fields_of
from monitor.ingest.payloads.outcome import Refusal
from monitor.ingest.payloads.rows import valid_text
from monitor.ingest.payloads.senml import is_pack
from monitor.ingest.payloads.text import loose_json
from monitor.model.spelling import listed

_Lines = Callable[[], Iterator[tuple[int, bytes]]]

_START = re.compile(r"""\{\s*(?:"|\}|$)|\[\s*(?:[{\["0-9-]|$)""")
_REMARK = re.compile(rb"(?m)^[ \t]*(?:#|// |```).*")
_FRAME_CELLS = 250_000
_MOST_COLUMNS = 2000
_AXES = ("year", "month", "step", "elapsed")


def is_json(lines: Sequence[str]) -> bool:
    if not lines or not any(_START.match(line) for line in lines[:2]):
        return False
    return lines[0][0] != "[" or not re.match(r"\[[0-9][^\],]*\][\s,;]*\S", lines[0])  # [12:00:01] 21.5


def open_json(text: Text, head: Sequence[str], as_table: bool) -> Table | Messages:
    """`as_table` asks for one, if the rows are flat enough."""
    # The first line may be the tail of a record, as after `tail -c`.
    by_line = len(head) > 1 and _is_whole(head[head[0][0] not in "{["].encode())
    by_line |= (
        len(head) > 1 and head[0].startswith('{"') and head[1][0] == "{" and _is_whole(head[-1].encode())
    )
    items, is_pivoted = ([], False) if by_line else _items(text)

    def lines() -> Iterator[tuple[int, bytes]]:
        return text.lines() if by_line else enumerate(items, 1)

    leading = [line for _, line in islice(lines(), 20) if _is_whole(line)]
    rows = [_flat(line, with_batch=False) for line in leading]
    if None not in rows and (as_table or is_pivoted or _needs_table(leading, rows)):
        return _table(text.name, lines, "line" if by_line else "item")
    return Messages(text.name, "JSON", ((number, None, "", line) for number, line in lines()))


def _needs_table(lines: list[bytes], rows: list[Any]) -> bool:
    """Years, counts of steps, dates under any name and rows without names take a whole column to judge."""
    decoder = Decoder(Rules(), LIMITS)
    readings = [reading for line in lines for reading in decoder.decode("", line).readings]
    if readings and all(reading.time is not None for reading in readings):
        return False
    cells = (cell for row in rows for cell in row.items())
    return not lines or any(
        time_rank(key) is not None or squash(key) in _AXES or key == "column1" or is_date(str(cell))
        for key, cell in cells
    )


def _is_whole(line: bytes) -> bool:
    return _parsed(line) is not None


def _parsed(line: bytes) -> Any:
    try:
        return loose_json(line.decode()) if line[:1] in b"{[" else json.loads(line)
    except (Refusal, ValueError, RecursionError):
        return None


def _items(text: Text) -> tuple[list[bytes], bool]:
    """The rows of the array that is the document or is the longest in it. Else the document itself.

    One that would give a stream for each of its numbers is pivoted, and the flag says so.
    """
    whole = _REMARK.sub(b"", b"".join(chunk for _, chunk in text.chunks()))
    try:
        document = json.loads(whole)
    except json.JSONDecodeError as error:
        if (document := _parsed(whole.strip())) is None:
            raise InputError(f"{text.name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{text.name}: not valid JSON: nested too deep, or a number is too long") from None
    lists = [document] if type(document) is list else [it for it in document.values() if type(it) is list]
    rows = max(lists, key=len, default=[])
    if rows and all(type(item) is list and item and type(item[0]) is dict for item in rows):
        rows = [{**own[0], **row} for own in rows for row in own if type(row) is dict]  # Home Assistant
    if len(rows) > 1 and all(type(row) is list for row in rows) and _is_heading(rows[0]):
        rows[:] = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    items = _encoded(rows)
    # Lists that are alike hold a series each. A list of names beside one of plain rows is a heading.
    alike = [it for it in lists if it and rows and (type(rows[0]) is not dict or _keys(it) == _keys(rows))]
    are_rows = (
        items and len(alike) <= 1 and not is_pack(rows) and _flat(items[0], with_batch=False) is not None
    )
    rest = [key for key, it in document.items() if it is not rows] if type(document) is dict else []
    is_pivoted = False
    is_column = are_rows and type(rows[0]) is not dict and any(type(document[key]) is dict for key in rest)
    if (not are_rows or is_column or len(items) < LEAST_ROWS) and is_scattered(whole):
        rows, outside = pivoted(document)
        if is_pivoted := bool(rows):
            items, rest = _encoded(rows), outside
    if not (are_rows or is_pivoted):
        return [whole.strip()], False
    if rest:
        text.note(f"{text.name}: left out {listed(rest)}, outside the rows.")
    return items, is_pivoted


def _encoded(rows: list[Any]) -> list[bytes]:
    try:
        return [*map(msgspec.json.encode, rows)]
    except UnicodeEncodeError:  # half a surrogate pair
        return [json.dumps(row).encode() for row in rows]


def _is_heading(row: list[Any]) -> bool:
    return all(type(cell) is str and kind_of(cell) is Content.TEXT for cell in row)


def _keys(rows: list[Any]) -> object:
    return rows[0].keys() if type(rows[0]) is dict else None


def _flat(line: bytes, with_batch: bool = True) -> dict[str, Any] | None:
    """A row's cells by their paths. None if it is broken, or holds rows of its own that are not wanted."""
    item = _parsed(line)
    if type(item) is list and {dict, list}.isdisjoint(map(type, item)):
        return {f"column{at}": cell for at, cell in enumerate(item, 1)}
    if type(item) not in (dict, list):
        return None if item is None else {"value": item}
    try:
        row = Flattener(LIMITS, None).document(item)
    except Refusal:
        return None
    if row.batch and not (with_batch and row.values):
        return None
    return {field.path: cell for field, cell in zip(fields_of(*row.shape[1:]), row.values, strict=True)}


def _table(source: str, lines: _Lines, row_word: str) -> Table:
    keys: dict[str, Any] = {}  # A key may first appear on the last line.
    for place, line in lines():
        keys.update(_flat(line) or ())
        if len(keys) > _MOST_COLUMNS:
            raise InputError(f"{source}, row {place}: more than {_MOST_COLUMNS:,} different keys")
    if not keys:
        raise InputError(f"{source}: no rows of data")

    def frames() -> Iterator[pl.DataFrame]:
        rows = ((place, _flat(line)) for place, line in lines())
        while batch := list(islice(rows, _FRAME_CELLS // len(keys))):
            cells = [
                [None if it is None else valid_text(str(it)) for it in map((row or {}).get, keys)]
                for _, row in batch
            ]
            faults = ["broken JSON" if row is None else None for _, row in batch]
            yield frame_of(cells, [place for place, _ in batch], faults)

    return Table(source, list(keys), frames, row_word=row_word)
