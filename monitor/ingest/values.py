"""Values written as text, read the same way in payloads and in files."""

import re
from enum import Enum
from math import isfinite

from msgspec import Struct

from monitor.model.units import is_unit

_LONGEST = 400  # Room for any float written out in full. It also bounds the work of every pattern here.

_GAP_WORDS = (
    r"null (null) none nil nan -nan +nan na n/a n.a. #n/a #div/0! #value! #num! #ref! \n inf -inf +inf "
    "infinity -infinity +infinity ∞ -∞ ovf unavailable unknown undefined missing err error "
    "dnf dns dq dsq nm nt n.v. k.a. n/d s/d nodata"
)
GAPS = frozenset(["", *_GAP_WORDS.split()])
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}
_GAP_MARKS = "*-–—−?._: "

_PLAIN = re.compile(r" *-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
# The group is atomic rather than possessive, which Python before 3.11.5 gets wrong.
_NUMBER = re.compile(
    r"(?P<sign>[-+−–]?)[$€£]?(?P<digits>[.,]?[0-9]++(?>(?:[.,][0-9]++|['’ \xa0\u202f][0-9]{3}(?![0-9]))*)\.?)"
    r"(?P<exponent>[eE][-+]?[0-9]++)?(?P<space>\s*+)(?P<unit>.*?)(?: ?\(?(?:[WONCAEM]R|[PS]B|PR|WL)\)?)?"
    r"[ *#†‡]*+"  # A mark for a record, an estimate or a footnote leaves the number as it is.
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\1[0-9]{3})*")
_RACE_TIME = re.compile(
    r"(?:([0-9]{1,3}):([0-5][0-9])|([0-9]{1,3})):([0-5][0-9])(?:[.,]([0-9]{1,9}))?"
    r"(?: ?\(?(?:[WONCAEM]R|[PS]B|PR|WL|[Qq*])\)?)?"  # A results list marks records and qualifiers.
)

_DAYS = re.compile(r"([0-9]{1,4}) days?,? (.+)")
_SPELLED_TIME = re.compile(  # 1h 02m 03s, PT25M49S, 4'32"
    r"(?i)(?:PT(?=.)|(?=.*[a-z'′] ?[0-9]))(?:([0-9]{1,4}) ?h ?)?(?:([0-9]{1,4}) ?(?:min|m|'|′) ?)?"
    r"(?:([0-9]{1,4}(?:\.[0-9]+)?) ?(?:sec|s|\"|″))?"
)
# Error codes such as E001 are left out.
_HEX = re.compile(r"(?![EF][0-9]*$)(?=.*[A-Fa-f])(?=.*[0-9])(?:[0-9A-Fa-f]{2}){2,}")
OPC_GOOD = 192
_BAD_WORD = re.compile(
    r"(?i)(?:(?:sensor|read|comm)\w*?\W?)?(?:bad|invalid|err|fault|fail|stale|false|not.?(?:ok|good|valid|connected)|nok$)"
)
_FAILURE = re.compile(r"(?i)time[d ]*out|(?<!no.)fail|disconnect|invalid|no.?(?:data|response|reply)")

_UNIT = re.compile(r"(?:(?:°|º|deg|degrees|in|mm) )?(?:/?[^\W\d_]|[%‰°º℃℉€$£\"'])[\w%°/·*^()⁻.$€£]{0,15}")
_NOT_UNIT = re.compile(
    r"[ap]\.?m\.?|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember"
    r"|ober|ember)?\.?|utc|gmt|z|uhr|年.*|.*(?:[0-9]{2}|\.[0-9]).*|[\"'].+",
    re.IGNORECASE,
)


class Value(Struct, frozen=True, gc=False):
    number: float
    race_time: bool = False
    unit: str = ""


class NoValue(Enum):
    GAP = "gap"
    AMBIGUOUS = "ambiguous"  # 1,234
    TEXT = "text"
    HEX = "hexadecimal"


def parse_value(text: str, decimal_comma: bool | None = None) -> Value | NoValue:
    """A finite number or a race time in seconds, or why the text is neither.

    `decimal_comma` settles `1,234` and `1.234`, where the caller knows how the source writes numbers.
    """
    if _PLAIN.fullmatch(text) and not decimal_comma:
        return Value(float(text))
    text = narrowed(unquote(text))
    if len(text) > _LONGEST:
        return NoValue.TEXT
    value: Value | NoValue = NoValue.TEXT
    if text[-1:] == "-" and text[:1].isdigit():  # As ledgers write it.
        text = "-" + text[:-1]
    if match := _NUMBER.fullmatch(text):
        value = _number(match, decimal_comma)
    elif is_gap(text):
        return NoValue.GAP
    if (value is NoValue.TEXT or text[0] == "0") and _HEX.fullmatch(text):  # 03E8 is no power of ten.
        return NoValue.HEX
    if value is NoValue.TEXT and (seconds := parse_race_time(text)) is not None:
        return Value(seconds, race_time=True)
    return value


def is_bad(flag: str, cell: object, is_opc: bool) -> bool:
    """Whether a flag of this name says that the value beside it is not to be used.

    A quality below 64 is bad only in OPC's scale, which a source shows by its `OPC_GOOD`.
    """
    if flag in ("error", "err", "fault", "stale"):
        is_set = cell is True or cell == "true" or (cell == 1 and flag != "error")
        return is_set or (type(cell) is str and bool(_FAILURE.search(cell)))
    if type(cell) is int:  # OPC UA sets the top bit. 0 is good in some systems, and bad in others.
        failed = flag in ("code", "status", "statuscode") and 400 <= cell < 600
        failed |= is_opc and flag[0] == "q" and 0 <= cell < 64
        failed |= (cell <= 0 and flag.endswith(("valid", "validity", "ok"))) or (flag, cell) == (
            "qc",
            4,
        )  # QARTOD
        return failed or not -(2**30) <= cell < 2**31
    return cell is False or (type(cell) is str and bool(_BAD_WORD.match(cell)))


def unquote(text: str) -> str:
    """Without padding, and without one pair of quotes."""
    text = text.strip().strip("\0\ufeff").strip()
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text


def narrowed(text: str) -> str:
    """With ASCII for the full-width digits and signs of East Asian text."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_gap(text: str) -> bool:
    """Whether the text stands for a missing value, with or without a unit (`nan °C`, `-- %`)."""
    word, _, unit = text.strip().partition(" ")
    if unit and not (unit[0] in "°%" or is_unit(unit[:_LONGEST])):
        return not text.strip(_GAP_MARKS)
    return word == "MM" or word.lower() in GAPS or not word.strip(_GAP_MARKS)


def parse_race_time(text: str) -> float | None:
    """Seconds, from M:SS or H:MM:SS with an optional fraction, perhaps after days, or from 1h 02m 03s."""
    days = _DAYS.fullmatch(text)
    match = _RACE_TIME.fullmatch(days[2] if days else text)
    if not match:
        spelled = _SPELLED_TIME.fullmatch(text)
        return spelled and sum(float(part) * 60**at for at, part in enumerate(spelled.groups("0")[::-1]))
    hours, minutes, minutes_alone, seconds, fraction = match.groups()
    whole = int(hours or 0) * 3600 + int(minutes or minutes_alone) * 60 + int(seconds)
    whole += int(days[1]) * 86_400 if days else 0
    return float(f"{whole}.{fraction or 0}")  # Rounded once, so 1:42.37 equals 102.37 exactly.


def _number(match: re.Match[str], decimal_comma: bool | None) -> Value | NoValue:
    sign, digits, exponent, space, unit = match.groups("")
    if unit and not _is_unit(unit, joined_to_whole=not space and digits.isdigit()):
        return NoValue.TEXT
    plain = digits if digits.isdigit() else _without_grouping(digits, decimal_comma)
    if isinstance(plain, NoValue):
        return plain
    number = float(plain + exponent)
    if not isfinite(number):
        return NoValue.GAP
    return Value(number if sign in "+" else -number, unit=unit)


def _is_unit(unit: str, joined_to_whole: bool) -> bool:
    """Joined to a whole number only a known unit will do: `12V` is a value, but `11n` and `3rd` are not."""
    if not _UNIT.fullmatch(unit):
        return False
    if is_unit(unit):
        return True
    return not _NOT_UNIT.fullmatch(unit) and not (joined_to_whole and unit[0].isascii() and unit[0].isalpha())


def _without_grouping(digits: str, decimal_comma: bool | None) -> str | NoValue:
    """The digits as `float` wants them."""
    grouped = _GROUPED.fullmatch(digits)
    if grouped and grouped[1] == ".":
        if decimal_comma:
            return digits.replace(".", "")
    elif grouped and grouped[1] == "," and digits.count(",") == 1 and decimal_comma is not False:
        return digits.replace(",", ".") if decimal_comma else NoValue.AMBIGUOUS
    elif grouped:
        parts = [int(part) for part in digits.split(grouped[1])]
        are_bytes = decimal_comma is None and 100 <= min(parts) <= max(parts) <= 255
        is_list = len(parts) > 4 or (len(parts) > 2 and (are_bytes or max(parts) < 1.2 * min(parts)))
        if grouped[1] == "," and is_list:
            return NoValue.TEXT  # As in 118,118,120, or a colour.
        return digits.replace(grouped[1], "")
    mark = "," if digits.rfind(",") > digits.rfind(".") else "."
    whole, found, fraction = digits.rpartition(mark)
    if not found or (fraction and not fraction.isdigit()):
        return NoValue.TEXT
    if not whole or whole.isdigit():
        return f"{whole}.{fraction}"
    grouped = _GROUPED.fullmatch(whole)
    if not grouped or grouped[1] == mark:
        return NoValue.TEXT  # A version, an address or a list.
    return f"{whole.replace(grouped[1], '')}.{fraction}"
