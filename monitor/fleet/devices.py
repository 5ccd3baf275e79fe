"""Which device a stream belongs to, and which of its quantities it is."""

import re
from functools import lru_cache

_BARE_FIELDS = ("", "state", "value")
_QUANTITY = re.compile(
    r"(?<![a-z])(temperature|temp|humidity|pressure|voltage|current|power|energy|frequency|battery|rssi|"
    r"co2|voc|illuminance|lux|moisture|flow|level|speed|vibration|load)(?![a-z])",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[ _-]?\d+(?!.*\d)")  # the last in a name


@lru_cache(maxsize=1 << 15)
def device_and_field(topic: str, field: str) -> tuple[str, str]:
    """A device is a topic. Where a topic has one bare value, as `pumps/7/temp` has, it may name both."""
    if field.lower() in _BARE_FIELDS and (found := list(_QUANTITY.finditer(topic))):
        start, end = found[-1].span()
        return topic[:start] + topic[end:], found[-1][0].lower()
    return topic, field


def compared_as(topic: str, field: str) -> str:
    """What peers must share. A file without groups has a column for each, as `T1` or `hall_temp`."""
    if topic:
        return device_and_field(topic, field)[1]
    found = _QUANTITY.findall(field)
    return found[-1].lower() if found else _NUMBER.sub("", field) or field
