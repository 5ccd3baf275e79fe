"""What `mosquitto_sub -v` prints: a topic and a payload on each line, perhaps after the time of arrival."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from monitor.ingest.files.text import REMARKS, Text, lines_of
from monitor.ingest.payloads.lines import is_point
from monitor.ingest.times import Moment, parse_time

_ARRIVAL = re.compile(r"([0-9]{4}-[0-9-]{5}[T ][0-9:.]+(?:Z|[-+][0-9:]+)?|[0-9]{10}(?:\.[0-9]+)?) +")
_TOPIC = r"[^\s,;|\"{\[][^\t,;|\"{\[]*"
_MESSAGE = re.compile(
    rf"{_TOPIC} (?:\{{\s*(?:\"|$)|\[\s*[{{0-9])|(?![-+.0-9]+ )(?=[^/]*[^\W\d_]|/){_TOPIC}?/[^\s,;|]* "
)
_WORD_AND_NUMBER = re.compile(r"([^\W\d][\w.-]*) -?[0-9.]+")
# A topic may hold spaces, so the payload starts at the first word that looks like the start of one.
_JSON_START = re.compile(r" (?=[{\[\"])")
_OTHER_START = re.compile(r" (?=[-+.]?[0-9][^\s/]*(?: [^\s0-9]+)?$|[^\s/]+ [^\s=]+=)")
_LONGEST_PAYLOAD_LINES = 10_000


def is_capture(lines: Sequence[str]) -> bool:
    """The first line is a message too, where a table of topics and values would have its header."""
    pairs = [_WORD_AND_NUMBER.fullmatch(line) for line in lines]
    if len(lines) > 1 and all(pairs) and 2 * len({pair[1] for pair in pairs if pair}) <= len(lines):
        return True  # Topics of one level.
    starts = (message[0] for _, message in _gathered(enumerate(lines)) if not _inside_json(message[0]))
    fits = [bool(_MESSAGE.match(_after_arrival(line)[1])) or _holds_point(line) for line in starts]
    return bool(fits) and 2 * sum(fits) > len(fits) and (fits[0] or not re.search(r"(?i)\bvalue\b", lines[0]))


def _gathered(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Each message's first line number, and its lines: indented JSON and line protocol run over several."""
    start, parts = 0, list[str]()
    for number, line in lines:
        if parts and len(parts) < _LONGEST_PAYLOAD_LINES and _continues(parts[0], line):
            parts.append(line)
        elif line.strip() and not line.startswith(REMARKS):
            if parts:
                yield start, parts
            start, parts = number, [line]
    if parts:
        yield start, parts


def _continues(first: str, line: str) -> bool:
    return _inside_json(line) or ("=" in line and is_point(line) and _holds_point(first))


def _inside_json(line: str) -> bool:
    return line[:1] in ('"', "{", "}", "[", "]") or line[:1].isspace()


def _holds_point(line: str) -> bool:
    return "=" in line and is_point(_split(_after_arrival(line.strip())[1])[1])


def _after_arrival(line: str) -> tuple[Moment | None, str]:
    match = line[:1].isdigit() and _ARRIVAL.match(line)
    return (parse_time(match[1]), line[match.end() :]) if match else (None, line)


def _split(message: str) -> tuple[str, str]:
    topic, _, payload = message.partition(" ")
    if " " not in payload or payload[0] in '{["':
        return topic, payload
    starts = filter(None, (_JSON_START.search(message), _OTHER_START.search(message)))
    start = min((match.start() for match in starts), default=len(topic))
    return message[:start], message[start + 1 :]


def captured_messages(text: Text) -> Iterator[tuple[int, Moment | None, str, bytes]]:
    chunks = (enumerate(lines_of(chunk), first) for first, chunk in text.chunks())
    for line, parts in _gathered(chain.from_iterable(chunks)):
        arrival, message = _after_arrival("\n".join(parts).strip())
        topic, payload = _split(message)
        yield line, arrival, topic, payload.encode()
