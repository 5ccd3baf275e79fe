"""One value of a row, read as a number, a label or a device's key."""

from functools import lru_cache
from typing import Any

from monitor.ingest.payloads import outcome
from monitor.ingest.payloads.outcome import Omission
from monitor.ingest.payloads.rows import LONGEST_LABEL, bounded, valid_text
from monitor.ingest.values import NoValue, Value, parse_value

LARGEST_WHOLE = 10**308
_IDENTIFIER_DIGITS = 12
_LONGEST_REMEMBERED = 32
_KEY_ESCAPES = str.maketrans({character: "\\" + character for character in "\\,={}"})
_OMISSIONS = {
    NoValue.HEX: outcome.HEX,
    NoValue.GAP: outcome.GAP,
    NoValue.TEXT: outcome.TEXT,
    NoValue.AMBIGUOUS: outcome.AMBIGUOUS,
}
_PADDED_IDENTIFIER = Omission("no_numbers", "is an identifier, padded with zeros")


def as_value(cell: object, decimal_comma: bool | None) -> Value | Omission:
    if type(cell) is str:
        return (_remembered if len(cell) <= _LONGEST_REMEMBERED else _from_text)(cell, decimal_comma)
    if type(cell) is float or (type(cell) is int and abs(cell) < LARGEST_WHOLE):
        return Value(float(cell))
    return outcome.BOOLEAN if type(cell) is bool else outcome.GAP


def _from_text(text: str, decimal_comma: bool | None) -> Value | Omission:
    if len(text) >= _IDENTIFIER_DIGITS and text[0] == "0" and text.isdigit():
        return _PADDED_IDENTIFIER
    value = parse_value(text, decimal_comma)
    return value if isinstance(value, Value) else _OMISSIONS[value]


_remembered = lru_cache(4096)(_from_text)  # Most text is the same few words, such as ON.


def find_label(candidates: list[int], cells: list[Any], numbers_too: bool) -> tuple[int, str | None]:
    """The first candidate that holds a label, and its text."""
    for index in candidates:
        cell = cells[index]
        if type(cell) is str or (numbers_too and type(cell) in (int, float)):
            label = valid_text(str(cell).strip()[: LONGEST_LABEL + 1])
            if label:
                return index, label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…"
    return -1, None


def escape_key(text: str) -> str:
    """So that no two devices can spell the same name."""
    return text if text.isalnum() else text.translate(_KEY_ESCAPES)


def device_name(keys: list[tuple[str, int]], cells: list[Any]) -> str:
    """`model=Acurite-Tower,id=183`."""
    parts = [f"{name}={escape_key(str(cells[index]))}" for name, index in keys if cells[index] is not None]
    return bounded(",".join(parts))


def is_text(cell: object) -> bool:
    return as_value(cell, None) in (outcome.TEXT, outcome.HEX)
