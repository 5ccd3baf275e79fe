"""A stream's leaderboards: readings in, `best` events out."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from math import isnan
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from monitor.engine.board_objects import BestEvent
from monitor.model import Series, format_time
from monitor.model.readings import Labels
from monitor.records import RecordLists
from monitor.records.extremes import BOTTOM, TOP
from monitor.records.holder import read_label
from monitor.records.lists import describer
from monitor.records.ordinary import ordinary_results
from monitor.records.seasons import DAY
from monitor.records.standings import Beaten, Standings


class Boards(Standings):
    """Higher is better unless `better` says otherwise, or the stream has ever shown a race time."""

    better: str | None = None
    timed = False

    def configure(self, better: str | None, season: str | None, lists: RecordLists) -> None:
        """Take on the stream's options. New seasons also draw on its record lists."""
        self.better = better
        self._rearrange(season, lists)

    def take(
        self,
        series: Series,
        index: int,
        value: float,
        time: float | None,
        label: str | None,
        even_alone: bool,
    ) -> list[BestEvent]:
        """Count one reading.

        Without `even_alone`, a stream's only holder sets no bests: a meter that sends its name would
        set one with every reading.
        """
        if series.race_time and not self.timed:
            self._see_race_time()
        beaten = self.add(index, value, time, label)
        if beaten and (even_alone or len(self.holders) > 1):
            return self._announce(series, beaten, index, value, time, label)
        return []

    def take_many(
        self,
        series: Series,
        first_index: int,
        values: NDArray[np.float64],
        times: NDArray[np.float64] | None,
        labels: Labels | None,
        even_alone: bool,
    ) -> list[BestEvent]:
        """Do as `take` does on each reading."""
        if labels is None and not self.season:
            return []
        if series.race_time and not self.timed:
            self._see_race_time()
        in_order = times is None or bool((times[1:] >= times[:-1]).all())
        events: list[BestEvent] = []
        describe = describer(times, labels)
        for run, season in self._season_runs(times, len(values)):
            if season:
                self.open_season(season).offer_many(values, run, first_index, describe)
            if labels is None:
                continue
            names = [labels[position] for position in run]
            heights = self.side * values[run.start : run.stop]
            ordinary = list(ordinary_results(heights, names)) if in_order else []
            for at in _without(len(run), ordinary):
                if label := names[at]:
                    index, value = first_index + run[at], values.item(run[at])
                    time = None if times is None or isnan(times.item(run[at])) else times.item(run[at])
                    beaten = self.add_result(index, value, time, label, season)
                    if beaten and (even_alone or len(self.holders) > 1):
                        events += self._announce(series, beaten, index, value, time, label)
            for label, positions in ordinary:
                self.count_only(label, season, len(positions))
        return events

    def labels(self) -> dict[int, str]:
        """The label of each reading that is kept, by index."""
        return {entry.index: entry.label for entry in self.entries() if entry.label}

    def seed_from(self, series: Series, lists: RecordLists) -> None:
        """For a stream that was stored before there were boards: its record lists are all that it has."""
        for entry in lists.entries():
            self.take(series, entry.index, entry.value, entry.time, entry.label, even_alone=False)

    def dump(self) -> list[Any]:
        return [self.better, self.timed, super().dump()]

    @classmethod
    def load(cls, data: list[Any]) -> Self:
        boards = super().load(data[2])
        boards.better, boards.timed = data[:2]
        return boards

    def _season_runs(self, times: NDArray[np.float64] | None, count: int) -> list[tuple[range, str]]:
        """The positions of each run of readings that share a season, and its name."""
        if not self.season or times is None:
            return [(range(count), "")]
        days = np.floor_divide(np.nan_to_num(times, nan=-1e300), DAY)
        day_starts = np.flatnonzero(np.diff(days, prepend=np.nan)).tolist()
        names = [self.season_of(day * DAY) for day in days[day_starts].tolist()]
        runs = [(day_starts[i], name) for i, name in enumerate(names) if i == 0 or name != names[i - 1]]
        return [(range(start, stop), name) for (start, name), (stop, _) in pairwise([*runs, (count, "")])]

    def _see_race_time(self) -> None:
        self.timed = True
        self._rearrange(self.season, None)

    def _rearrange(self, season: str | None, lists: RecordLists | None) -> None:
        side = BOTTOM if self.better == "lower" or (self.better is None and self.timed) else TOP
        if (side, season) != (self.side, self.season):
            self.arrange(side, season, lists.entries() if lists else ())

    def _announce(
        self, series: Series, beaten: Beaten, index: int, value: float, time: float | None, label: str | None
    ) -> list[BestEvent]:
        holder = self.find(label or "")
        name = holder.name if holder else read_label(label or "")[1]
        when, season = format_time(time, series.time_style), self.season_of(time) or None
        return [
            BestEvent(series.name, name, scope, value, previous, when, margin(value, previous), season, index)
            for scope, previous in beaten
        ]


def _without(count: int, groups: list[tuple[str, NDArray[np.intp]]]) -> Iterable[int]:
    if not groups:
        return range(count)
    return np.delete(np.arange(count), np.concatenate([positions for _, positions in groups])).tolist()


def margin(value: float, previous: float) -> float:
    """The gap between two results as they were written: 0.1 for 10.3 and 10.2, not 0.1000000000000014."""
    return float(abs(Decimal(repr(value)) - Decimal(repr(previous))))
