"""Units of measure: which are known, what they say of a stream, and how their multiples convert."""

import re
from functools import lru_cache

_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "K": 1e3}
_PREFIXES |= {"": 1, "M": 1e6, "G": 1e9, "T": 1e12, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}
_SCALED = re.compile(
    f"({'|'.join(_PREFIXES)})"
    r"([AVWJNKLlgmsSBbΩ]|Wh|Ah|VAh?|[Vv][Aa][Rr]h?|Hz|Pa|bar|[Oo]hms?|Sv|bit|bps|lx)(/.+)?"
)
_SECONDS = {"sec": 1, "min": 60, "mins": 60, "h": 3600, "hour": 3600, "hours": 3600, "days": 86_400}
_UNSCALED = re.compile(
    r"(?:[CF]|deg[CF]?|dB[mAC]?|pp[mbt]|rpm|RPM|bpm|lux|lm|psi|mph|kph|kmh|kn|kts?|ft|in|mi|lbs?|oz|gal"
    r"|[cdk]?m[23]|d[lL]|mmHg|inHg|pts|hpa|kwh|pH|RH|[vw])(?:/.+)?"
)
_MEASURED = re.compile(
    r"[^ /]+/[^ ]+|[%‰°º℃℉].*|Cel|deg ?[CF]|[CF]|dB.?|pp[mbt]|rpm|RPM|bpm|lux|psi|[mk]ph|kmh|kts?"
    r"|(?:mm|in)Hg|pH|RH|[uµμmhkKMG]?(?:[AVWNKΩ]|VA|var|Hz|[Pp]a|bar|lx)"
)
_SUMMED = re.compile(r"(?i)[kMG]?(?:Wh|VAr?h)|m[3³]")


def is_unit(text: str) -> bool:
    return text in _SECONDS or bool(_SCALED.fullmatch(text) or _UNSCALED.fullmatch(text))


def is_measured(unit: str) -> bool:
    """Whether nothing accumulates in this unit, as in °C or W."""
    return bool(_MEASURED.fullmatch(unit))


def is_summed(unit: str) -> bool:
    """Whether meters count in this unit."""
    return bool(_SUMMED.fullmatch(unit))


def scale_of(unit: str) -> tuple[str, float]:
    """The unit without its prefix, and how many of that it is."""
    if unit in _SECONDS:
        return "s", _SECONDS[unit]
    match = _SCALED.fullmatch(unit)
    return (match[2] + (match[3] or ""), _PREFIXES[match[1]]) if match else (unit, 1)


@lru_cache(1024)
def factor(unit: str, target: str) -> float | None:
    """What turns a number in `unit` into one in `target`, if they are multiples of one unit."""
    (base, size), (target_base, target_size) = scale_of(unit), scale_of(target)
    return size / target_size if base == target_base else None


def convert(value: float, unit: str, target: str) -> float:
    """Rounded, so that 1.27 kW ties with 1270 W. A number in an unrelated unit stays as it is."""
    by = factor(unit, target) or 1
    return value if by == 1 or abs(value) > 1e280 else float(f"{value * by:.15g}")
