"""A stream's leaderboards, for a terminal."""

from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.text import Text

from monitor.engine import Stream, Summary
from monitor.engine.board_objects import Result
from monitor.engine.events import Placing
from monitor.model import format_value, printable
from monitor.model.spelling import counted
from monitor.records.extremes import TOP

_MOST_PLACES = 100
_MOST_SEASONS = 12
_GAP = "  "
_BETWEEN_SIDES = "    "

_Place = Placing | Result


def leaderboards(stream: Stream, summary: Summary, width: int) -> list[Text]:
    """A stream with holders gives each one place, and has no list of the worst."""
    timed, seasons = summary.race_time, summary.seasons[::-1][:_MOST_SEASONS]
    names = [season.season for season in seasons]
    high, low = ("Slowest", "Fastest") if timed else ("Highest", "Lowest")
    shown = min(summary.k, _MOST_PLACES)
    if summary.holders:
        best = high if stream.boards.side == TOP else low
        leaders = {season.season: season.holders[0] for season in seasons if season.holders}
        columns = [_ranking(best, summary.holders[:shown], timed)]
        columns += [_column("Season", [*leaders], [*leaders.values()], timed)] if leaders else []
        lines, rest = _abreast(columns, width), counted(summary.holder_count - shown, "more holder")
        if summary.holder_count > shown:
            lines.append(Text(f"... and {rest}; --boards OUT.csv has them all.", style="dim"))
    else:
        order = -1 if summary.better == "lower" or (timed and summary.better is None) else 1
        sides = [(high, summary.top), (low, summary.bottom)][::order]
        lines = _abreast([_ranking(title, places[:shown], timed) for title, places in sides], width)
        if len(summary.top) > shown:
            lines.append(Text(f"... to place {len(summary.top):,} with --json.", style="dim"))
        if seasons:
            firsts = [(high, [it.top[0] for it in seasons]), (low, [it.bottom[0] for it in seasons])][::order]
            lines += _abreast(
                [_column(f"{title} by season", names, it, timed) for title, it in firsts], width
            )
    if earlier := len(summary.seasons) - len(seasons):
        lines.append(Text(f"... and {counted(earlier, 'earlier season')}; --json has them all.", style="dim"))
    return lines


def short_times(times: Sequence[str | None]) -> list[str]:
    """With a space for the T, and without seconds where none has any."""
    texts = [(time or "").replace("T", " ") for time in times]
    if all(text[16:] in (":00", ":00Z") for text in texts if text):
        return [text[:16] + text[19:] for text in texts]
    return texts


def _abreast(columns: Sequence[list[str]], width: int) -> list[Text]:
    """Side by side if they fit, and otherwise one above the other."""
    widths = [max(map(cell_len, column)) for column in columns]
    if len(columns) == 2 and sum(widths) + len(_BETWEEN_SIDES) <= width:
        pairs = zip_longest(*columns, fillvalue="")
        columns = [
            [
                (left + " " * (widths[0] - cell_len(left)) + _BETWEEN_SIDES + right).rstrip()
                for left, right in pairs
            ]
        ]
    return [Text(line, style="" if at else "dim") for column in columns for at, line in enumerate(column)]


def _ranking(title: str, places: Sequence[_Place], race_time: bool) -> list[str]:
    values = [place.value for place in places]
    ranks = [f"{values.index(value) + 1:>3}" for value in values]  # Equal results share a place.
    return _column(f"{'':3}{_GAP}{title}", ranks, places, race_time)


def _column(title: str, keys: Sequence[str], places: Sequence[_Place], race_time: bool) -> list[str]:
    figures = _on_the_point([format_value(place.value, race_time) for place in places])
    times = short_times([place.time for place in places])
    figure_width, time_width = max(map(len, figures)), max(map(len, times))
    lines = [title]
    for key, figure, time, place in zip(keys, figures, times, places, strict=True):
        cells = key, figure.ljust(figure_width), time.ljust(time_width), printable(place.label or "")
        lines.append(_GAP.join(filter(None, cells)).rstrip())
    return lines


def _on_the_point(figures: Sequence[str]) -> list[str]:
    wholes = [len(figure.partition(".")[0]) for figure in figures]
    return [" " * (max(wholes) - whole) + figure for figure, whole in zip(figures, wholes, strict=True)]
