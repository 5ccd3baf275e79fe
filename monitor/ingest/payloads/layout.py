"""What each field of a row is for, decided once for each shape from the names and the rules."""

import re
from enum import Enum, auto
from itertools import count
from os.path import commonprefix
from sys import getsizeof
from typing import NamedTuple

from msgspec import Struct

from monitor.ingest import names
from monitor.ingest.apart import is_state
from monitor.ingest.names import Bookkeeping, Identity, bookkeeping_of, squash
from monitor.ingest.payloads import conventions
from monitor.ingest.payloads.cells import escape_key
from monitor.ingest.payloads.clocks import TIME_HINTS, Clocks, clocks_in, clocks_over
from monitor.ingest.payloads.outcome import IGNORED, THE_DEVICE, THE_LABEL, Omission, not_watched
from monitor.ingest.payloads.policy import Policy, unwatched_section
from monitor.ingest.payloads.rows import Declared, Field, find, is_named
from monitor.model.hints import suggested, unit_in, words

_EVENT_DETAILS = names.EVENTS | {"race", "category", "division"}  # "800m" is not 800 metres.
_ENTRY_DETAILS = names.name_set("year age heat round lap number no")
_SCORES = names.RESULTS | names.name_set("score points total weight height speed pace distance")
_ID_LIKE = re.compile(r"[0-9]+|.*(?:[0-9]{4}|(?=[a-fA-F]{0,5}[0-9])[0-9a-fA-F]{5}|(?:[0-9]+\D{1,4}){3}).*")
_DURATION = re.compile(
    r"time|zeit|tempo|dur|dauer|elaps|remain|left|rest|pace|split|cycle|length|delay|wait|result"
)
_CALENDAR = names.name_set("year month day hour minute second weekday")
A_TIMESTAMP = not_watched(Bookkeeping.TIME.value)
TIME_OF_DAY = not_watched("the time of day")
_THE_ENTRY = not_watched("a detail of the event or the entry")
_DUPLICATE = Omission("malformed", "has the same path as an earlier field")
_UNUSED_TAG = Omission("no_numbers", "is a tag that `key_fields` does not list")
_QUALIFIER = Omission("no_numbers", "gives the unit or the quality of the value beside it")
_SERIALS = count()  # A serial stands for a layout in the keys of a cache.


class Doubt(Enum):
    """A name that leaves it to the value whether this is a measurement."""

    MEASUREMENT = auto()  # `t`, unless it holds a time
    RESULT = auto()  # `time`, if it holds a race time
    LABEL = auto()  # `driver`, unless it holds text


class Slot(Struct, gc=False):
    """A watched field. `unit_at` and `flags` point to the fields that qualify it."""

    index: int
    field: Field
    doubt: Doubt | None
    unit: str
    unit_at: int | None
    flags: list[tuple[int, str]]
    hint: str
    may_be_clock: bool  # It stands beside measurements, and its name tells of no duration.


class Group(Struct, eq=False, gc=False):
    """Slots that take their time from the same place: the first of `clocks` that holds one."""

    clocks: Clocks
    slots: list[Slot]


class Candidate(NamedTuple):
    """A field that may tell devices apart. Without a `kind`, only its values can show that."""

    at: int
    kind: Identity | None
    is_weak: bool = False  # It may be a label, or speak of something else than the sender.


class Layout:
    """The first group holds the row's own time, even if it has no slots. `learned` are keys by a survey."""

    def __init__(self, fields: list[Field], policy: Policy, learned: tuple[str, ...] = ()) -> None:
        options = policy.options
        self.serial, self.learned, self.decimal_comma = next(_SERIALS), learned, options.decimal_comma
        self.paths = [field.path for field in fields]
        self.root = tuple(commonprefix([field.parents for field in fields]))  # noqa: RUF071 (of keys)
        self.found = {path: self.paths.index(path) for path in learned if path in self.paths}
        self.key_names = {path: escape_key(fields[at].key) for path, at in self.found.items()}
        keys = _key_fields(fields, policy)
        self.keys = [(escape_key(name), index) for name, index in keys]
        taken = {*(index for _, index in keys), *self.found.values()}
        labels = _label_fields(fields, options.label_field)
        self.labels = [at for at in labels if at not in self.found.values()]
        self.numeric_labels = options.label_field is not None or any(
            bookkeeping_of(fields[at].key) or words(fields[at].key)[-1:] in (["number"], ["no"])
            for at in self.labels
        )
        self._keys = {squash(field.key) for field in fields}
        hints = [suggested(field.key) for field in fields if squash(field.key) not in _SCORES]
        self._of_sensor = any(hints) and self._keys.isdisjoint(_SCORES - {"time", "zeit", "total"})
        self.has_competitor = conventions.is_race_entry(fields, self.labels, self._of_sensor)
        self._is_racing = self.has_competitor or not (
            self._of_sensor or self._keys.isdisjoint(names.RACE_WORDS)
        )
        self._beside_sensor = self._of_sensor and not self.labels and self._keys.isdisjoint(names.RACE_WORDS)
        self.left_out: dict[int, Omission] = {}
        self.groups = self._assign(fields, policy, taken)
        self.slots = [slot for group in self.groups for slot in group.slots]
        self.time_of_day = self._time_of_day(fields)
        guessing = options.key_fields is None
        self.events = _events(fields, self._keys) if guessing else {}
        self.candidates = self._candidates(fields, taken) if guessing else {}
        self.members = _members(self.slots, policy)
        self.may_have_newcomers = bool(self.members) or (
            guessing and len(keys) == 1 and _may_change(fields[keys[0][1]])
        )
        self.has_shortcut = False

    def size(self) -> int:
        return 2 * sum(map(getsizeof, self.paths)) + 700 * len(self.paths) + 600 * (len(self.groups) + 3)

    def _assign(self, fields: list[Field], policy: Policy, keys: set[int]) -> list[Group]:
        clocks = clocks_in(fields, policy.options.time_field)
        own = clocks_over(min((field.parents for field in fields), key=len, default=()), clocks)
        groups, paths = {own: Group(own, [])}, set()
        wall_clocks = {field.parents for field in fields if field.key == "unixtime"}  # Shelly
        has_battery = any(key.startswith("batt") for key in self._keys)
        is_radio = not self._keys.isdisjoint(("linkquality", "rssi"))
        on_battery = has_battery and (is_radio or self._keys.isdisjoint(("current", "power")))
        units, flags = conventions.qualifiers(fields)
        units = {value: at for value, at in units.items() if at not in self.found.values()}
        values = [at for at, field in enumerate(fields) if names.is_value(field.key) or at in units]
        qualifiers = {*units.values(), *(at for value in values for at, _ in flags.get(value, ()))}
        for index, field in enumerate(fields):
            guess: Omission | Doubt | None
            if index in keys or field.declared is Declared.TAG:
                guess = THE_DEVICE if index in keys else THE_LABEL if index in self.labels else _UNUSED_TAG
            elif field.declared is Declared.TIME or is_named(field, policy.options.time_field):
                guess = A_TIMESTAMP
            elif field.key == "time" and field.parents in wall_clocks:
                guess = TIME_OF_DAY
            elif index in self.labels:
                guess = THE_LABEL if self.numeric_labels else Doubt.LABEL
            else:
                guess = _QUALIFIER if index in qualifiers else self._guess(field)
            verdict = _overrule(guess, field, policy) if field.declared <= Declared.TOTAL else guess
            if isinstance(verdict, Omission) or field.path in paths:
                self.left_out[index] = verdict if isinstance(verdict, Omission) else _DUPLICATE
                continue
            paths.add(field.path)
            hint = "measurement" if self.has_competitor else ""  # A competitor's total is a score.
            if on_battery and field.key in ("voltage", "volt"):
                hint = "diagnostic"
            unit, own = unit_in(field.key), clocks_over(field.parents, clocks)
            may_be_clock = self._beside_sensor and not _DURATION.search(squash(field.key))
            slot = Slot(
                index, field, verdict, unit, units.get(index), flags.get(index, []), hint, may_be_clock
            )
            groups.setdefault(own, Group(own, [])).slots.append(slot)
        return list(groups.values())

    def _guess(self, field: Field) -> Omission | Doubt | None:
        name = squash(field.key)
        if section := unwatched_section(field.path):
            return not_watched(section)
        if name in names.TIMES_OF_DAY - {"hour", "timestamp", "utc"}:
            return Doubt.RESULT
        if name in TIME_HINTS:
            return Doubt.MEASUREMENT
        if names.time_rank(field.key) is not None or field.parents[-1:] in (("timestamp",), ("stamp",)):
            return A_TIMESTAMP
        if name in _CALENDAR and len(self._keys & _CALENDAR) > 2 and "year" in self._keys:
            return A_TIMESTAMP
        is_distance = name == "distance" and not self._keys.isdisjoint(names.RESULTS)
        is_detail = self.has_competitor and (name in _ENTRY_DETAILS or is_distance)
        if is_detail or name in _EVENT_DETAILS - {"stroke"}:
            return _THE_ENTRY
        kind = bookkeeping_of(field.key)
        return kind and not_watched(kind.value)

    def _time_of_day(self, fields: list[Field]) -> int | None:
        """The field in which 09:15:00 is the time of day, as it is beside measurements, and no result."""
        dated = len(self.slots) > 1 and not self.labels and bool(self._keys & {"date", "datum", "fecha"})
        clocks = (slot.index for slot in self.slots if slot.doubt is Doubt.RESULT)
        return next(clocks, None) if not self._is_racing and (self._of_sensor or dated) else None

    def _candidates(self, fields: list[Field], keys: set[int]) -> dict[str, Candidate]:
        if self.has_competitor:
            return {it: Candidate(at, Identity.QUANTITY) for it, at in self.events.items() if at not in keys}
        if not fields or not fields[-1].path or fields[-1].declared is Declared.VALUE:
            return {}
        found = {}
        is_generic = any(names.is_value(slot.field.key) for slot in self.slots)
        homes = {slot.field.parents for slot in self.slots if suggested(slot.field.key)}
        for at, field in enumerate(fields):
            name, is_nested = squash(field.key), field.parents != self.root
            why = self.left_out.get(at)
            is_taken = at in keys or why is A_TIMESTAMP or (why is _QUALIFIER and name != "unit")
            if is_taken or field.declared is not Declared.FIELD or unwatched_section(field.path):
                continue
            kind = names.identity_of(f"{field.parents[-1]}_id" if is_nested and name == "id" else name)
            kind = None if kind is Identity.QUANTITY and not is_generic else kind
            kind = Identity.ID if name == "unit" else kind  # As in Modbus, unless it is one of measure.
            if is_nested:  # An id beside some of the measurements is that part's own.
                if field.parents in homes and len(homes) > 1:
                    continue
                if kind and kind <= Identity.DEVICE:
                    found[field.path] = Candidate(at, kind)
                elif int not in map(type, field.parents) and conventions.describes_sender(field):
                    found[field.path] = Candidate(at, Identity.OTHER_ID)
                elif int not in map(type, field.parents) and _may_name(field):
                    found[field.path] = Candidate(at, None, is_weak=True)
            elif at in self.labels:
                if name in ("name", "label") and (self._of_sensor or is_generic):
                    found[field.path] = Candidate(at, kind, not self._of_sensor)
            elif kind or _may_name(field):
                is_id = (name.endswith("id") and at in self.left_out) or words(field.key)[-1:] == ["nr"]
                found[field.path] = Candidate(at, kind or (Identity.OTHER_ID if is_id else None))
        return dict(sorted(found.items(), key=lambda it: it[1].kind or len(Identity) + 1))


def _may_change(key: Field) -> bool:
    """Whether a row's only key is one that each message may give a new value."""
    is_guessed = bool(key.parents) and key.declared is Declared.TAG and not names.identity_of(key.key)
    return key.key in ("id", "uid", "uuid", "key") or is_guessed


def _may_name(field: Field) -> bool:
    name = squash(field.key)
    return not (
        suggested(field.key) or names.is_value(name) or is_state(name) or names.PER_MESSAGE.fullmatch(name)
    )


def _overrule(guess: Omission | Doubt | None, field: Field, policy: Policy) -> Omission | Doubt | None:
    ignored = policy.ignores(field.path)
    if ignored is None:
        return policy.unwatched or guess
    if ignored:
        return IGNORED
    # A rule that opens a whole topic does not mean that its clock and its keys are measurements.
    structural = isinstance(guess, Doubt) or guess in (A_TIMESTAMP, TIME_OF_DAY, THE_DEVICE, THE_LABEL)
    return guess if structural and field.path and not policy.asks_by_name(field.path) else None


def _label_fields(fields: list[Field], given: str | None) -> list[int]:
    if given is not None:
        return find(fields, given)
    depth = min((len(field.parents) for field in fields), default=0)
    ranked = []
    for index, field in enumerate(fields):
        rank = names.label_rank(field.key) if field.path and field.key != "__name__" else None  # Prometheus
        owners = field.key, str(field.parents[-1]) if field.parents else ""
        if rank is not None and (len(field.parents) == depth or any(map(names.names_competitor, owners))):
            ranked.append((rank, index))
    return [index for _, index in sorted(ranked)]


def _key_fields(fields: list[Field], policy: Policy) -> list[tuple[str, int]]:
    if policy.options.key_fields is not None:
        return [(name, index) for name in policy.options.key_fields for index in find(fields, name)]
    tags = [index for index, field in enumerate(fields) if field.declared is Declared.TAG]
    found = ((fields[at], at) for at in dict.fromkeys(conventions.device_fields(fields) + tags))
    label = policy.options.label_field
    kept = ((it.key, at) for it, at in found if not is_named(it, label))
    return [(key, at) for key, at in kept if not names.PER_MESSAGE.fullmatch(squash(key))]


def _events(fields: list[Field], keys: set[str]) -> dict[str, int]:
    """The fields that name a result's event. A distance does so beside a stroke, or on its own."""
    wanted = names.EVENTS | (
        {"distance"} if "event" not in keys and not keys.isdisjoint(names.RESULTS) else set()
    )
    return {field.path: at for at, field in enumerate(fields) if squash(field.key) in wanted}


def _members(slots: list[Slot], policy: Policy) -> dict[tuple[str, str], set[str]]:
    """The fields under each key that looks like an id, by the pattern of its place and by the key."""
    members: dict[tuple[str, str], set[str]] = {}
    for field in (slot.field for slot in slots if slot.field.declared is Declared.FIELD):
        path = (*field.parents, field.key)
        at = next((at for at, key in enumerate(path) if type(key) is str and _ID_LIKE.fullmatch(key)), None)
        if at is not None and field.path and policy.ignores(field.path) is None:
            members.setdefault((".".join((*map(str, path[:at]), "*")), str(path[at])), set()).add(field.path)
    return members
