"""All the boards of one stream: overall, and for each season."""

from array import array
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, Self

from monitor.records.board import Board
from monitor.records.entry import Entry
from monitor.records.extremes import TOP
from monitor.records.holder import Holder, Result, read_label
from monitor.records.seasons import DAY, Season, season_name

MOST_HOLDERS = 200_000

Beaten = list[tuple[str, float]]  # each scope in which a result is a new best, widest first, and the old best


class Standings:
    """The holders' results are the truth, and the boards are an index of them that `_rank` can rebuild.

    `side` is TOP where higher is better, and BOTTOM where lower is. Times are epoch seconds.
    """

    def __init__(self, k: int, seed: int, side: int = TOP, season: str | None = None) -> None:
        self.k, self.seed, self.side, self.season = k, seed, side, season
        self.holders: dict[str, Holder] = {}
        self.seasons: dict[str, Season] = {}
        self.board = Board(side)
        self._progression: list[tuple[Holder, Result]] | None = None

    def season_of(self, time: float | None) -> str:
        if self.season is None or time is None or time == -inf:
            return ""
        return season_name(self.season, time // DAY)

    def open_season(self, name: str) -> Season:
        if name not in self.seasons:
            self.seasons[name] = Season(self.k, self.seed, self.side)
        return self.seasons[name]

    def boards(self) -> dict[str, Board]:
        """By season, oldest first, after the overall one under ""."""
        return {"": self.board} | {name: self.seasons[name].board for name in sorted(self.seasons)}

    def find(self, label: str) -> Holder | None:
        return self.holders.get(read_label(label)[0])

    def add(self, index: int, value: float, time: float | None, label: str | None) -> Beaten | None:
        """Take a reading. O(log n) in the number of holders."""
        season = self.season_of(time)
        if season:
            self.open_season(season).offer(value, index, time, label)
        return self.add_result(index, value, time, label, season) if label else None

    def add_result(
        self, index: int, value: float, time: float | None, label: str, season: str
    ) -> Beaten | None:
        """As `add`, for a reading that its season's lists have seen."""
        key, name = read_label(label)
        if not key:
            return None
        holder = self.holders.get(key)
        if holder is None:
            holder = self.holders[key] = Holder(key, name)
        elif name != holder.name:
            holder.spell(name)
        when, side = -inf if time is None else time, self.side
        holder.numbers.extend((when, index, value))
        if len(holder.numbers) > 3 * holder.room:
            holder.thin(side, self.season_of)
        if self._progression is not None:
            record_time, _, record = self._progression[-1][1]
            if when < record_time or side * value > side * record:
                self._progression = None
        overall = self.board.offer(holder, when, index, value)
        seasonal = self.seasons[season].board.offer(holder, when, index, value) if season else None
        if overall is None and seasonal is None:
            return None
        if len(self.holders) > MOST_HOLDERS:
            self._discard(self.board.last())
        personal, record = overall or (value, value)
        bests = ("overall", record), ("season", seasonal[1] if seasonal else value), ("personal", personal)
        return [(scope, best) for scope, best in bests if side * value > side * best]

    def count_only(self, label: str, season: str, count: int) -> None:
        """Count results that are not worth keeping, of a holder who has better ones."""
        if holder := self.find(label):
            holder.count_dropped(season, count)
            self._count(holder, season, count)

    def progression(self) -> list[tuple[Holder, Result]]:
        """The results that were the best so far, in time order. O(n log n) after one that can change it."""
        if self._progression is None and self.holders:
            self._progression, best = [], -inf
            for result, holder in sorted((result, holder) for holder, result in self._results()):
                if self.side * result[2] > best:
                    best = self.side * result[2]
                    self._progression.append((holder, result))
        return self._progression or []

    def entries(self) -> Iterator[Entry]:
        """Every reading that is kept. One that is in several places comes several times."""
        for holder, (time, index, value) in self._results():
            yield Entry(value, None if time == -inf else time, holder.name, int(index))
        for season in self.seasons.values():
            for extremes in season.lists:
                yield from extremes.entries(spare=True)

    def remove(self, index: int, time: float | None = None, label: str | None = None) -> None:
        """Take a reading out, and number the later ones from its index on. O(n).

        The time and label put the holder's count right if the result itself is no longer kept.
        """
        holder = next((holder for holder in self.holders.values() if holder.has(index)), None)
        if holder is not None:
            holder.set_results(result for result in holder.results() if result[1] != index)
        elif holder := self.find(label or ""):
            holder.count_dropped(self.season_of(time), -1)
        if holder is not None:
            self._discard(holder)
            if holder.numbers:
                self.holders[holder.key] = holder
                self._place(holder)
        self._renumber(index + 1, -1)
        for name, season in list(self.seasons.items()):
            for extremes in season.lists:
                extremes.remove(index)
            if not (season.board or season.highest.entries() or season.lowest.entries()):
                del self.seasons[name]

    def insert(self, index: int, value: float, time: float | None, label: str | None) -> None:
        """The inverse of `remove`: put a reading before the one that now has this index."""
        self._renumber(index, 1)
        for season in self.seasons.values():
            for extremes in season.lists:
                extremes.make_room(index)
        self.add(index, value, time, label)
        if holder := self.find(label or ""):
            holder.set_results(holder.results())

    def arrange(self, side: int, season: str | None, others: Iterable[Entry]) -> None:
        """Change which way is better, or the seasons. New ones start from `entries` and `others`."""
        self.side = side
        if season != self.season:
            readings = {entry.index: entry for entry in (*self.entries(), *others)}
            self.season, self.seasons = season, {}
            for index, entry in readings.items():
                if name := self.season_of(entry.time):
                    self.open_season(name).offer(entry.value, index, entry.time, entry.label)
            for holder in self.holders.values():
                holder.dropped = holder.dropped and {"": sum(holder.dropped.values())}
        self._rank()

    def dump(self) -> list[Any]:
        """The whole state, as plain lists, numbers and bytes."""
        holders = [(h.key, h.name, h.numbers.tobytes(), h.dropped, h.room) for h in self.holders.values()]
        seasons = {
            name: [(extremes.dump(), extremes.closed) for extremes in season.lists]
            for name, season in self.seasons.items()
        }
        return [self.k, self.seed, self.side, self.season, holders, seasons]

    @classmethod
    def load(cls, data: list[Any]) -> Self:
        *settings, holders, seasons = data
        standings = cls(*settings)
        for key, name, numbers, dropped, room in holders:
            holder = standings.holders[key] = Holder(key, name)
            holder.numbers, holder.dropped, holder.room = array("d", numbers), dropped, room
        for name, lists in seasons.items():
            for extremes, stored in zip(standings.open_season(name).lists, lists, strict=True):
                extremes.load(*stored)
        standings._rank()
        return standings

    def _results(self) -> Iterator[tuple[Holder, Result]]:
        return ((holder, result) for holder in self.holders.values() for result in holder.results())

    def _discard(self, holder: Holder) -> None:
        del self.holders[holder.key]
        self._progression = None
        for board in self.boards().values():
            board.discard(holder)

    def _renumber(self, first: int, by: int) -> None:
        self._progression = None
        for holder in self.holders.values():
            holder.renumber(first, by)
        for board in self.boards().values():
            board.renumber(first, by)

    def _rank(self) -> None:
        self.board, self._progression = Board(self.side), None
        for season in self.seasons.values():
            season.board = Board(self.side)
        for holder in self.holders.values():
            self._place(holder)

    def _place(self, holder: Holder) -> None:
        """Put a holder who is on no board on all of theirs. Going by merit, each takes one insertion."""
        for result in sorted(holder.results(), key=lambda result: -self.side * result[2]):
            self.board.offer(holder, *result)
            if name := self.season_of(result[0]):
                self.open_season(name).board.offer(holder, *result)
        for name, count in (holder.dropped or {}).items():
            self._count(holder, name, count)

    def _count(self, holder: Holder, season: str, count: int) -> None:
        self.board.counts[holder] += count
        if season in self.seasons:
            counts = self.seasons[season].board.counts
            counts[holder] = counts.get(holder, 0) + count
