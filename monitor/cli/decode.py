"""`record-monitor decode`."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, NamedTuple

import msgspec
import typer

from monitor.cli import options
from monitor.cli.output import note, print_json
from monitor.config import Rule, Rules, load_settings
from monitor.errors import InputError
from monitor.model import Reading, format_value, printable
from monitor.model.screen import SENTINEL, Screen

if TYPE_CHECKING:
    from monitor.ingest.payloads.decoder import Explanation

_DIGITS = 15


class _Shown(NamedTuple):
    reading: Reading
    time: str | None
    unit: str


def command(
    topic: Annotated[str, typer.Option("--topic", metavar="TOPIC", help="The topic it was published on.")],
    as_json: options.Json = False,
    config: options.Config = None,
) -> None:
    """Show the readings in one payload from standard input, and why the rest was left out."""
    from monitor.ingest.payloads import Decoder

    if not topic:
        raise InputError("--topic is empty: give the topic that the payload was published on")
    settings = load_settings(config)
    rules, limits = settings.stream_rules(), settings.payload_limits()
    explanation = Decoder(rules, limits).explain(topic, _read_payload(limits.payload_bytes))
    kept, screened_out = _screen(explanation, rules)
    opening = [f"Format: {explanation.format}"] if explanation.format else []
    opening += _describe_rules(explanation.rules, defaults=len(rules.rules))
    closing = list(_describe_left_out(explanation, screened_out, kept))
    if as_json:
        print_json(map(_as_object, kept))
        for line in opening + closing:
            note(line)
    else:
        for line in [*opening, *_describe_readings(kept, rules), *closing]:
            print(printable(line))


def _read_payload(limit: int) -> bytes:
    if sys.stdin is None:
        raise InputError("standard input is closed: pipe the payload in")
    if sys.stdin.isatty():
        note("Type or paste the payload, then press Enter and Ctrl-D.")
    return sys.stdin.buffer.read(limit + 1)  # One byte more is enough to have it refused.


def _screen(explanation: "Explanation", rules: Rules) -> tuple[list[_Shown], list[str]]:
    """The readings that a new stream would count, and a line for each that it would keep out."""
    kept, screened_out = [], []
    screens: dict[str, Screen] = defaultdict(Screen)
    for reading, time in zip(explanation.decoded.readings, explanation.times, strict=True):
        series = reading.series
        settings = rules.for_stream(series.topic, series.field)
        limits, admitted = settings.valid_range, screens[series.name].admit(reading, settings)
        if isinstance(admitted, str):
            why = "taken for a gap; `missing` overrides this" if admitted == SENTINEL else "a repeat"
            screened_out.append(f"{_subject(series.field)} is {format_value(reading.value)}, {why}")
        elif limits and not limits[0] <= admitted <= limits[1]:
            value, lowest, highest = (format_value(number) for number in (admitted, *limits))
            subject = _subject(series.field)
            screened_out.append(f"{subject} is {value}, outside `valid_range` [{lowest}, {highest}]")
        else:
            kept.append(
                _Shown(
                    Reading(series, admitted, reading.time, reading.label), time, screens[series.name].unit
                )
            )
    return kept, screened_out


def _as_object(shown: _Shown) -> dict[str, object]:
    reading, series = shown.reading, shown.reading.series
    return {
        "type": "reading",
        "stream": series.name,
        "field": series.field,
        "value": reading.value,
        "time": shown.time,
        "label": reading.label,
    }


def _describe_rules(rules: dict[int, Rule], defaults: int) -> list[str]:
    """The last rule stands for the settings at the top of the config file."""
    lines = []
    for number, rule in rules.items():
        given = msgspec.to_builtins(rule)
        keys = sorted(given, key=lambda key: (key != "topic", key != "field"))
        text = ", ".join(f"{key} = {msgspec.json.encode(given[key]).decode()}" for key in keys)
        if text:
            lines.append(f"{'Defaults' if number == defaults else f'Rule {number}'}: {text}")
    return lines or ["Rules: none matches this topic, so the built-in guesses apply"]


def _describe_readings(kept: list[_Shown], rules: Rules) -> Iterator[str]:
    from monitor.engine.role import Role

    if not kept:
        return
    table = []
    for reading, time, unit in kept:
        series, role = reading.series, Role()
        role.take_hints(series, rules.for_stream(series.topic, series.field))
        remarks = [f"in {unit}"] if unit else []
        remarks += [f"label {reading.label}"] if reading.label else []
        remarks += {"measurement": [], "total": ["running total"]}.get(role.name, [role.name])
        value = format_value(reading.value, series.race_time, _DIGITS)
        table.append((printable(series.name), value, time or "on arrival", ", ".join(remarks)))
    names, values, times = (max(len(row[column]) for row in table) for column in range(3))
    yield "Readings:"
    for name, value, time, remark in table:
        yield f"  {name:{names}}  {value:>{values}}  {time:{times}}  {remark}".rstrip()


def _describe_left_out(
    explanation: "Explanation", screened_out: list[str], kept: list[_Shown]
) -> Iterator[str]:
    decoded = explanation.decoded
    lines = screened_out + [f"{_subject(field)} {phrase}" for field, phrase in explanation.left_out]
    if lines and (decoded.readings or any(field for field, _ in explanation.left_out)):
        yield "Left out:"
        yield from (f"  {line}" for line in lines)
    if decoded.reason:
        yield f"No readings ({decoded.reason}). {decoded.detail}"
    elif not kept:
        is_range = all("`valid_range`" in line for line in screened_out)
        yield "No readings " + (
            "(out_of_range). Every value is outside its `valid_range`." if is_range else "(sentinel)."
        )


def _subject(field: str) -> str:
    return field or "the value"
