"""What is watched, by the rules and by default. Topics alike in this share a policy and its layouts."""

import re

from monitor.config import Rule, Rules
from monitor.config.topics import matches
from monitor.ingest.payloads.outcome import not_watched

_DISCOVERY = (
    "tasmota/discovery/#",
    "esphome/discover/#",
    "shellies/announce",
    "shellies/+/announce",
    "spBv1.0/STATE/#",
)
_COMMANDS = (
    "cmnd/#",
    "+/cmnd/#",
    "+/+/+/command",
    "shellies/+/+/+/command",
    "shellies/+/+/+/set",
    "spBv1.0/+/NCMD/#",
    "spBv1.0/+/DCMD/#",
)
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
    first, *rest = topic.split("/")
    if first == "homeassistant" and rest[1:] and rest[-1] == "config":
        return "a discovery topic"
    if first.startswith("zigbee2mqtt") and rest:
        if rest[0] == "bridge":
            return "a bridge topic"
        if not {"set", "get"}.isdisjoint(rest[1:][-2:]):
            return "a command topic"
    if any(matches(topic_filter, topic) for topic_filter in _DISCOVERY):
        return "a discovery topic"
    return "a command topic" if any(matches(topic_filter, topic) for topic_filter in _COMMANDS) else None


def unwatched_section(field: str) -> str | None:
    return next((what for pattern, what in _SECTION_PATTERNS if pattern.match(field)), None)


class Policy:
    def __init__(self, rules: list[Rule], topic: str, purpose: str | None) -> None:
        self._topic = topic
        self._rules = Rules([rule for rule in rules if rule.ignore is not None])
        self._field_rules = Rules([rule for rule in self._rules.rules if rule.field != "*"])
        self.options = Rules(rules).for_topic(topic)
        self.decimal_comma = self.options.decimal_comma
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


class Policies:
    """How many there can be depends on the rules alone, not on the traffic."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._known: dict[tuple[object, ...], Policy] = {}

    def of(self, topic: str) -> Policy:
        rules, purpose = self._rules.on(topic), unwatched_topic(topic)
        key = (purpose, *rules)
        if key not in self._known:
            self._known[key] = Policy(list(rules.values()), topic, purpose)
        return self._known[key]
