"""What separates the cells of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from monitor.errors import InputError
from monitor.ingest.files.kinds import Content, kind_of
from monitor.ingest.files.table import FileFormat

SPACES = " "
ONE_COLUMN = "\x1f"

_SEPARATORS = ("\t", ";", "|", ",")  # On a tie the comma loses, since it may be a decimal mark.
_SPELLED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";", "none": ONE_COLUMN}
_COMMA_NUMBER = re.compile(r"\s*[-+]?[0-9.]+(,[0-9]+)?\s*")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# A date and the time of day after it are one cell, and so are a number and its degree sign.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|([0-9]+[-/.][0-9]+[-/.][0-9]+ +[0-9]+:[0-9]\S*(?: [AP]M\b)?|\S+(?:(?<=[0-9]) [°%]\S*)?)'
)
_QUOTED_CELL = re.compile(r"""(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])""")
# Code fences, rules, Excel's note of the separator, and the column widths of USGS's RDB format.
_DECORATION = re.compile(
    r"\s*(?:```\w*|~~~\w*|[-=+|: ]*[-=]{3}[-=+|: ]*[+|][-=+|: ]*|\"?sep=.\"?|(?:\d+[sdn]\t)+\d+[sdn])\s*"
)


def choose_separator(name: str, head: Sequence[str], form: FileFormat) -> str:
    """As named, or as guessed, unless the commas may be the decimal marks of a single column."""
    if form.separator:
        return _named_separator(form.separator)
    separator = _guess_separator(head)
    lines = [line for line in head if line.strip() and not is_remark(line)]
    if separator != "," or form.decimal_comma is False or len(lines) < 2:
        return separator
    if not all(map(_COMMA_NUMBER.fullmatch, lines[1:])) or "." in "".join(lines[1:4]):
        return separator
    if not _COMMA_NUMBER.fullmatch(lines[0]):
        return separator if "," in lines[0] else ONE_COLUMN
    if form.decimal_comma or not all("," in line for line in lines):
        return ONE_COLUMN
    if len({line.partition(",")[0].strip() for line in lines}) == len(lines):
        return separator
    raise InputError(
        f"{name}, line {head.index(lines[0]) + 1}: '{lines[0].strip()}' may be one number or two; "
        "add --decimal comma for one, or --separator comma for two"
    )


def _named_separator(given: str) -> str:
    separator = _SPELLED.get(given.lower(), given)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f"--separator: {given!r} is not one character, or tab, space or none")
    return separator


def _guess_separator(lines: Sequence[str]) -> str:
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        return _named_separator(declared[1])
    lines = rows_among(lines)
    agreement = {separator: _agreement(lines, separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=agreement.__getitem__)
    spaces = _agreement(lines, SPACES)
    if spaces and _is_spaced(lines, best if agreement[best] else None, spaces > agreement[best]):
        return SPACES
    return best if agreement[best] else ONE_COLUMN


def rows_among(lines: Sequence[str]) -> list[str]:
    """The lines that hold rows. A quoted cell that runs over several lines is put on one."""
    text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), "\n".join(lines))
    return [line for line in text.split("\n") if line.strip() and not is_remark(line)]


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [inside or bare for inside, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def is_remark(line: str, separator: str | None = None, width: int = 0) -> bool:
    """A comment, a code fence or a rule. A full row that starts with `#N/A` or `#12` is data."""
    if line.lstrip().startswith(("#", "//", "% ")):
        if line[1:2] in "# " or line[0] != "#":
            return True
        return separator is None or ((len(split(line, separator)) != width or width == 1) and line != "#N/A")
    return _DECORATION.fullmatch(line) is not None


def _agreement(lines: Sequence[str], separator: str) -> float:
    """Zero unless the separator divides most lines, and highest when it divides all alike."""
    widths = [len(split(line, separator)) for line in lines]
    lower = widths[len(widths) // 2 :]
    if 2 * sum(width > 1 for width in lower) <= len(lower):
        return 0.0
    divided = Counter(width for width in widths if width > 1)
    return (divided.total() + max(divided.values())) / len(widths)


def _is_spaced(lines: Sequence[str], rival: str | None, more_regular: bool) -> bool:
    """Spaces also occur inside cells, so they separate only if that makes more sense of the data."""
    lower = lines[len(lines) // 2 :][:20]

    def readable(separator: str) -> float:
        kinds = [kind_of(cell) for line in lower for cell in split(line, separator)]
        return sum(kind is not Content.TEXT for kind in kinds) / len(kinds)

    if rival in (";", "|") or (rival and any(rival + " " in line for line in lower)):
        return False
    spaced, other = readable(SPACES), readable(rival or ONE_COLUMN)
    return spaced > other and (rival is None or more_regular or spaced == 1)
