"""Whether the values show that a field or a column tells devices apart, whatever its name."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from monitor.ingest.dates import MONTHS
from monitor.ingest.names import squash
from monitor.model.units import is_measured, is_unit

# How much more a value moves between devices than within one. Classes such as "low" and "high", cut
# from one noisy value, give about 3.
APART, PERHAPS_APART = 8, 4
_STATE_NAME = re.compile(
    r".*(?:state|status|mode|action|trigger|reason|cause|method|level|quality|flag|source|unit)"
)
_STATE = re.compile(
    r"(?i)on|off|open|closed?|true|false|yes|no|ok|up|down|high|low|idle|(?:on|off)line|[nsew]{1,3}|[ap]m"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|day|night|(?:heat|cool|runn|charg)ing"
    r"|(?:[^:]*[^:\w]|[^:]*T)?[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?!:).*"  # A time, and not a MAC address.
    r"|[0-9]{4}[-/.][0-9]+[-/.][0-9]+.*|[0-9]+[-/.][0-9]+[-/.][0-9]{4}\b.*|.{65,}"
)


def is_state(name: str, text: str = "") -> bool:
    """Whether a field or its text tells what one device is doing, or when. Values follow that too."""
    return bool(_STATE_NAME.fullmatch(squash(name)) or _STATE.fullmatch(text) or text.lower() in MONTHS)


def is_numbered(unit: str) -> bool:
    """Whether a field called `unit` holds a machine, such as 2 or AHU-1, and no unit of measure."""
    return any(map(str.isdigit, unit)) and not (is_unit(unit) or is_measured(unit))


def take_turns(marks: Sequence[object]) -> bool:
    """Whether they come in one fixed order, round after round."""
    count = len(set(marks))
    return 1 < count <= len(marks) / 4 and marks[count:] == marks[:-count]


def numbers_may_name(marks: Sequence[object]) -> bool:
    """Whole numbers name devices if they take turns or are long codes. 0 and 1 alone are a switch."""
    texts = {str(mark).strip() for mark in marks}
    return (take_turns(marks) and texts != {"0", "1"}) or min(map(len, texts)) > 3


def switches(marks: Sequence[object]) -> int:
    return sum(before != after for before, after in pairwise(marks))


def how_far_apart(readings: Iterable[tuple[object, object, float]]) -> float:
    """From stream, mark and value: how much further some stream steps between marks than within one."""
    last: dict[object, tuple[object, float]] = {}
    own: dict[tuple[object, object], float] = {}
    steps: dict[object, tuple[list[float], list[float]]] = {}
    for stream, mark, value in readings:
        within, between = steps.setdefault(stream, ([], []))
        if (stream, mark) in own:
            within.append(abs(value - own[stream, mark]))
        if stream in last and last[stream][0] != mark:
            between.append(abs(value - last[stream][1]))
        last[stream], own[stream, mark] = (mark, value), value
    # A stream that never moves within a mark is the mark again, as a number.
    usable = ((within, between) for within, between in steps.values() if any(within) and len(between) > 3)
    return max((median(between) / median(filter(None, within)) for within, between in usable), default=0)
