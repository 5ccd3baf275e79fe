"""Times that can be read one at a time: ISO 8601, its near relations, and epochs."""

import re
from datetime import UTC, datetime, timedelta, timezone

from msgspec import Struct

from monitor.model import TimeStyle, format_time

# Years 1 to 9999, less a second at the end so that rounding cannot leave the calendar.
EARLIEST = -62_135_596_800.0
LATEST = 253_402_300_799.0
# (below this magnitude, ticks a second). Each unit covers the years 1973 to 5138.
EPOCH_UNITS = ((1e11, 1), (1e14, 1_000), (1e17, 1_000_000), (1e20, 1_000_000_000))

_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
_LOCAL = TimeStyle.LOCAL
_LONGEST = 64
_EPOCH_TEXT = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?")
_CALENDAR = re.compile(
    r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"
    r"(?:(?:[Tt_]|,? +)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})([.,][0-9]+)?)?"
    r" ?([Zz]|UTC|GMT|(?:UTC|GMT)?[-+][0-9]{2}(?::?[0-9]{2})?)?"
    r"(?: UTC|\[[\w/+-]+\]|(?<=[-+][0-9]{4}) [A-Z]{3,5})?)?"  # Java and Go name the zone too.
)
_COMPACT = re.compile(r"[0-9]{8}T[0-9]{4}")


class Moment(Struct, frozen=True, gc=False):
    """Epoch seconds, and how the source wrote them. A time without a zone is held as if it were UTC."""

    seconds: float
    style: TimeStyle = TimeStyle.UTC
    offset: float | None = None  # Seconds east of UTC, where the source gave a number.

    def as_given(self) -> str | None:
        """ISO 8601 in the source's own zone and precision."""
        if self.offset is None:
            return format_time(self.seconds, self.style)
        wall = _EPOCH + timedelta(seconds=min(max(self.seconds + self.offset, EARLIEST), LATEST))
        return wall.replace(tzinfo=timezone(timedelta(seconds=self.offset))).isoformat()


def parse_time(text: str) -> Moment | None:
    """A year-first date, with or without a time and a zone, or an epoch written as text."""
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    if text[4:5] != "-" and (match := _EPOCH_TEXT.fullmatch(text)):
        seconds = epoch_seconds(float(text) if match.lastindex else int(text))
        return None if seconds is None else Moment(seconds)
    return parse_iso(text)


def epoch_seconds(count: float) -> float | None:
    """Seconds, from a count of seconds, milliseconds, microseconds or nanoseconds."""
    for below, ticks in EPOCH_UNITS:
        if -below < count < below:
            seconds = count / ticks
            return seconds if seconds >= EARLIEST else None
    return None


def parse_iso(text: str) -> Moment | None:
    if len(text) > _LONGEST:
        return None
    try:
        if text[4:17:3] in ("--T::", "-- ::", "--T") or _COMPACT.match(text):
            return _moment(datetime.fromisoformat(text), text)
    except ValueError:
        pass  # Perhaps one of the near relations.
    match = _CALENDAR.fullmatch(text)
    try:
        return _from_parts(match) if match else None
    except (ValueError, OverflowError):
        return None


def _from_parts(match: re.Match[str]) -> Moment | None:
    year, month, day, hour, minute, second, fraction, zone = match.groups("")
    date = f"{year}-{month:0>2}-{day:0>2}"
    if not hour:
        return Moment((datetime.fromisoformat(date) - _EPOCH).total_seconds(), TimeStyle.DATE)
    carry = timedelta()
    if second == "60":  # A leap second.
        second, carry = "59", timedelta(seconds=1)
    elif hour == "24" and minute == "00" and second in ("", "00"):
        hour, carry = "00", timedelta(days=1)
    zone = zone and (zone.lstrip("UTCGMZz") or "Z")
    text = f"{date}T{hour:0>2}:{minute}:{second or '00'}{fraction}{zone}"
    return _moment(datetime.fromisoformat(text) + carry, text)


def _moment(when: datetime, text: str) -> Moment | None:
    if when.tzinfo is None:
        moment = Moment((when - _EPOCH).total_seconds(), _LOCAL)
    elif text[-1] == "Z":
        moment = Moment((when - _UTC_EPOCH).total_seconds())
    else:
        offset = when.utcoffset() or timedelta()
        moment = Moment((when - _UTC_EPOCH).total_seconds(), offset=offset.total_seconds())
    return moment if EARLIEST <= moment.seconds <= LATEST else None
