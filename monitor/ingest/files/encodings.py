"""Which encoding a file is in."""

import codecs
import re

from monitor.errors import InputError

_WESTERN = "cp1252"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][\x40-\xff]*")
_HIGH_RUN = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}")
_ESCAPED = re.compile("[\udc80-\udcff]")


def marked_encoding(start: bytes, given: str | None) -> str | None:
    """The encoding that the user names or the first bytes show. None is UTF-8 until proved otherwise."""
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise InputError(f"--encoding: {given!r} is not known; try utf-8, utf-16 or cp1252") from None
        return given
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2], start[1::2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def guess_code_page(chunk: bytes) -> str:
    """Tables hold little prose, so only the words beyond ASCII are weighed."""
    words = [word for word in dict.fromkeys(_FOREIGN_WORD.findall(chunk)[:5000]) if not _is_utf8(word)]
    # Accents and unit signs come singly or in pairs. Other scripts come in runs.
    if 3 * sum(bool(_HIGH_RUN.search(word)) for word in words) < len(words):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def decode_legacy(chunk: bytes, code_page: str) -> str:
    if code_page != _WESTERN:
        return chunk.decode(code_page, "replace")
    # What is valid UTF-8 stays so, since a file edited on two systems holds both.
    text = chunk.decode("utf-8", "surrogateescape")
    return _ESCAPED.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(_WESTERN, "replace"), text)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")
