"""What a stream's name and unit suggest about its role. Names are compared as words."""

import re
from functools import lru_cache

from msgspec.structs import replace

from monitor.model.readings import Series
from monitor.model.units import is_measured, is_summed, is_unit

_LONGEST = 200
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|[0-9]+")
_NAMED_UNIT = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]]\s*$|[_ ]([^_ ]{2,6}|[A-Z%])$")
_NOT_UNITS = ("min", "in", "mi", "us", "hs", "ng", "Ts", "days", "hour", "A", "B", "L", "N", "S")

_MEASURED = (
    r"\w*temp(?:erat\w+|[cf]|in[cf])?|hum|humid\w*|rh|\w*feuchte?|moisture|dew\w*|press|pressure|\w*druck"
    r"|baro\w*|a?power|leistung|watts?|volts?|voltage|spannung|amps?|freq|frequency|speed|velocity|rpm"
    r"|torque|force|load|strain|vibration|level|depth|height|altitude|weight|mass|flow|rate|ph|orp|co|voc"
    r"|tvoc|pm|aqi|ozone|radon|chlorine|oxygen|turbidity|conductivity|salinity|solids|concentration|lux"
    r"|illuminance|irradiance|noise|latency|ping|jitter|price|score|result|pace|percent|pct|ratio|factor"
    r"|memory|ram|soc|lat|lon|latitude|longitude|avg|average|mean|anomaly|viscosity|density|thickness"
    r"|nivea?u|nivel|livello|pegel|füllstand|pres(?:s?ion|ión|sione)|hum[ei]dad|umid\w+|gewicht|peso|poids"
)
_COUNTED = (
    r"a?energy|[km]?wh|yield\w*|consumption\w*|odometer|mileage|\w*rain(?:in|mm|fall)?|count|counter|cnt"
    r"|starts|cycles|pulses|strikes|errors|restarts|reboots|packets|\w*runtime|ontime|hours|\w*uptime|usage"
    r"|imported|exported|consumed|produced|generated|delivered|rejects|faults|failures|retries|resets"
)
# These leave it to the values whether a measured word names the stream: `power_meter`, `flow_volume`.
_VAGUE = re.compile(r"meter|volume|time|minutes")
_CURRENT = re.compile(r"\bcurrent(?: m?a| l [123])?$")  # and not as in `current_count`
_SUMMED = re.compile(r"totals?|sum|cumulative|accumulated|lifetime|today|yesterday")
# Of these the last in a name decides: `battery_temperature` is measured, and `power_meter_energy` counted.
_KINDS = re.compile(
    rf"(?P<measurement>{_MEASURED})|(?P<total>{_COUNTED})"
    r"|(?P<diagnostic>bat[tv]?|batt?er(?:y|ie)\w*|vbatt?|battv|\w*batt|vcc|vdd|akku\w*|linkquality|lqi?|csq|rssi|snr|rsr[pq]"
    r"|sinr|(?:free)?heap|dr|sf|datarate|spreading)"
    r"|(?P<direction>(?:wind|w)?dir|(?:wind)?direction|\w*richtung|heading|bearing|azimuth|course|cog|yaw|mwd"
    r"|ddd?|direcci[oó]n|compass|vane)"
)
# These decide wherever they stand, the first that fits.
_PHRASES = {
    "setting": r"\b(?:t?set|setpoint|setpt|sp|^sv$|tgt|consigne|soll\w*|target|desired|threshold|limit"
    r"|hysteresis|calibration|config|settings?|interval|timeout|color temp|bri|mode$|tariff$"
    r"|preset|(?:sel(?:ected)? \w* ?|(?:comfort|eco|away|holiday|request(?:ed)?) )temp\w*)\b",
    "diagnostic": r"\b(?:(?:bat|batt|battery) (?:level|volt\w*|percent\w*|pct)|link quality|data rate"
    r"|signal (?:level|percent|strength|quality)|wifi (?:signal|quality|strength)"
    r"|^wifi$|stats signal|battery runtime"
    r"|(?:free|used) (?:mem|memory|ram)|(?:ram|fs|mem) free)\b",
    "direction": r"\b(?:wind (?:deg\w*|angle)|(?:wind)?(?:dir|direction) (?:avg|mean)|wd)\b",
}
_PHRASE_PATTERNS = {role: re.compile(pattern) for role, pattern in _PHRASES.items()}


def words(name: str) -> list[str]:
    """So that `lastSeen`, `last_seen` and `Last Seen` are one name."""
    return [word.lower() for word in _WORD.findall(name[-_LONGEST:])]


def unit_in(name: str) -> str:
    """The unit that ends a name, as in `Flow (l/min)` or `total_m3`."""
    match = _NAMED_UNIT.search(name[-_LONGEST:])
    unit = match[match.lastindex or 0] if match else ""
    known = is_unit(unit) or (is_measured(unit) and unit.count("/") < 2)
    return unit if match and known and (match[1] or unit not in _NOT_UNITS) else ""


def suggested(name: str = "", parent: str = "") -> str:
    """The role that a name suggests, or "". `parent` is the key or the level of the topic above it."""
    hint = _suggested(name[-_LONGEST:])
    if len(words(name)) == 1 and _PHRASE_PATTERNS["diagnostic"].search(" ".join(words(f"{parent} {name}"))):
        return "diagnostic"
    return hint or ("total" if _suggested(parent[-_LONGEST:]) == "total" else "")


@lru_cache(4096)
def _suggested(name: str) -> str:
    parts = words(name)
    phrase = " ".join(parts)
    if role := next((role for role, pattern in _PHRASE_PATTERNS.items() if pattern.search(phrase)), ""):
        return role
    kind = ""
    for word in parts:
        if match := _KINDS.fullmatch(word):
            kind = match.lastgroup or ""
        elif _VAGUE.fullmatch(word) and kind == "measurement":
            kind = ""
    kind = "measurement" if _CURRENT.search(phrase) else kind
    if any(map(_SUMMED.fullmatch, parts)):  # `total_power` adds up phases, and `total_flow` time.
        return "" if kind == "measurement" else "total"
    return kind


def with_hint(series: Series, hint: str) -> Series:
    """The series with what its names, by way of `suggested`, and its unit say of its role."""
    if hint in ("", "total", "measurement") and is_summed(series.unit):
        hint = "total"
    elif series.race_time or (hint in ("", "total") and is_measured(series.unit)):
        hint = "measurement"
    return replace(series, total=hint == "total", role="" if hint == "total" else hint)
