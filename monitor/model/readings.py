"""What `ingest` hands to `engine`: one reading at a time, or a block of them.

`Series` and `Reading` are stored by position. Add fields at the end, with defaults.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Protocol

from msgspec import Struct

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class TimeStyle(IntEnum):
    """How a stream's source wrote its times, so that we write them back the same way.

    Every time is held as epoch seconds. One without a zone is held as if it were UTC.
    """

    UTC = 0
    LOCAL = 1
    DATE = 2
    MONTH = 3
    YEAR = 4


class Series(Struct, frozen=True, array_like=True, gc=False):
    """What the source says about a stream. A file's `--by` group stands in for the topic."""

    name: str
    topic: str = ""
    field: str = ""
    time_style: TimeStyle = TimeStyle.UTC
    race_time: bool = False
    total: bool = False  # Its name or unit suggests a running total. Its values have the last word.
    derived: str = ""  # how we made it from the stream of that topic and field: "~peers", "~rate" or both
    role: str = ""  # where the name, the unit, the format or `--value` settles it
    unit: str = ""
    # How its message may repeat earlier ones: it lists up to this many readings of the stream, or is a row
    # that fills in (1). -1 where readings of one message share a time and a label.
    listed: int = 0


class Reading(Struct, array_like=True, gc=False):
    """One finite value. Without a time of its own it takes its time of arrival."""

    series: Series
    value: float
    time: float | None = None
    label: str | None = None


class Labels(Protocol):
    def __getitem__(self, position: int, /) -> str | None: ...


@dataclass(frozen=True)
class Block:
    """Consecutive finite readings of one stream, and how many of its cells were skipped among them."""

    series: Series
    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    labels: Labels | None = None
    skipped: int = 0
    order: NDArray[np.float64] | None = None  # without times: each row's place, comparable across streams
