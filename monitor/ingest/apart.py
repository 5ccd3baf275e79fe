"""Whether the values show that a field or a column tells devices apart, whatever its name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from statistics import correlation

from monitor.ingest.dates import MONTHS
from monitor.ingest.names import squash
from monitor.model.units import is_measured, is_unit

Marked = tuple[object, str, float]  # a stream, the mark of its row, and a value

# How much more a value moves between devices than within one. Classes such as "low" and "high", cut
# from one noisy value, give about 3, and chance seldom gives 2.
FAR, _SUSPECT, BEYOND_CHANCE = 6, 4, 2
_ENOUGH_ROWS = 32
_LONG_NUMBER = 6  # digits
_STEM = 4  # letters, as in freezer_a and freezer_b
_CODE = re.compile(r"(?!(?:0x)?[0-9A-Fa-f]{4}$)(?=.*[0-9])[\w:/.!# -]+")  # 03E8 is more likely a reading.
# These vary from one message of a device to the next.
_NOT_THE_SENDER = re.compile(
    r".*(?:gateway|gw|via|relay|receiver|ssid|user|operator|job|batch|order|session|weather|icon|error|alarm"
    r"|event|rate|datr|raw|hex|payload|code|version|click|track|title|file).*"
)
_HOPS = re.compile(r".*channel|ch")  # A radio's, unless its values take turns.
_STATE_NAME = re.compile(
    r".*(?:state|status|mode|action|trigger|reason|cause|method|level|quality|flag|stage|stufe|gear|valid|validity|qc)|q"
)
_STATE = re.compile(
    r"(?i)on|off|open|closed?|true|false|yes|no|ok|up|down|high|low|idle|(?:on|off)line|[nsew]{1,3}|[ap]m"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|day|night|(?:heat|cool|runn|charg)ing"
    r"|morning|afternoon|evening|winter|spring|summer|autumn|fall|q[1-4]|battery|mains"
    r"|(?:[^:]*[^:\w]|[^:]*T)?[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?!:).*"  # A time, and not a MAC address.
    r"|[0-9]{4}[-/.][0-9]+[-/.][0-9]+.*|[0-9]+[-/.][0-9]+[-/.][0-9]{4}\b.*|.{65,}"
)


class Verdict(Enum):
    ONE_DEVICE = auto()
    DOUBTFUL = auto()
    APART = auto()


def is_state(name: str, text: str = "") -> bool:
    """Whether a field or its text tells what one device is doing, or when. Values follow that too."""
    return bool(_STATE_NAME.fullmatch(squash(name)) or _STATE.fullmatch(text) or text.lower() in MONTHS)


def is_unit_of_measure(text: str) -> bool:
    return is_unit(text) or is_measured(text)


def is_numbered(unit: str) -> bool:
    """Whether a field called `unit` holds a machine, such as 2 or AHU-1, and no unit of measure."""
    return any(map(str.isdigit, unit)) and not is_unit_of_measure(unit)


def switches(marks: Sequence[object]) -> int:
    return sum(before != after for before, after in pairwise(marks))


def judge(name: str, marks: Sequence[str], readings: Sequence[Marked], is_id: bool, enough: float) -> Verdict:
    """From a field's value in each row, and the readings beside it. `is_id` is what its name suggests.

    Devices interleave, whereas a state lasts. Marks that take turns or look like ids need their readings
    only `enough` apart, and any others `FAR`.
    """
    counts, changes, distance = Counter(marks), switches(marks), _distance(readings)
    if len(counts) < 2 or changes < min(2 * len(counts), len(marks) / 3):
        return Verdict.ONE_DEVICE
    by_chance = len(marks) - sum(count * count for count in counts.values()) / len(marks)
    take_turns = len(counts) <= len(marks) / 4 and marks[len(counts) :] == marks[: -len(counts)]
    are_numbers = not is_id and all(mark.lstrip("-").isdecimal() for mark in counts)
    is_switch = are_numbers and counts.keys() == {"0", "1"}
    is_amount = are_numbers and not take_turns and len(counts) > 2 and _is_amount(readings)
    if 3 * changes < min(len(marks), 2 * by_chance) or is_switch or is_amount:
        is_suspect = distance >= _SUSPECT and (take_turns or "0" not in counts)
        return Verdict.DOUBTFUL if is_suspect else Verdict.ONE_DEVICE
    may_be_sender = enough < FAR and not _NOT_THE_SENDER.fullmatch(squash(name))
    is_shuffled = distance > 0 and changes > 0.8 * by_chance and not _HOPS.fullmatch(squash(name))
    if are_numbers:
        is_likely = min(map(len, counts)) > _LONG_NUMBER and len(marks) >= _ENOUGH_ROWS
        enough, may_be_sender = max(enough, BEYOND_CHANCE), may_be_sender and is_likely
    else:
        is_likely = take_turns or (is_shuffled and _are_codes(counts, is_id))
    if distance >= (enough if is_likely and may_be_sender else FAR):
        return Verdict.APART
    is_open = may_be_sender and is_shuffled and not are_numbers and (is_likely or not enough)
    return Verdict.DOUBTFUL if is_open or distance >= _SUSPECT else Verdict.ONE_DEVICE


def _are_codes(counts: Counter[str], is_id: bool) -> bool:
    """Ids come about equally often, whereas a coded reading has rare extremes."""
    is_even = counts.total() >= _ENOUGH_ROWS and 5 * min(counts.values()) > max(counts.values())
    has_stem = len({mark[:_STEM] for mark in counts}) == 1 and min(counts)[:_STEM].isalpha()
    return is_even and (is_id or has_stem or all(map(_CODE.fullmatch, counts)))


def _is_amount(readings: Sequence[Marked]) -> bool:
    """Whether some stream follows the number in a straight line, as power does the stage of a fan."""
    pairs = defaultdict(list)
    for stream, mark, value in readings:
        pairs[stream].append((float(mark), value))
    sides = ([*zip(*own, strict=True)] for own in pairs.values() if len(set(own)) > len(dict(own)))
    return any(len(set(at)) > 1 and abs(correlation(at, values)) > 0.97 for at, values in sides)


def _distance(readings: Sequence[Marked]) -> float:
    """How much further some stream steps between marks than within one, by the upper quartiles."""
    last: dict[object, tuple[object, float]] = {}
    own: dict[tuple[object, object], float] = {}
    steps: dict[object, tuple[list[float], list[float]]] = {}
    for stream, mark, value in readings:
        within, between = steps.setdefault(stream, ([], []))
        if step := abs(value - own.get((stream, mark), value)):
            within.append(step)
        if stream in last and last[stream][0] != mark:
            between.append(abs(value - last[stream][1]))
        last[stream], own[stream, mark] = (mark, value), value
    # A stream that never moves within a mark is the mark again, as a number.
    usable = ((within, between) for within, between in steps.values() if within and len(between) > 3)
    return max((_upper_quartile(between) / _upper_quartile(within) for within, between in usable), default=0)


def _upper_quartile(steps: list[float]) -> float:
    return sorted(steps)[3 * (len(steps) - 1) // 4]
