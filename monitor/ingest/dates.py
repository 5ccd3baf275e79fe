"""Dates as people and devices spell them. Each is respelled as ISO 8601 and left to `parse_iso`."""

import re
from enum import Enum

from monitor.ingest.times import Moment, parse_iso
from monitor.ingest.values import narrowed, unquote
from monitor.model import TimeStyle

_MONTH_NAMES = (
    "january januar janvier enero,february februar février febrero,march märz mrz mars marzo,"
    "april avril abril,may mai mayo,june juni juin junio,july juli juillet julio,august août agosto,"
    "september sept septembre septiembre,october oktober octobre octubre,november novembre noviembre,"
    "december dezember décembre diciembre"
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}

_NAME = r"(?P<month>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>[0-9]{4})"
_SHORT_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_REST = r"(?:(?:T|_|:|,? +(?:at |- )?)(?P<clock>[0-9].*))?"
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_NUMERIC = re.compile(rf"(?P<first>[0-9]{{1,2}})([-/.]) ?(?P<second>[0-9]{{1,2}})\2 ?{_SHORT_YEAR}{_REST}")
_DAYS = (
    rf"{_YEAR}[-/.](?P<month>[0-9]{{1,2}})[-/.]{_DAY}{_REST}",
    rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})(?:[ _]|(?=..:..$))(?P<clock>[0-9]+:.*|[0-9]{{4}})",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}{_REST}",
    rf"{_YEAR}年(?P<month>[0-9]{{1,2}})月{_DAY}日{_REST}",
    rf"{_DAY}[-/ ]?{_NAME},?[-/ ]?{_SHORT_YEAR}{_REST}",
    rf"{_NAME}[-/ ]+{_DAY},?[-/ ]{_YEAR}{_REST}",
    rf"{_NAME} +{_DAY} (?P<clock>[0-9:]+(?: [A-Z]{{3,4}})?) {_YEAR}",
)
_WHOLE_MONTHS = (
    rf"{_YEAR}(?:[-/]|-?M)(?P<month>[0-9]{{1,2}})",
    rf"(?P<month>[0-9]{{1,2}})[-/]{_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}",
    rf"{_NAME}[-/ ]{_YEAR}",
    rf"{_YEAR}[- ]?Q(?P<quarter>[1-4])",
    rf"Q(?P<quarter>[1-4])[- ]{_YEAR}",
)
_SPELLINGS = [re.compile(pattern) for pattern in (*_DAYS, *_WHOLE_MONTHS)]
# 0100 UTC, 13h45 and 13.45.10, and the start of a span such as 13:00 - 14:00.
_OTHER_CLOCK = re.compile(r"([0-9]{1,2}?)([h.:]?)([0-9]{2})(?:\2([0-9]{2}))?( ?[A-Z]{1,4}| Uhr)?(?: - .+)?")
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])((?::[0-9.,]+){0,2})\s?([AaPp])\.?[Mm]\.?(.*)")
# Hours east of UTC. Names with several meanings, such as CST and IST, are left out.
_ZONES = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}
_ZONES |= {"MSK": 3, "KST": 9, "HKT": 8, "SGT": 8, "NZST": 12, "NZDT": 13, "SAST": 2}
_LONGEST = 64


class DateOrder(Enum):
    DAY_FIRST = "day first"
    MONTH_FIRST = "month first"
    YEAR_FIRST = "year first"  # 24-01-31


def parse_date(text: str, order: DateOrder = DateOrder.DAY_FIRST) -> Moment | None:
    """A date or a month, with or without a time of day. Bare numbers are for their column to judge."""
    text = narrowed(unquote(text)).replace("\xa0", " ").replace("\u202f", " ")
    if " GMT" in text:
        text = text.partition(" (")[0]  # JavaScript names the zone too.
    if len(text) > _LONGEST:
        return None
    if moment := parse_iso(text):
        return moment
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if match := _NUMERIC.fullmatch(text):
        first, second, last = match["first"], match["second"], match["year"]
        year, month, day = {
            DateOrder.DAY_FIRST: (last, second, first),
            DateOrder.MONTH_FIRST: (last, first, second),
            DateOrder.YEAR_FIRST: (first, second, last),
        }[order]
        return _day(year, month, day, match["clock"])
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _SPELLINGS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    month = parts.get("month") or str(3 * int(parts["quarter"]) - 2)
    moment = _day(parts["year"], month, parts.get("day", "1"), parts.get("clock"))
    return moment if "day" in parts or not moment else Moment(moment.seconds, TimeStyle.MONTH)


def is_date(text: str) -> bool:
    return bool(parse_date(text) or parse_date(text, DateOrder.MONTH_FIRST))


def is_day(text: str) -> bool:
    """A date with its year in full, so that a version or an address such as 3/1/12 is none."""
    return bool(re.match(r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.][12][0-9]{3}\b", text)) and is_date(text)


def is_time_of_day(text: str) -> bool:
    return parse_date(f"2000-01-01 {unquote(text)}") is not None


def _day(year: str, month: str, day: str, clock: str | None) -> Moment | None:
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year  # As POSIX strptime has it.
    date = f"{year}-{month if month.isdigit() else MONTHS.get(month.lower(), 0)}-{day}"
    if clock and (match := _TWELVE_HOUR.fullmatch(clock)):
        hour = int(match[1]) % 12 + (12 if match[3] in "Pp" else 0)
        clock = f"{hour}{match[2] or ':00'}{match[4]}"
    elif clock and (match := _OTHER_CLOCK.fullmatch(clock)):
        clock = f"{match[1]}:{match[3]}:{match[4] or '00'}{(match[5] or '').removesuffix(' Uhr')}"
    if clock and (zone := clock.rpartition(" ")[2]) in _ZONES:
        clock = f"{clock.removesuffix(zone)}{_ZONES[zone]:+03}:00"
    return parse_iso(f"{date} {clock}" if clock else date)
