"""Which fields of a payload may hold its time, and whether a value is a time that can be believed."""

import re
from enum import Enum, auto

from monitor.ingest.dates import DateOrder, parse_date
from monitor.ingest.names import name_set, squash, time_rank
from monitor.ingest.payloads.memory import Memory
from monitor.ingest.payloads.policy import unwatched_section
from monitor.ingest.payloads.rows import LONGEST_TOPIC, Declared, Field, Path, find
from monitor.ingest.times import Moment, epoch_seconds, parse_iso, parse_time
from monitor.model import TimeStyle

_DAY = 86_400
_YEAR_1971 = 31_536_000
_YEAR_2000 = 946_684_800
_TWENTY = 2_000_000_000  # From here on an epoch starts as this century's years do.
_YEAR_2100 = 4_102_444_800
_YEAR_OR_MONTH = re.compile(r"([0-9]{4})(?:-([0-9]{2}))?")
TIME_HINTS = name_set("t dt when created updated origin")
TIME_OF_DAY_TEXT = re.compile(r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:\.[0-9]+)?)?(?: ?[AP]M)?")
_EXACT_CLOCKS = name_set("exacttime year month")  # The last two only by `time_field`.
_HEADERS = name_set("meta metadata header headers context sys time timestamp")  # These speak for all fields.
_MOST_CLOCKS = 4


class Trust(Enum):
    """How sure we are that a field is meant to hold the time."""

    EXACT = auto()  # Never an unset clock, and it may be a year or a month.
    STATED = auto()  # By the format or by `time_field`.
    NAMED = auto()
    HINTED = auto()  # As by `t`, which may be a temperature.


_EXACT, _STATED, _HINTED = Trust.EXACT, Trust.STATED, Trust.HINTED  # Quicker than through the class.
Clocks = tuple[tuple[int, Trust], ...]


def clocks_in(fields: list[Field], time_field: str | None) -> dict[Path | None, list[tuple[int, Trust]]]:
    """The clocks in each object, best first. Under None are those that hold for the whole row."""

    def clock(index: int, trust: Trust) -> tuple[int, Trust]:
        return index, _EXACT if squash(fields[index].key) in _EXACT_CLOCKS else trust

    stated = [index for index, field in enumerate(fields) if field.declared is Declared.TIME]
    stated = stated if time_field is None else find(fields, time_field) + stated
    clocks: dict[Path | None, list[tuple[int, Trust]]] = {None: [clock(index, _STATED) for index in stated]}
    ranks = ((time_rank(it.key), at) for at, it in enumerate(fields) if it.path and time_field is None)
    for _, index in sorted((rank, at) for rank, at in ranks if rank is not None and at not in stated):
        field = fields[index]
        if not unwatched_section(field.path):
            parent = squash(str(field.parents[-1])) if field.parents else ""
            is_header = parent == "timestamp" or (len(field.parents) == 1 and parent in _HEADERS)
            trust = _HINTED if squash(field.key) in TIME_HINTS else Trust.NAMED
            scope = field.parents[:-1] if is_header else field.parents
            clocks.setdefault(scope, []).append(clock(index, trust))
    return clocks


def clocks_over(parents: Path, clocks: dict[Path | None, list[tuple[int, Trust]]]) -> Clocks:
    """The clocks of the objects around a field. The outermost is the message's own, so it comes first."""
    scopes = [None, *(parents[:depth] for depth in range(len(parents) + 1))]
    return tuple(clock for scope in scopes for clock in clocks.get(scope, [])[:_MOST_CLOCKS])


def spelled_clock(value: object, topic: str, memory: Memory) -> Moment | None:
    """A date as a file may spell it. 01/02/2024 waits until a date on its topic has shown the order."""
    if type(value) is not str or len(value) < len("1/2/24") or TIME_OF_DAY_TEXT.match(value):
        return None
    note = f"dates {topic[:LONGEST_TOPIC]}"
    if note in memory.notes:
        moment = parse_date(value, DateOrder(memory.get(note)))
    else:
        moment, other = parse_date(value), parse_date(value, DateOrder.MONTH_FIRST)
        if bool(moment) != bool(other):
            remember_order(topic, bool(moment), memory)
        moment = None if moment and other and moment != other and "." not in value[:3] else moment or other
    return None if moment is None or _is_unset(moment) else moment


def remember_order(topic: str, day_first: bool, memory: Memory) -> None:
    memory.set(f"dates {topic[:LONGEST_TOPIC]}", DateOrder.DAY_FIRST if day_first else DateOrder.MONTH_FIRST)


def with_time_of_day(date: Moment, clock: object) -> Moment:
    return (type(clock) is str and parse_date(f"{date.as_given()} {clock}")) or date


def read_clock(value: object, trust: Trust) -> Moment | None:
    """None for an unset clock, for a count since boot, and for whatever else is not a time."""
    if trust is _EXACT:
        return _exactly(str(value).strip())
    if type(value) is int or type(value) is float:
        if _YEAR_2000 <= value < _TWENTY:
            return Moment(float(value))
        seconds = epoch_seconds(value)
    elif type(value) is not str:
        return None
    elif moment := parse_iso(value):
        return None if _is_unset(moment) else moment
    elif len(value) == len("1955-01") and value[4] == "-":
        return _exactly(value)
    elif moment := parse_time(value):
        seconds = moment.seconds
    else:
        return None
    if seconds is None:
        return None
    if _YEAR_2000 <= seconds < (_YEAR_2100 if trust is _HINTED else _TWENTY):
        return Moment(seconds)
    if trust is _HINTED:
        return None
    earliest = _YEAR_1971 if trust is _STATED else _YEAR_2000
    return from_digits(str(value)) or (Moment(seconds) if seconds >= earliest else None)


def _exactly(text: str) -> Moment | None:
    match = _YEAR_OR_MONTH.fullmatch(text)
    if not match:
        return parse_time(text)
    start = parse_iso(f"{match[1]}-{match[2] or 1}-1")
    return Moment(start.seconds, TimeStyle.MONTH if match[2] else TimeStyle.YEAR) if start else None


def _is_unset(moment: Moment) -> bool:
    """A clock that was never set counts up from 1970, in some zone. A date alone can be a real 1970."""
    return -_DAY <= moment.seconds < _YEAR_1971 and (moment.style != TimeStyle.DATE or moment.seconds <= 0)


def from_digits(digits: str) -> Moment | None:
    """2025031410 would otherwise be seconds, in the year 2034. From 20250314 to 20250314102653."""
    if len(digits) not in (8, 10, 12, 14) or not digits.startswith(("201", "202", "203")):
        return None
    date = f"{digits[:4]}-{digits[4:6]}-{digits[6:8]}"
    return parse_iso(f"{digits[:8]}T{digits[8:]:0<6}" if digits[8:] else date)
