"""Leaderboards as CSV, for a spreadsheet."""

import csv
import io
import unicodedata
from collections.abc import Iterator

from monitor.engine.board_views import standings
from monitor.engine.boards import Boards
from monitor.model import Series, format_value

# The byte order mark tells Excel that the file is UTF-8.
CSV_HEADER = "\ufeffstream,season,place,holder,result,value,time,count\r\n"
_ROWS_PER_PART = 2000


def csv_parts(boards: Boards, series: Series, season: str | None = None) -> Iterator[str]:
    """The rows under `CSV_HEADER`, in parts. `season` picks one board, and "" is the overall one.

    `result` is the value as people write it, such as 2:03:02.
    """
    for name, board in boards.boards().items():
        if season not in (None, name):
            continue
        for offset in range(0, len(board), _ROWS_PER_PART):
            part = io.StringIO()
            # Quotes keep a cell whole in spreadsheets that also split at a semicolon or a tab.
            csv.writer(part, quoting=csv.QUOTE_NONNUMERIC).writerows(
                (
                    as_text(series.name),
                    name,
                    row.place,
                    as_text(row.label or ""),
                    format_value(row.value, boards.timed),
                    row.value,
                    row.time or "",
                    row.count,
                )
                for row in standings(board, series.time_style, _ROWS_PER_PART, offset)
            )
            yield part.getvalue()


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    start = unicodedata.normalize("NFKC", cell.lstrip()[:1])  # Some take full-width signs too.
    return (
        "'" + cell if start.startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r", "\n")) else cell
    )
