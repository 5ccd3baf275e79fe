"""Times, durations and links for people who read a message on their phone."""

import socket
from datetime import datetime

from monitor.config import Settings
from monitor.config.addresses import host_and_port, parse_listen

_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60))
_DATE_LENGTH = len("2026-12-20")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    unit, length = next(((unit, length) for unit, length in _UNITS if seconds >= 2 * length), ("second", 1))
    return counted(round(max(seconds, 0) / length), unit)


def epoch(time: str | None) -> float:
    """Of a time by our own clock, which always has its zone."""
    return datetime.fromisoformat(time).timestamp() if time else 0.0


def in_local_zone(time: str) -> datetime | None:
    """An event's time in this machine's zone. One without a zone stays as it is. None for a bare date."""
    if len(time) <= _DATE_LENGTH:
        return None
    moment = datetime.fromisoformat(time)
    try:
        return moment.astimezone() if moment.tzinfo else moment
    except (OverflowError, OSError, ValueError):  # At the calendar's very ends.
        return None


def local_time(time: str) -> str:
    if not (moment := in_local_zone(time)):
        return time
    year = "" if moment.year == datetime.now().year else f" {moment.year}"
    return f"{moment:%a} {moment.day} {moment:%b}{year} {moment:%H:%M %Z}".strip()


def page_address(settings: Settings) -> str:
    if settings.public_url:
        return settings.public_url.rstrip("/") + "/"
    host, port = parse_listen(settings.listen)
    return f"http://{host_and_port(socket.gethostname() if host in ('', '0.0.0.0', '::') else host, port)}/"
