"""Times, values and users' text, as people read them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

from monitor.model.readings import TimeStyle

_EPOCH = datetime(1970, 1, 1)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_ISO_LENGTH = {TimeStyle.DATE: 10, TimeStyle.MONTH: 7, TimeStyle.YEAR: 4}


@lru_cache(maxsize=64)  # Readings that arrive together share a time.
def format_time(time: float | None, style: TimeStyle = TimeStyle.UTC) -> str | None:
    """ISO 8601, as precise as the source was. None for no time, or one outside the calendar."""
    if time is None:
        return None
    try:
        text = (_EPOCH + timedelta(seconds=time)).isoformat()
    except (OverflowError, ValueError):
        return None
    return text + "Z" if style == TimeStyle.UTC else text[: _ISO_LENGTH.get(style)]


def format_value(value: float, race_time: bool = False, digits: int = 10) -> str:
    """A number to `digits` significant figures, or a race time such as 1:42.37 or 2:03:02."""
    if not race_time or not 0 <= value < 1e9:
        whole_digits = len(f"{abs(value):.0f}")
        return f"{value:.{max(digits, whole_digits) if whole_digits <= 15 else digits}g}"
    whole, milliseconds = divmod(round(value * 1000), 1000)
    minutes, seconds = divmod(whole, 60)
    hours, minutes = divmod(minutes, 60)
    clock = f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
    return clock + f".{milliseconds:03}".removesuffix("0") if milliseconds else clock


def printable(text: str) -> str:
    """Users' text on one line, with control characters escaped, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def metric_label(text: str) -> str:
    """Between quotes in Prometheus's text format. It has no escape for controls but the line feed."""
    if not text.isprintable():
        text = _CONTROL.sub(lambda control: ascii(control[0])[1:-1], text)
    return text.replace("\\", "\\\\").replace("\n", "\\n").replace('"', '\\"')


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + more


def quoted(cell: str | None) -> str:
    """A cell as a message shows it."""
    text = (cell or "").strip()
    return f"'{text[:40]}{'...' if len(text) > 40 else ''}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
