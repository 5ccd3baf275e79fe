"""The size of a move, as `min_change` gives it."""

from math import inf, nan
from numbers import Real
from typing import NamedTuple


class Change(NamedTuple):
    """In the stream's units, or as a share of the level that the move starts from."""

    units: float = 0.0
    share: float = 0.0


def parse_change(given: object) -> Change:
    """Read a number, or a percentage such as "2%"."""
    text = given.strip() if isinstance(given, str) else ""
    try:
        is_number = isinstance(given, Real) and not isinstance(given, bool)
        size = float(given if is_number else text.removesuffix("%"))  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        size = nan
    if not 0 <= size < inf:
        raise ValueError(f'needs a number of at least 0, or a percentage such as "2%", not {given!r}')
    return Change(share=size / 100) if text.endswith("%") else Change(units=size)
