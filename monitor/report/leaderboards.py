"""What the browser is told of a labelled stream's boards."""

from collections.abc import Iterable
from itertools import chain

from monitor.engine import Stream, board_views
from monitor.engine.board_csv import csv_parts
from monitor.engine.board_objects import Record
from monitor.report.views import View

_MOST_STEPS = 200


def season_names(streams: Iterable[Stream]) -> list[str]:
    """The latest first."""
    return sorted({name for stream in streams for name in stream.boards.seasons}, reverse=True)


def board(stream: Stream, season: str, limit: int, offset: int = 0) -> View:
    """The season "" is all time."""
    found = stream.boards.boards().get(season)
    if found is None:
        return {"standings": [], "total": 0}
    standings = board_views.standings(found, stream.series.time_style, limit, offset)
    return {"standings": standings, "total": len(found)}


def progression(stream: Stream) -> list[Record]:
    return board_views.progression(stream.boards, stream.series.time_style, _MOST_STEPS)


def whole(stream: Stream, most_holders: int) -> View:
    """For a report, which cannot ask for more. The boards share `most_holders`; the CSV has everyone."""
    names, style = list(stream.boards.boards()), stream.series.time_style
    places = max(most_holders // len(names), 10)
    boards = {name: board(stream, name, places if name else most_holders) for name in names}
    steps = progression(stream)
    named = chain(steps, *(listed["standings"] for listed in boards.values()))
    labels = dict.fromkeys(result.label for result in named if result.label)
    return {
        "boards": boards,
        "progression": steps,
        "histories": [board_views.holder_history(stream.boards, label, style) for label in labels],
        "csv": [(name, "".join(csv_parts(stream.boards, stream.series, name))) for name in names],
    }
