"""What is watched, by the rules and by default. Topics alike in this share a policy and its layouts."""

import re

from monitor.config import Rule, Rules
from monitor.ingest.payloads.outcome import not_watched

_LEVEL, _BELOW = "/[^/]*", "(?:/.*)?"  # As + and # are in a topic filter.
_PURPOSES = {
    "a discovery topic": f"homeassistant/.*/config|(?:tasmota/discovery|esphome/discover){_BELOW}"
    f"|shellies(?:{_LEVEL})?/announce|spBv1.0/STATE{_BELOW}",
    "a bridge topic": f"zigbee2mqtt[^/]*/bridge{_BELOW}",
    "a command topic": f"zigbee2mqtt[^/]*/.*/[gs]et(?:{_LEVEL})?|(?:[^/]*/)?cmnd{_BELOW}"
    f"|(?:[^/]*/){{3}}command|shellies{_LEVEL * 3}/(?:command|set)|spBv1.0{_LEVEL}/[ND]CMD{_BELOW}",
}
_RADIO = "radio metadata"
_DESCRIPTION = "part of the device's description"
_SECTIONS = [
    # The Things Stack. A gateway's place in `rx_metadata` changes from one uplink to the next.
    (
        r"(?:data\.)?uplink_message\.(?!decoded_payload|normalized_payload|last_battery_percentage\.value)",
        _RADIO,
    ),
    (r"(?:join_accept|downlink_\w+|end_device_ids)\.", _RADIO),
    (r"(?:rxInfo|txInfo)\.", _RADIO),  # ChirpStack
    (r"(?:Status(?:PRM|FWR|LOG|MEM|NET|MQT|TIM|PTH)|Info[123])\.", _DESCRIPTION),  # Tasmota
    (r"Status\.(?:Module|Power|PowerOnState|Led\w+|Save\w+|\w+Retain|SwitchMode\.\d+)$", _DESCRIPTION),
    (r"(?:StatusSTS\.)?Wifi\.AP$", _DESCRIPTION),
    (r"update\.|device\.(?:networkAddress|dateCode|manufacturerName)", _DESCRIPTION),  # Zigbee2MQTT
]
_SECTION_PATTERNS = [(re.compile(pattern), what) for pattern, what in _SECTIONS]


def unwatched_topic(topic: str) -> str | None:
    """What the topic is for, if it is not for measurements."""
    return next(
        (what for what, pattern in _PURPOSES.items() if re.fullmatch(pattern, topic, re.DOTALL)), None
    )


def unwatched_section(field: str) -> str | None:
    return next((what for pattern, what in _SECTION_PATTERNS if pattern.match(field)), None)


class Policy:
    def __init__(self, rules: list[Rule], topic: str, purpose: str | None) -> None:
        self._topic = topic
        self._rules = Rules([rule for rule in rules if rule.ignore is not None])
        self._field_rules = Rules([rule for rule in self._rules.rules if rule.field != "*"])
        self.options = Rules(rules).for_topic(topic)
        self.unwatched = not_watched(f"on {purpose}") if purpose else None
        self.refusal: tuple[str, str] | None = None
        if self.options.ignore:
            self.refusal = ("ignored", "The topic is dropped by a rule with `ignore = true`.")
        elif purpose and self.options.ignore is None:
            self.refusal = ("not_watched", f"This {not_watched(purpose).phrase}.")

    def ignores(self, field: str) -> bool | None:
        """None where no rule says."""
        return self._rules.for_stream(self._topic, field).ignore if self._rules.rules else None

    def asks_by_name(self, field: str) -> bool:
        return self._field_rules.for_stream(self._topic, field).ignore is False
