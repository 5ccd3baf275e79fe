"""The engine's side of derived streams: their names and options, and the readings that they are made from."""

from __future__ import annotations

from collections.abc import Container, Iterable
from functools import lru_cache
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from monitor.config import Rules, StreamOptions
from monitor.model import Series

if TYPE_CHECKING:
    from monitor.engine.stream import Stream

PEERS, RATE = "~peers", "~rate"
# A false alarm on a departure accuses one member among many, so a group of this size shares one budget.
_GROUP_BUDGET = 10.0


class Tapped(Struct, array_like=True, gc=False):
    """A reading that a stream has counted, and what is to be derived from it. It is stored by position."""

    series: Series
    value: float
    time: float | None
    timed_by_arrival: bool
    peers: str | None
    rate: bool
    declared: bool  # A rule or its name gave its role, and not only its values so far.


def tapped(stream: Stream, value: float, time: float | None) -> Tapped:
    """Only a total has a rate, and only a measurement has peers."""
    role, options = stream.role, stream.options
    peers = options.peers if role.name == "measurement" and stream.detector else None
    rate, declared = options.rate and stream.total, bool(role.given) or stream.series.total
    return Tapped(stream.series, value, time, stream.timed_by_arrival, peers, rate, declared)


@lru_cache(maxsize=1 << 15)
def derived_series(source: Series, suffix: str) -> Series:
    return Series(
        source.name + suffix, source.topic, source.field, source.time_style, derived=source.derived + suffix
    )


def with_derived(names: Iterable[str], among: Container[str]) -> list[str]:
    """These streams, and those derived from them."""
    suffixes = ("", PEERS, RATE, RATE + PEERS)
    return list(dict.fromkeys(name + end for name in names for end in suffixes if name + end in among))


def options_for(rules: Rules, series: Series) -> StreamOptions:
    """A derived stream is watched as its source is, but for what is said in the source's own values."""
    source = rules.for_stream(series.topic, series.field)
    if not series.derived:
        return source
    is_rate, is_departure = RATE in series.derived, PEERS in series.derived
    words = " rate" * is_rate + " against its peers" * is_departure
    in_units = not is_rate and not str(source.min_change).endswith("%")
    return replace(
        source,
        name=source.name and source.name + words,
        unit=source.unit and source.unit + "/h" * is_rate,
        min_change=source.min_change if in_units or not is_departure else None,
        peers=None if is_departure else source.peers,
        budget_factor=_GROUP_BUDGET if is_departure else 1.0,
        rate=False,
        role="measurement",
        total=False,
        limits=None,
        valid_range=None,
        missing=(),
        drop_repeats=False,
        lateness=0.0,
        season=None,
        silent_after=False,
    )


def is_orphan(rules: Rules, series: Series) -> bool:
    """Whether this is a derived stream that the rules no longer ask for."""
    if not series.derived:
        return False
    source = rules.for_stream(series.topic, series.field)
    return (RATE in series.derived and not source.rate) or (PEERS in series.derived and not source.peers)
