"""What every format is reduced to: named columns of text, a frame at a time."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import polars as pl

from monitor.config import Rules
from monitor.errors import InputError
from monitor.ingest.values import unquote

LINE = "line"  # where each row stands in its file
FAULT = "fault"  # why a row cannot be trusted; only frames that may hold such a row have it

Note = Callable[[str], None]

_FOOTER = re.compile(r"(?i)\s*(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|mean)[\s:]*")


@dataclass(frozen=True)
class FileFormat:
    """The user's word on what a file can leave open. None leaves it to the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal_comma: bool | None = None
    day_first: bool | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Choices:
    """The columns that the user named, and the rest of their word. `note` is told of guesses and skips."""

    value: Sequence[str] = ()
    time: str | None = None
    by: str | None = None
    label: str | None = None
    rules: Rules = field(default_factory=Rules)
    form: FileFormat = FileFormat()
    note: Note = lambda message: None

    def names(self) -> list[str]:
        return [name for name in (*self.value, self.time, self.by, self.label) if name]


@dataclass
class Table:
    """Each call of `frames` starts from the top. Cells are in columns "0", "1" and so on."""

    source: str
    names: list[str]
    frames: Callable[[], Iterator[pl.DataFrame]]
    semicolons: bool = False
    row_word: str = "line"
    low_header: int | None = None  # the header's line, if rows above it were passed over
    units: Sequence[str] = ()  # the row under the header
    preamble: str = ""  # the lines above it

    def __post_init__(self) -> None:
        self.names = _unique_names(self.names)

    @cached_property
    def sample(self) -> pl.DataFrame:
        """The leading rows, on which the guesses rest."""
        frames = filter(len, self.frames())
        if (frame := next(frames, None)) is None:
            raise NoRows(f"{self.source}: no rows of data")
        # A last line without its line end comes in a frame of its own.
        frame = frame if len(frame) > 1000 else pl.concat([frame, *islice(frames, 1)], how="diagonal")
        return frame.head(-1) if len(frame) > 1 and has_footer(frame) else frame

    def at(self, line: int) -> str:
        return f"{self.source}, {self.row_word} {line}"


@dataclass
class Skipped:
    """How often something was skipped, and the first of it."""

    line: int
    example: str | None
    count: int = 0

    def place(self, row_word: str) -> str:
        return f", {'first ' if self.count > 1 else ''}on {row_word} {self.line}"


class NoRows(InputError):
    """A file without data. Among several files that is no reason to stop."""


def cells(frame: pl.DataFrame, column: int) -> pl.Series:
    return frame.get_column(str(column))


def has_footer(frame: pl.DataFrame) -> bool:
    """A word such as Total in the last row, and nowhere above it, marks one."""
    column = cells(frame, 0)
    return bool(frame.height and _FOOTER.fullmatch(column[-1] or "") and (column == column[-1]).sum() == 1)


def frame_of(
    rows: Sequence[Sequence[str | None]], lines: Sequence[int], faults: Sequence[str | None] = ()
) -> pl.DataFrame:
    """A frame from rows of equal length."""
    transposed = enumerate(zip(*rows, strict=True))
    columns = [pl.Series(str(at), [cell or None for cell in column], pl.String) for at, column in transposed]
    columns.append(pl.Series(LINE, lines, pl.Int64))
    if any(faults):
        columns.append(pl.Series(FAULT, faults, pl.String))
    return pl.DataFrame(columns)


def without_blank_rows(frame: pl.DataFrame, width: int) -> pl.DataFrame:
    if width > 1 and not cells(frame, width - 1).has_nulls():
        return frame
    filled = (pl.col(str(column)).str.strip_chars() != "" for column in range(width))
    return frame.filter(pl.any_horizontal(filled))


def tidy(text: str) -> str:
    """A name or a label, the same whichever system saved it."""
    return unicodedata.normalize("NFC", unquote(text).replace("\xa0", " "))


def _unique_names(names: Iterable[str]) -> list[str]:
    """Column names, with one made up for a column that has none, and repeats numbered."""
    taken: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = stem = " ".join(tidy(given).split()) or f"column{position}"
        count = 1
        while name in taken:
            count += 1
            name = f"{stem}_{count}"
        taken[name] = None
    return list(taken)
