"""A stream's leaderboards as summaries, the page and the report show them.

Each view costs in proportion to what it gives, not to the number of holders, but for `progression`.
"""

from math import inf

from monitor.engine.board_objects import HolderHistory, HolderResult, Record, Result, SeasonSummary, Standing
from monitor.engine.boards import Boards, margin
from monitor.model import TimeStyle, format_time
from monitor.records.board import Board
from monitor.records.extremes import Extremes
from monitor.records.holder import Holder
from monitor.records.holder import Result as Kept


def standings(board: Board, style: TimeStyle, limit: int | None = None, offset: int = 0) -> list[Standing]:
    """`board` is one of `boards.boards()`."""
    places = board.places(offset, None if limit is None else offset + limit)
    return [_standing(board, holder, place, best, style) for place, holder, best in places]


def seasons(boards: Boards, style: TimeStyle, limit: int | None = None) -> list[SeasonSummary]:
    """Oldest first, each with up to `limit` holders."""

    def listed(extremes: Extremes) -> list[Result]:
        return [Result(e.value, format_time(e.time, style), e.label, e.index) for e in extremes.entries()]

    return [
        SeasonSummary(
            name, listed(s.highest), listed(s.lowest), standings(s.board, style, limit), len(s.board)
        )
        for name, s in sorted(boards.seasons.items())
    ]


def progression(boards: Boards, style: TimeStyle, limit: int | None = None) -> list[Record]:
    """The results that were the record on their day, oldest first. `limit` keeps the latest."""
    steps = boards.progression()
    records = []
    for at in range(0 if limit is None else max(len(steps) - limit, 0), len(steps)):
        holder, result = steps[at]
        gain = margin(result[2], steps[at - 1][1][2]) if at else None
        records.append(Record(*_spelled(holder, result, style), gain))
    return records


def holder_history(boards: Boards, label: str, style: TimeStyle) -> HolderHistory | None:
    """None for a label that names no holder."""
    holder = boards.find(label)
    if holder is None:
        return None
    places = {
        name: _standing(board, holder, *found, style)
        for name, board in boards.boards().items()
        if (found := board.place_of(holder))
    }
    results: list[HolderResult] = []
    best = -inf
    for result in sorted(holder.results()):
        season, height = boards.season_of(result[0]) or None, boards.side * result[2]
        results.append(HolderResult(*_spelled(holder, result, style), season, height > best > -inf))
        best = max(best, height)
    return HolderHistory(places.pop(""), places, results)


def _standing(board: Board, holder: Holder, place: int, best: Kept, style: TimeStyle) -> Standing:
    return Standing(*_spelled(holder, best, style), board.counts[holder], place)


def _spelled(holder: Holder, result: Kept, style: TimeStyle) -> tuple[float, str | None, str, int]:
    time, index, value = result
    return value, None if time == -inf else format_time(time, style), holder.name, int(index)
