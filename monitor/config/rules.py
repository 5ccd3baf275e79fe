"""Ordered rules. For each setting, the first rule that matches and sets it decides."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache, partial
from math import isnan
from typing import Annotated, Any, Literal, TypeVar
from unicodedata import category

from msgspec import Meta, Struct

from monitor.config.seasons import season_start
from monitor.config.spans import parse_seconds, parse_span
from monitor.config.topics import check_filter, matches
from monitor.model.change import parse_change

Kind = Literal["rising", "falling", "widening", "narrowing"]
Direction = Literal["both", "none", "rising", "falling", "widening", "narrowing"]
Role = Literal["measurement", "total", "diagnostic", "setting", "direction"]
_LONGEST_TEXT = 200
_LEAST_READINGS = {"false_alarm_every": 2, "period": 2, "step": 1, "warmup": 0}
_Options = TypeVar("_Options", bound=Struct)


def check_key(key: str, check: Callable[[Any], object], value: object) -> None:
    """Run a check on a setting that is set, and name the key if it fails."""
    if value is not None:
        try:
            check(value)
        except ValueError as error:
            raise ValueError(f"`{key}`: {error}") from None


class Tuning(Struct, kw_only=True, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """What a rule can set. At the top of the config file the same keys set the defaults."""

    k: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None
    false_alarm_every: float | str | None = None
    period: float | str | None = None
    step: int | str | None = None
    warmup: int | str | None = None
    direction: Direction | tuple[Kind, ...] | None = None
    method: Literal["records", "z"] | None = None
    alpha: Annotated[float, Meta(gt=0, lt=1)] | None = None
    min_change: float | str | None = None
    breakouts: bool | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    valid_range: tuple[float, float] | None = None
    lateness: float | str | None = None
    drop_repeats: bool | None = None
    total: bool | None = None
    better: Literal["higher", "lower"] | None = None
    home_assistant: bool | None = None
    key_fields: tuple[str, ...] | None = None
    label_field: str | None = None
    time_field: str | None = None
    decimal_comma: bool | None = None
    role: Role | None = None
    unit: str | None = None
    missing: tuple[float | str, ...] | None = None
    silent_after: float | str | bool | None = None
    peers: str | None = None
    rate: bool | None = None
    limits: tuple[float, float] | None = None
    season: str | None = None

    def __post_init__(self) -> None:
        for key, least in _LEAST_READINGS.items():
            given = getattr(self, key)
            check_key(key, parse_span, given)
            if given is not None and least:
                readings, seconds = parse_span(given)
                if not seconds and (readings or 0) < least:
                    raise ValueError(f"`{key}`: needs at least {least} readings, or a duration above zero")
        check_key("lateness", parse_seconds, self.lateness)
        check_key("min_change", parse_change, self.min_change)
        if self.valid_range is not None and not self.valid_range[0] <= self.valid_range[1]:
            raise ValueError("`valid_range`: write it as [lowest, highest]")
        if self.limits is not None and not self.limits[0] < self.limits[1]:
            raise ValueError("`limits`: write it as [low, high], with -inf or inf for a side that has none")
        if any(not isinstance(gap, str) and isnan(gap) for gap in self.missing or ()):
            raise ValueError("`missing`: nan is always a gap, so leave it out")
        if None not in (self.role, self.total) and self.total != (self.role == "total"):
            raise ValueError("`role` and `total` disagree; keep `role`")
        check_key("unit", _check_text, self.unit)
        check_key("peers", _check_text, self.peers)
        check_key("silent_after", _check_wait, self.silent_after)
        check_key("season", season_start, self.season)


def _check_text(text: str) -> None:
    if len(text) > _LONGEST_TEXT or any(category(character) in ("Cc", "Cs") for character in text):
        raise ValueError(f"needs one line of text, of at most {_LONGEST_TEXT} characters")


def _check_wait(wait: float | str | bool) -> None:
    if not isinstance(wait, bool) and not parse_seconds(wait):
        raise ValueError('needs a duration above zero, such as "2h", or false')


class Rule(Tuning, kw_only=True, frozen=True):
    topic: str = "#"
    field: str = "*"
    ignore: bool | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_key("name", _check_text, self.name)
        check_key("topic", check_filter, self.topic)

    def takes_field(self, field: str) -> bool:
        return field == self.field or fnmatchcase(field, self.field)


class StreamOptions(Struct, frozen=True, omit_defaults=True):
    """The rules' verdict on one stream. None leaves the guess, or what is learned."""

    ignore: bool | None = None
    k: int = 10
    false_alarm_every: float | str | None = None
    period: float | str | None = None
    step: int | str | None = None
    warmup: int | str | None = None
    direction: str | tuple[str, ...] = "both"
    method: str = "records"
    alpha: float = 0.001
    seed: int | None = None
    valid_range: tuple[float, float] | None = None
    lateness: float | str = 0.0
    drop_repeats: bool = False
    total: bool | None = None
    better: str | None = None
    home_assistant: bool = False
    min_change: float | str | None = None
    breakouts: bool = True
    role: str | None = None
    name: str | None = None
    unit: str | None = None
    missing: tuple[float | str, ...] | None = None
    silent_after: float | str | bool | None = None
    peers: str | None = None
    rate: bool = False
    limits: tuple[float, float] | None = None
    season: str | None = None
    budget_factor: float = 1.0  # No rule sets it. A derived stream may allow fewer false alarms.


class TopicOptions(Struct, frozen=True):
    """The rules' verdict on a whole message. None leaves the decoder's guess."""

    ignore: bool | None = None
    key_fields: tuple[str, ...] | None = None
    label_field: str | None = None
    time_field: str | None = None
    decimal_comma: bool | None = None


class Rules:
    """Look-ups walk the whole list, so callers keep the answers. Equal answers are one object."""

    def __init__(self, rules: Sequence[Rule] = ()) -> None:
        self.rules = tuple(rules)
        self._stream_options = lru_cache(maxsize=1024)(partial(_merge, StreamOptions))

    def for_stream(self, topic: str, field: str) -> StreamOptions:
        return self._stream_options(
            tuple(rule for rule in self.on(topic).values() if rule.takes_field(field))
        )

    def for_topic(self, topic: str) -> TopicOptions:
        """`ignore` is True only if no field can escape it, and False if a rule asks for any field."""
        rules = self.on(topic).values()
        deciding = (r for r in rules if r.ignore is False or (r.ignore and r.field == "*"))
        return _merge(TopicOptions, rules, ignore=next((rule.ignore for rule in deciding), None))

    def on(self, topic: str) -> dict[int, Rule]:
        """The rules whose filter takes in the topic, by their number in the config file."""
        numbered = enumerate(self.rules, 1)
        return {number: rule for number, rule in numbered if rule.topic == "#" or matches(rule.topic, topic)}


def _merge(options: type[_Options], rules: Iterable[Rule], **chosen: object) -> _Options:
    for rule in rules:
        for key in options.__struct_fields__:
            if key not in chosen and (value := getattr(rule, key, None)) is not None:
                chosen[key] = value
    return options(**chosen)
