"""Which device a stream belongs to, and which of its quantities it is."""

import re
from functools import lru_cache

_BARE_FIELDS = ("", "state", "value")
_QUANTITY = re.compile(
    r"(?<![a-z])(temperature|temp|humidity|pressure|voltage|current|power|energy|frequency|battery|rssi|"
    r"co2|voc|illuminance|lux|moisture|flow|level|speed|vibration|load)(?![a-z])",
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 15)
def device_and_field(topic: str, field: str) -> tuple[str, str]:
    """A device is a topic. Where a topic has one bare value, as `pumps/7/temp` has, it may name both."""
    if field.lower() in _BARE_FIELDS and (found := list(_QUANTITY.finditer(topic))):
        start, end = found[-1].span()
        return topic[:start] + topic[end:], found[-1][0].lower()
    return topic, field
