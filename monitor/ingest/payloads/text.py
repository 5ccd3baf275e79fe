"""The tolerant path, for payloads that are not strict JSON in UTF-8."""

import codecs
import json
import re
from contextlib import suppress
from math import isfinite
from typing import Any

from monitor.ingest.payloads.outcome import Refusal

_PADDING = " \t\r\n\0\ufeff"
_SPACE = re.compile(r"\s*")
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
# An unclosed string matches to the end, so that no quote is scanned from twice.
_TOKEN = re.compile(
    r"""(?P<sound>"(?:[^"\\]++|\\.)*+"?)|'(?P<quoted>(?:[^'\\]++|\\.)*+)'?|(?P<word>[^\s"'{}\[\],:]++)"""
    r"|(?P<comma>,)(?=\s*+[}\]])|:(?=\s*+[,}])",
    re.DOTALL,
)
_LITERAL = re.compile(r"true|false|null|-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?(?:[eE][-+]?[0-9]++)?")
_PYTHON_LITERALS = {"True": "true", "False": "false", "None": "null"}
_EXACT_DIGITS = 40


def as_text(payload: bytes) -> str:
    """UTF-8, UTF-16 with a byte-order mark, or the Windows code page in which small devices write °C."""
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return payload.decode("utf-16", "replace").strip(_PADDING)
    try:
        return payload.decode().strip(_PADDING)
    except UnicodeDecodeError:
        payload = payload.rstrip(b"\0")
    has_structure = payload.lstrip().startswith((b"{", b"[")) or b"=" in payload
    only_units = payload.translate(None, "°º²³µ".encode("cp1252")).isascii()
    if _BINARY.search(payload) or not (has_structure or only_units):
        raise Refusal("malformed", "The payload is binary, not text.")
    return payload.decode("cp1252", "backslashreplace").strip(_PADDING)


def _finite(text: str) -> float | None:
    number = float(text)
    return number if isfinite(number) else None


def _whole(text: str) -> float | None:
    return int(text) if len(text) < _EXACT_DIGITS else _finite(text)


_JSON = json.JSONDecoder(parse_float=_finite, parse_int=_whole, parse_constant=_finite, strict=False)


def loose_json(text: str) -> Any:
    """JSON as it is written by hand or by `printf`. Several documents in a row are read as a list."""
    try:
        return _documents(text)
    except json.JSONDecodeError as error:
        problem = f"{error.msg.removesuffix(' at').lower()} at character {error.pos + 1}"
    if text[-1] in "}]":  # Otherwise it was cut short, and its last value may have been too.
        with suppress(json.JSONDecodeError):
            return _documents(_TOKEN.sub(_mend, text))
    raise Refusal("malformed", f"The payload is not valid JSON: {problem}.")


def _documents(text: str) -> Any:
    documents, position = [], 0
    while position < len(text):
        if text[position] not in "{[":
            raise json.JSONDecodeError("Extra data", text, position)
        document, end = _JSON.raw_decode(text, position)
        documents.append(document)
        space = _SPACE.match(text, end)
        position = space.end() if space else end
    return documents[0] if len(documents) == 1 else documents


def _mend(token: re.Match[str]) -> str:
    """A bare word such as `nan` or `.5` becomes a string, and is then judged like any other."""
    match token.lastgroup:
        case "word" if not _LITERAL.fullmatch(token[0]):
            return _PYTHON_LITERALS.get(token[0]) or json.dumps(token[0])
        case "sound" | "word":
            return token[0]
        case "quoted":
            return json.dumps(token["quoted"].replace("\\'", "'"))
        case "comma":
            return ""
    return ":null"
