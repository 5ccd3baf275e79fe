"""What came of a payload, and the reasons why a field or a whole payload gives nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from msgspec import Struct

from monitor.ingest.payloads.memory import Notice
from monitor.model import Reading

# Where a payload's fields were left out for several reasons, the earliest here is the one reported.
REASONS = tuple(
    str.split(
        "too_large too_deep too_many_fields malformed unknown_alias ambiguous ignored gap not_watched "
        "no_numbers offline empty"
    )
)
_NONE: Mapping[str, int] = MappingProxyType({})


class Decoded(Struct, gc=False):
    """`reason` and `detail` are set when there are no readings. `gaps` names streams that missed a value."""

    readings: list[Reading]
    reason: str | None = None
    detail: str = ""
    gaps: Sequence[str] = ()
    broken_lines: int = 0  # Of line protocol, beside lines that gave readings.
    # Streams that were misread, and are to go unless they hold more than this many readings.
    withdrawn: Mapping[str, int] = _NONE
    notices: tuple[Notice, ...] = ()  # new ones


class Omission(NamedTuple):
    """Why a field was left out. The phrase follows the field's name in a sentence."""

    reason: str
    phrase: str


GAP = Omission("gap", "holds a gap, which is not a zero")
FLAGGED = Omission("gap", "is flagged as bad, so it is a gap")
HEX = Omission("no_numbers", "is hexadecimal text")
NEWCOMER = Omission("not_watched", "is a new key among many, and is watched once it recurs")
RESENT = Omission("empty", "repeats the last list of results")
TEXT = Omission("no_numbers", "is text, not a number")
BOOLEAN = Omission("no_numbers", "is a boolean, not a measurement")
AMBIGUOUS = Omission("ambiguous", "has a comma that may mark decimals or thousands; `decimal_comma` decides")
IGNORED = Omission("ignored", "is dropped by a rule with `ignore = true`")
THE_TIME = Omission("no_numbers", "gives the time")
UNUSABLE_TIME = Omission("no_numbers", "holds an unset clock or an unreadable time")
THE_LABEL = Omission("no_numbers", "gives the label")
THE_DEVICE = Omission("no_numbers", "tells devices apart")


def not_watched(what: str) -> Omission:
    return Omission("not_watched", f"is {what}; a rule with `ignore = false` watches it")


class Refusal(Exception):
    """The whole payload gives nothing."""

    def __init__(self, reason: str, detail: str) -> None:
        self.reason = reason
        self.detail = detail


def too_deep(limit: int) -> Refusal:
    return Refusal("too_deep", f"The payload is nested deeper than `max_depth` ({limit}).")


def too_many_fields(limit: int) -> Refusal:
    return Refusal("too_many_fields", f"The payload has more fields than `max_fields` ({limit:,}).")


class Collector(Struct, gc=False):
    """The readings of one payload, while it is being read. Only `explain` gives the next two fields."""

    readings: list[Reading]
    left_out: dict[tuple[str, Omission], None] | None = None  # An ordered set.
    moments: Any = None  # By each time, how it was written.
    format: str | None = None
    message: int = 0  # its serial number
    size: int = 0
    gaps: list[str] | None = None
    cause: tuple[str, Omission] | None = None
    broken_lines: int = 0
    withdrawn: Mapping[str, int] = _NONE
    notices: tuple[Notice, ...] = ()

    def leave_out(self, field: str, why: Omission, stream: str | None = None) -> None:
        if self.left_out is not None:
            self.left_out[field, why] = None
        if not self.readings and (self.cause is None or _precedence(why) < _precedence(self.cause[1])):
            self.cause = (field, why)
        if stream is not None and why.reason in ("gap", "ambiguous"):
            self.gaps = self.gaps or []
            self.gaps.append(stream)

    def withdraw(self, readings: list[Reading]) -> None:
        self.withdrawn = Counter(self.withdrawn) + Counter(reading.series.name for reading in readings)

    def decoded(self) -> Decoded:
        readings, reason, detail = self.readings, None, ""
        if self.withdrawn:
            readings = [reading for reading in readings if reading.series.name not in self.withdrawn]
        if not readings:
            field, why = self.cause or ("", Omission("empty", "holds no values"))
            subject = f"`{field if len(field) <= 60 else '…' + field[-60:]}`" if field else "The payload"
            is_vague = field and why.reason == "no_numbers"
            reason = why.reason
            detail = "No field holds a measurement." if is_vague else f"{subject} {why.phrase}."
        gaps = self.gaps or ()
        return Decoded(readings, reason, detail, gaps, self.broken_lines, self.withdrawn, self.notices)


def _precedence(why: Omission) -> int:
    return REASONS.index(why.reason)
