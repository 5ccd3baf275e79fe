"""Gather the settings: a flag beats a variable, and a variable beats the file."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec

from monitor.config.notify import Notify
from monitor.config.rules import Rule
from monitor.config.settings import Settings
from monitor.errors import InputError

_VARIABLE = "RECORD_MONITOR_"
_ALIASES = {"topic": "topics", "rule": "rules"}
_LISTS = ("topics", "value", "key_fields", "valid_range", "direction", "missing", "limits", "alpn")
_TABLES: dict[str, tuple[str, type[msgspec.Struct]]] = {"rules": ("rule", Rule), "notify": ("notify", Notify)}
_PATHS = ("state", "password_file", "token_file", "ca_file", "cert_file", "key_file", "url_file")


def load_settings(config: Path | str | None = None, **flags: object) -> Settings:
    """Flags that were not given are None or an empty list."""
    config = config or os.environ.get(_VARIABLE + "CONFIG")
    layers = [
        (str(config), _from_file(Path(config)) if config else {}, True),
        (f"{_VARIABLE}* variables", _from_variables(os.environ), False),
        ("options", {key: value for key, value in flags.items() if value not in (None, [], ())}, False),
    ]
    merged: dict[str, Any] = {}
    for source, layer, typed in layers:
        _convert(layer, source, typed)
        for secret in ("password", "token"):
            if f"{secret}_file" in layer:
                merged.pop(secret, None)
        merged |= layer
    return _convert(merged, "settings", typed=False)


def _from_file(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        document = tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    for alias, key in _ALIASES.items():
        if alias in document and key in document:
            raise InputError(f"{path}: `{alias}` and `{key}` are one setting; keep `{key}`")
    layer = {_ALIASES.get(key, key): value for key, value in document.items()}
    if layer.get("protocol") == 5:
        layer["protocol"] = "5"
    for key in _TABLES:
        if isinstance(layer.get(key), dict):
            raise InputError(f"{path}: write [[{key}]], with two brackets")
    listed = [table for key in _TABLES if isinstance(layer.get(key), list) for table in layer[key]]
    for table in (layer, *listed):
        if isinstance(table, dict):
            _complete(table, path.parent)
    return layer


def _complete(table: dict[str, Any], folder: Path) -> None:
    """A single item stands for a list of one, and a path starts from the file's folder."""
    for key, value in table.items():
        if key in ("topics", "value", "missing", "alpn", "events") and isinstance(value, str | int | float):
            table[key] = [value]
        elif key in _PATHS and isinstance(value, str):
            table[key] = str(folder / Path(value).expanduser())


def _from_variables(environment: Mapping[str, str]) -> dict[str, Any]:
    layer: dict[str, Any] = {}
    for name, text in environment.items():
        key = name.removeprefix(_VARIABLE).lower()
        key = _ALIASES.get(key, key)
        if name.startswith(_VARIABLE) and text and key in Settings.__struct_fields__:
            layer[key] = _from_text(key, text)
    return layer


def _from_text(key: str, text: str) -> object:
    """Settle what msgspec cannot: a list, and a key that takes both text and another type."""
    if key == "notify":
        return [{"url": text}]
    if key == "silent_after":
        return {"true": True, "false": False}.get(text.lower(), text)
    if key not in _LISTS or (key == "direction" and "," not in text):
        return text
    items = [item.strip() for item in text.split(",")]
    return [_number_or_text(item) for item in items] if key == "missing" else items


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _convert(layer: dict[str, Any], source: str, typed: bool) -> Settings:
    try:
        return msgspec.convert(layer, Settings, strict=typed)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {_explain(str(error))}") from None


def _explain(message: str) -> str:
    """Turn msgspec's "problem - at `$.rules[0].k`" into "rule 1: `k`: problem"."""
    problem, _, path = message.partition(" - at `$.")
    path = path.rstrip("`")
    table = re.match(r"(rules|notify)\[(\d+)\]\.?", path)
    key = path[table.end() :] if table else path
    title, holder = _TABLES[table[1]] if table else ("", Settings)
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        close = get_close_matches(unknown[1], holder.__struct_fields__, n=1)
        problem = f"unknown key `{unknown[1]}`" + (f"; did you mean `{close[0]}`?" if close else "")
        if holder is Settings and unknown[1] in Rule.__struct_fields__:
            problem = f"`{unknown[1]}` belongs in a [[rules]] table"
        elif holder is not Settings and unknown[1] in Settings.__struct_fields__:
            problem = f"`{unknown[1]}` does not belong in this table: put it above the first [[...]] line"
    elif problem.startswith("Invalid enum value"):
        problem = f"{problem.removeprefix('Invalid enum value ')} is not one of {_choices(holder, key)}"
    problem = problem.replace(" | null", "").replace("Expected", "expected")
    return (f"{title} {int(table[2]) + 1}: " if table else "") + (f"`{key}`: " if key else "") + problem


def _choices(holder: type[msgspec.Struct], key: str) -> str:
    kind = next(field.type for field in msgspec.structs.fields(holder) if field.name == key.split("[")[0])
    literals = re.findall(r"Literal\[(.*?)\]", str(kind))
    return literals[-1 if "[" in key else 0]
