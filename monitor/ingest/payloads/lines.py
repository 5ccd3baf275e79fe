"""InfluxDB line protocol, as in `measurement,tag=a field=1.5,count=3i 1741944413000000000`, and collectd."""

import re
from collections.abc import Iterator
from itertools import chain
from math import isfinite

from monitor.config import Limits
from monitor.ingest.payloads.outcome import Collector, Omission, too_many_fields
from monitor.ingest.payloads.rows import Declared, Field, Row, batch_of, bounded, named_row

_KEY = r"(?:[^ ,=\\\n]++|\\.)++"
_TAG_VALUE = r"(?:[^ ,\\\n]++|\\.)++"
_FIELD_VALUE = r'"(?:[^"\\\n]++|\\.)*+"|[^ ,"\r\n]*+'
_FIELD_TEXT = rf"{_KEY}=(?:{_FIELD_VALUE})"
# `|(?!)` never matches. Without it, Python before 3.11.5 lets a failed repeat swallow its comma.
_POINT = re.compile(
    rf"({_TAG_VALUE})((?:,{_KEY}={_TAG_VALUE}|(?!))*+) ++({_FIELD_TEXT}(?:,{_FIELD_TEXT}|(?!))*+)"
    r"(?: ++(-?[0-9]{1,20}+))?"
)
_TAG = re.compile(rf",({_KEY})=({_TAG_VALUE})")
_FIELD = re.compile(rf"({_KEY})=({_FIELD_VALUE})")
_NUMBER = re.compile(r"([-+]?[0-9]++)[iu]|[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_LINE = re.compile(r"[^\s#][^\n]*+|(#)[^\n]*+")
_NAME_ESCAPE = re.compile(r"\\([ ,=\\])")
_STRING_ESCAPE = re.compile(r'\\(["\\])')
_BOOLEANS = frozenset(("t", "T", "true", "True", "TRUE", "f", "F", "false", "False", "FALSE"))
_BROKEN = Omission("malformed", "is not valid line protocol")
_MOST_BROKEN_LINES_NOTED = 20
_COLLECTD = re.compile(r"([0-9]{10}(?:\.[0-9]+)?):([-+.:0-9eEUnaif]+)")


def collectd_row(text: str, limits: Limits) -> Row | None:
    if not (match := _COLLECTD.fullmatch(text)):
        return None
    if match[2].count(":") >= limits.fields:
        raise too_many_fields(limits.fields)
    values = [None if value == "U" else value for value in match[2].split(":")]
    rows = [named_row(str(at) if values[1:] else "", match[1], None, it) for at, it in enumerate(values)]
    return batch_of(lambda: rows)


def is_point(line: str) -> bool:
    return "=" in line and _POINT.fullmatch(line.strip()) is not None


def rows(text: str, limits: Limits, collector: Collector) -> Row | None:
    """None if no line is a point. A broken line costs only itself."""
    if "=" not in text:
        return None
    if "\n" not in text:
        return None if text[0] == "#" else _point(text, limits)
    points = _points(text, limits, collector)
    first = next(points, None)
    return first and batch_of(lambda: chain([first], points))


def _points(text: str, limits: Limits, collector: Collector) -> Iterator[Row]:
    """After the last point, the broken lines go to `collector`. Without any point, they are just text."""
    found, broken, noted = False, 0, []
    for line in _LINE.finditer(text):
        if line[1]:
            continue
        if point := _point(line[0].rstrip(), limits):
            found = True
            yield point
            continue
        broken += 1
        if broken <= _MOST_BROKEN_LINES_NOTED:
            noted.append(line.start())
    if found:
        collector.broken_lines = broken
        for start in noted:
            number = text.count("\n", 0, start) + 1
            collector.leave_out(f"line {number}", _BROKEN)


def _point(line: str, limits: Limits) -> Row | None:
    match = _POINT.fullmatch(line)
    if not match or "=" in match[1]:  # As in `temp=21 hum=40`, where each value would name a stream.
        return None
    measurement, tag_text, field_text, time = match.groups()
    values: list[object] = [time and int(time)]
    tag_keys, field_keys = [], []
    if tag_text.count(",") > limits.fields:
        raise too_many_fields(limits.fields)
    for key, value in sorted(_TAG.findall(tag_text)):  # The order of tags has no meaning.
        tag_keys.append(key)
        values.append(_unescape(value))
    for field in _FIELD.finditer(field_text):
        field_keys.append(field[1])
        values.append(_value(field[2]))
        if len(field_keys) > limits.fields:
            raise too_many_fields(limits.fields)
    return Row((_columns, measurement, tuple(tag_keys), tuple(field_keys)), values)


def _columns(measurement: str, tag_keys: tuple[str, ...], field_keys: tuple[str, ...]) -> list[Field]:
    prefix = bounded(_unescape(measurement))
    tags, fields = ([bounded(_unescape(key)) for key in keys] for keys in (tag_keys, field_keys))
    return [
        Field("timestamp", "timestamp", (), Declared.TIME),
        *(Field(key, key, (), Declared.TAG) for key in tags),
        *(
            Field(bounded(f"{prefix}.{it}"), prefix if it == "value" else it, (), Declared.VALUE)
            for it in fields
        ),
    ]


def _unescape(name: str) -> str:
    return _NAME_ESCAPE.sub(r"\1", name) if "\\" in name else name


def _value(text: str) -> object:
    if match := _NUMBER.fullmatch(text):
        number = float(match[1] or text)
        return number if isfinite(number) else None
    if text.startswith('"'):
        return _STRING_ESCAPE.sub(r"\1", text[1:-1]) if "\\" in text else text[1:-1]
    return text[0] in "tT" if text in _BOOLEANS else text
