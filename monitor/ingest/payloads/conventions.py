"""What the keys of a payload say of one another, as common devices and bridges use them."""

import re
from collections.abc import Sequence
from functools import lru_cache

from monitor.ingest import names
from monitor.ingest.apart import is_state
from monitor.ingest.names import Identity, identity_of, name_set, squash
from monitor.ingest.payloads.cells import is_text
from monitor.ingest.payloads.clocks import TIME_HINTS, Trust, read_clock
from monitor.ingest.payloads.rows import Declared, Field, Path, bounded
from monitor.model.hints import suggested, words

# Lists whose items carry times but are channels or gateways, not one series.
CHANNEL_LISTS = name_set("meters emeters channels probes sensors devices rx_metadata rxInfo")
_ENTRY_KEYS = name_set("race discipline bib lane club result mark")
_RTL_433_KEYS = ("model", "id", "channel")
_COLLECTD_KEYS = ("host", "plugin", "plugin_instance", "type", "type_instance")
_TAG_OBJECTS = ("metric", "tags", "labels")
_POSITIONS = name_set("nr no index slot")
_SPAN_WORDS = name_set(
    "time times timestamps date dates start starts from begin end period valid hour day month x at"
)
_SURE_IN_A_SERIES = re.compile(
    r"(?:device|sensor|node|station|entity|(?:dataset)?writer)id|devicename|(device|sensor|node|station|mac)"
)
_LONGEST_REMEMBERED = 4000  # characters in an item's keys
_SERIAL = re.compile(r"[0-9]{3}|[0-9a-f]{8}")


def quantity_in(topic: str) -> str:
    """The level that names a bare value, as in `node/sensor/uptime/state`, if it is no measurement."""
    levels = reversed(topic.rsplit("/", 3))
    name = next((it for it in levels if it not in ("state", "value", "status") and not it.isdigit()), "")
    return bounded(name) if names.bookkeeping_of(name) or names.time_rank(name) is not None else ""


def is_race_entry(fields: Sequence[Field], labels: list[int], of_sensor: bool) -> bool:
    """Whether the row is a competitor's: it names one, or has a name beside a bib or an event."""
    if any(names.names_competitor(fields[index].key) for index in labels):
        return True
    keys = {field.key.lower() for field in fields} if labels else set()
    return not keys.isdisjoint(_ENTRY_KEYS) or ("event" in keys and not of_sensor)


def are_results(item: dict[str, object]) -> bool:
    return any(map(_is_result, item)) if sum(map(len, item)) < _LONGEST_REMEMBERED else False


@lru_cache(4096)
def _is_result(key: str) -> bool:
    return squash(key) == "result" or names.names_competitor(key)


def device_fields(fields: Sequence[Field]) -> list[int]:
    """The fields that tell devices apart in a message of rtl_433, or of Telegraf or collectd in JSON."""
    top = {field.path: index for index, field in enumerate(fields) if not field.parents}
    if "model" in top and not top.keys().isdisjoint(("id", "channel", "time")):
        return [top[key] for key in _RTL_433_KEYS if key in top]
    if "name" in top and any(field.parents == ("fields",) for field in fields):
        return [top["name"], *(index for index, field in enumerate(fields) if field.parents == ("tags",))]
    return [top[key] for key in _COLLECTD_KEYS if key in top] if "plugin_instance" in top else []


def describes_sender(field: Field) -> bool:
    """Whether a nested field may name what was measured, as `source.id` and `tags.core` do."""
    is_name = words(field.key)[-1:] in (["id"], ["name"]) and not names.PER_MESSAGE.fullmatch(
        squash(field.key)
    )
    return is_name or (field.parents[-1] in (*_TAG_OBJECTS, "attributes") and not suggested(field.key))


def time_key(item: dict[str, object], given: str | None) -> str | None:
    """The key that holds the time of an item in a list."""
    if given is not None and given in item:
        return given
    suspects = (_time_keys if sum(map(len, item)) < _LONGEST_REMEMBERED else _time_keys.__wrapped__)(
        tuple(item)
    )
    return next((key for key, is_sure in suspects if is_sure or read_clock(item[key], Trust.HINTED)), None)


@lru_cache(1024)
def _time_keys(keys: tuple[str, ...]) -> list[tuple[str, bool]]:
    """Each with whether its name is enough."""
    named = [(key, squash(key) not in TIME_HINTS) for key in keys if names.time_rank(key) is not None]
    return named + [(key, False) for key in keys if not _SPAN_WORDS.isdisjoint(words(key))]


def item_keys(items: list[dict[str, object]], is_series: bool) -> tuple[str, ...]:
    """The keys that say which device or quantity an item is about. A survey may find more in a series."""
    item = items[0]
    suspects = _suspects(tuple(item)) if sum(map(len, item)) < _LONGEST_REMEMBERED else item
    if is_series and not suspects:
        return ()
    has_rows = any(type(it) is list and it and type(it[0]) in (list, dict) for it in item.values())
    is_generic = has_rows or any(map(names.is_value, item))
    keys = []
    for key in suspects:
        kind, name, value = identity_of(key), squash(key), item[key]
        is_word = is_text(value)
        if type(value) in (dict, list):
            wanted = key in _TAG_OBJECTS and type(value) is dict and is_generic
        elif not is_series:
            wanted = name in _POSITIONS or (
                kind is not None and (is_word or name.endswith(("id", "idx", "no")))
            )
        elif match := _SURE_IN_A_SERIES.fullmatch(name):
            wanted = is_word or not match[1]
        else:
            is_tag = name in ("id", "name") and (name == "name" or not _SERIAL.search(str(value)))
            wanted = is_generic and is_word and (kind is Identity.QUANTITY or is_tag)
        keys += [key] * wanted
    if not keys and not is_series:  # A word beside a bare value, or one that each item has to itself.
        for key in (key for key in item if is_text(item[key]) and not is_state(key, str(item[key]))):
            is_own = is_generic or 1 < len(items) == len({str(it.get(key)) for it in items})
            if is_own and not (names.is_value(key) or names.is_unit_field(key) or names.flag_in(key)):
                return (key,)
    lasting = [key for key in keys if not (key == "id" and names.UUID.fullmatch(str(item[key])))]
    return tuple(lasting or keys)


@lru_cache(1024)
def _suspects(keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if identity_of(key) or key in _TAG_OBJECTS or squash(key) in _POSITIONS]


def _may_be_measured(field: Field) -> bool:
    key = field.key
    is_other = names.bookkeeping_of(key) or identity_of(key) or names.is_unit_field(key) or names.flag_in(key)
    return not is_other and names.time_rank(key) is None


def qualifiers(fields: Sequence[Field]) -> tuple[dict[int, int], dict[int, list[tuple[int, str]]]]:
    """For each field that has them: where its unit stands, and where its flags of quality do."""
    units, flags = {}, dict[int, list[tuple[int, str]]]()
    homes: dict[Path, dict[str, int]] = {}
    for at, field in enumerate(fields):
        homes.setdefault(field.parents, {})[squash(field.key)] = at
    values = {home: [at for key, at in keys.items() if names.is_value(key)] for home, keys in homes.items()}
    lone = {
        home: [at for at in keys.values() if _may_be_measured(fields[at])] for home, keys in homes.items()
    }
    lone = {home: values[home] or (own if len(own) == 1 else []) for home, own in lone.items()}
    for at, field in enumerate(fields):
        home, key = field.parents, field.key
        if home and str(home[-1]).lower() in ("status", "statuscode") and key in ("Code", "Symbol"):  # OPC UA
            home, key = home[:-1], "status"
        if field.declared is Declared.UNIT:
            units[at + 1] = at
        elif field.declared is not Declared.FIELD or at in values[field.parents]:
            continue
        elif names.is_unit_field(key):
            units.update(dict.fromkeys(lone[home], at))
        elif (owner := squash(key).removesuffix("unit")) != squash(key) and owner in homes[home]:
            units[homes[home][owner]] = at
        elif flag := names.flag_in(key):
            owner, name = flag
            siblings = homes.get(home, {})
            found = [siblings[owner]] if owner and owner in siblings else []
            found = found if owner else (lone if name in ("q", "qc") else values).get(home, [])
            if not found and not owner and name in ("valid", "isvalid", "validity", "quality", "success"):
                found = [other for other in siblings.values() if other != at]
            for other in found:
                flags.setdefault(other, []).append((at, name))
    return units, flags
