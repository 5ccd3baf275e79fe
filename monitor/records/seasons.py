"""Which season a time falls in, and what a stream keeps for one."""

from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from monitor.records.board import Board
from monitor.records.extremes import BOTTOM, SPARE_PLACES, TOP, Describe, Extremes

if TYPE_CHECKING:
    from monitor.records.bulk import Floats

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()


@lru_cache(maxsize=4096)
def season_name(season: str | None, day: float) -> str:
    """The season of a day counted from 1970, or "" outside the calendar. Names sort in time order.

    >>> [season_name(season, 19_000) for season in ("year", "month", "09-01", None)]
    ['2022', '2022-01', '2021/22', '']
    """
    if season is None or not 1 <= day + _EPOCH <= date.max.toordinal():
        return ""
    when = date.fromordinal(int(day) + _EPOCH)
    if season == "month":
        return f"{when.year:04}-{when.month:02}"
    start = (1, 1) if season == "year" else tuple(map(int, season.split("-")))
    if start == (1, 1):
        return f"{when.year:04}"
    year = when.year - ((when.month, when.day) < start)
    return f"{year:04}/{(year + 1) % 100:02}"


class Season:
    """Its highest and lowest readings, labelled or not, and its holders."""

    __slots__ = ("board", "highest", "lowest")

    def __init__(self, k: int, seed: int, side: int) -> None:
        self.highest = Extremes(TOP, k, seed, SPARE_PLACES)
        self.lowest = Extremes(BOTTOM, k, seed, SPARE_PLACES)
        self.board = Board(side)

    @property
    def lists(self) -> tuple[Extremes, Extremes]:
        return self.highest, self.lowest

    def offer(self, value: float, index: int, time: Any, label: Any) -> None:
        if value >= self.highest.gate:
            self.highest.offer(value, index, time, label)
        if value <= self.lowest.gate:
            self.lowest.offer(value, index, time, label)

    def offer_many(self, values: "Floats", run: range, first_index: int, describe: Describe) -> None:
        """Take a run of a batch whose first reading has `first_index`."""
        if len(run) <= 4 * self.highest.size:  # Too few to repay the compiled loop.
            for at in run:
                self.offer(values.item(at), first_index + at, *describe(at))
            return
        from monitor.records.bulk import NO_LIMITS, NO_RANKS

        part, seen = values[run.start : run.stop].astype(float), first_index + run.start - 1
        for extremes in self.lists:
            extremes.offer_many(part, seen, lambda at: describe(run[at]), NO_RANKS, NO_LIMITS)
