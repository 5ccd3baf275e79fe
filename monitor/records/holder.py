"""Whoever a label names, and the results of theirs that are worth keeping."""

import heapq
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain

from monitor.records.extremes import SPARE_PLACES

LATEST_RESULTS = 200

Result = tuple[float, float, float]  # time (minus infinity for none), index, value: they sort by time

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff"))
_ALIKE = str.maketrans("ı’", "i'")
_SPACED_MARK = re.compile(r" ?([.,'/&()-]) ?")


@lru_cache(maxsize=4096)
def read_label(label: str) -> tuple[str, str]:
    """What identifies the holder, and the name to show. Both are empty for a blank label.

    A space between letters stays, because Anna Lee is not Ann Alee.

    >>> read_label("  J.  SMITH"), read_label("j.smith")
    (('j.smith', 'J. SMITH'), ('j.smith', 'j.smith'))
    """
    if label.isascii():
        name = folded = " ".join(label.split())
    else:
        name = " ".join(label.translate(_INVISIBLE).split())
        # Turkish has an i with a dot and one without, in both cases. Its dotted capital folds to two dots.
        folded = unicodedata.normalize("NFKC", name).casefold().replace("i\u0307", "i").translate(_ALIKE)
    return _SPACED_MARK.sub(lambda mark: mark[1], folded.lower()), name


class Holder:
    """`dropped` counts the results that `thin` let go, by season. `room` is the size that calls for it."""

    __slots__ = ("dropped", "key", "name", "numbers", "room")

    def __init__(self, key: str, name: str) -> None:
        self.key, self.name = key, name
        self.numbers = array("d")  # three to a result, in order of index
        self.dropped: dict[str, int] | None = None
        self.room = 2 * LATEST_RESULTS

    def results(self) -> Iterator[Result]:
        numbers = iter(self.numbers)
        return zip(numbers, numbers, numbers, strict=True)

    def set_results(self, results: Iterable[Result]) -> None:
        self.numbers = array("d", chain.from_iterable(sorted(results, key=lambda result: result[1])))

    def has(self, index: int) -> bool:
        return index in self.numbers[1::3]

    def renumber(self, first: int, by: int) -> None:
        """Move the indices from `first` on."""
        numbers, at = self.numbers, len(self.numbers) - 2
        while at > 0 and numbers[at] >= first:
            numbers[at] += by
            at -= 3

    def spell(self, name: str) -> None:
        """The first spelling stands, unless it was all in one case and this one is not."""
        if _in_one_case(self.name) and not _in_one_case(name):
            self.name = name

    def count_dropped(self, season: str, count: int) -> None:
        self.dropped = self.dropped or {}
        self.dropped[season] = max(self.dropped.get(season, 0) + count, 0)

    def thin(self, side: int, season_of: Callable[[float], str]) -> None:
        """Keep the latest results, and the older ones that a board could come to show."""
        results = list(self.results())
        by_season = defaultdict(list)
        for result in sorted(results):
            by_season[season_of(result[0])].append(result)
        kept = set(results[-LATEST_RESULTS:])
        for season, run in by_season.items():
            kept.update(_notable(run, side))
            self.count_dropped(season, len(run) - len(kept.intersection(run)))
        self.set_results(kept)
        self.room = 2 * len(kept)


def _notable(run: list[Result], side: int) -> list[Result]:
    """Those that a few removals would make a best of their day, and the worst, in case `side` changes."""
    heights: list[float] = []  # a heap of the best so far
    notable = []
    for result in run:
        if len(heights) <= SPARE_PLACES:
            heapq.heappush(heights, side * result[2])
        elif side * result[2] > heights[0]:
            heapq.heapreplace(heights, side * result[2])
        else:
            continue
        notable.append(result)
    notable.sort(key=lambda result: -side * result[2])
    return [*notable[:LATEST_RESULTS], min(run, key=lambda result: side * result[2])]


def _in_one_case(name: str) -> bool:
    return name.islower() or name.isupper()
