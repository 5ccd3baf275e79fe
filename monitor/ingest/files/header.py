"""Find the column names among the titles, export details and units that stand above the data."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.ingest.files.kinds import Content, kind_of, usual_kind
from monitor.ingest.names import label_rank, squash, time_rank

Row = Sequence[str]

HEAD_ROWS = 300
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/²³µ].*|-+|units?|deg ?[CF]?|[kmMh]?(?:[VAWKCFmsg]|Wh|Pa|Hz|bar)|pp[mb]|lux|dBm?|rpm"
    r"|TS|RN|Avg|Smp|Tot|UTC|[ymdhsYMDHS]{2,4}(?:[-/.: ][ymdhsYMDHS]{2,4})+"
)
_TYPED = {Content.NUMBER: "value", Content.CLOCK: "value", Content.DATE: "date"}


class Header(NamedTuple):
    names: int | None  # the row of names, if there is one
    data: int  # the first row of data


class _Fit(NamedTuple):
    """How many of a row's cells hold what their column does, and how many hold something else."""

    right: int
    wrong: int


def find_header(rows: Sequence[Row], asked: Collection[str] = ()) -> Header:
    """`rows` are the leading rows that are not blank. `asked` are column names that the user gave."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    expected = _expected(kinds[len(kinds) // 2 :])
    if not expected:  # No numbers to go by, so the fullest row near the top will do.
        names = max(range(min(len(rows), 10)), key=lambda at: _filled(rows[at]))
        return Header(names, names + 1)
    fits = [_fit(row, expected) for row in kinds]
    clean = _first_clean(fits)
    above = [
        at for at in range(clean) if fits[at].wrong > fits[at].right or _is_axis_name(rows[at], at, clean)
    ]
    width = max(_filled(row) for row in rows[clean : clean + 20])
    candidates = [at for at in above if 2 * _filled(rows[at]) > width or len(rows[at]) >= width == 2]
    if not candidates:
        named = _has_names(rows[clean], kinds[clean], kinds[clean + 1 :], asked)
        return Header(clean, clean + 1) if named else Header(None, _after_titles(rows, clean))
    # Of equals the lower wins, as group names stand above. In one column it is more likely a bad cell.
    names = max(candidates, key=lambda at: (_merit(rows[at], width, asked), at if width > 1 else -at))
    names = rows.index(rows[names])  # Some exports repeat their header.
    data = names + 1
    while data < clean and not fits[data].right and _is_units(rows[data]):
        data += 1
    return Header(names, data)


def _expected(body: Sequence[Sequence[Content]]) -> dict[int, str]:
    width = max(map(len, body))
    usual = (usual_kind(row[column] for row in body if column < len(row)) for column in range(width))
    return {column: _TYPED[kind] for column, kind in enumerate(usual) if kind in _TYPED}


def _fit(row: Sequence[Content], expected: dict[int, str]) -> _Fit:
    found = [
        _TYPED.get(row[column]) == wanted
        for column, wanted in expected.items()
        if column < len(row) and row[column] is not Content.GAP
    ]
    return _Fit(sum(found), len(found) - sum(found))


def _first_clean(fits: Sequence[_Fit]) -> int:
    """The start of the data at the latest. A lone row with one number may be an export detail."""
    for at, fit in enumerate(fits):
        followed = all(later.right or not later.wrong for later in fits[at : at + 3])
        if fit.right > fit.wrong and (followed or fit.right > 1):
            return at
    return next((at for at, fit in enumerate(fits) if fit.right), len(fits) - 1)


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _is_axis_name(row: Row, at: int, clean: int) -> bool:
    """As in `time,0`, where a column is named by a number."""
    return at == clean - 1 and time_rank(row[0]) is not None


def _has_names(
    row: Row, kinds: Sequence[Content], below: Sequence[Sequence[Content]], asked: Collection[str]
) -> bool:
    """Whether a row that passes for data is a header with numbers for names, as in `year,1,2,3`."""
    for column, (cell, kind) in enumerate(zip(row, kinds, strict=True)):
        if kind is Content.TEXT:
            under = usual_kind(other[column] for other in below[:20] if column < len(other))
            if cell.strip() in asked or _is_familiar(cell) or (column == 0 and under in _TYPED):
                return True
    return False


def _after_titles(rows: Sequence[Row], clean: int) -> int:
    return next(at for at in range(clean + 1) if len(rows[at]) >= len(rows[clean]))


def _merit(row: Row, width: int, asked: Collection[str]) -> float:
    names = {cell.strip() for cell in row} - {""}
    wanted = len({squash(name) for name in names} & {squash(name) for name in asked} - {""})
    units = sum(bool(_UNIT.fullmatch(name)) for name in names)
    familiar = any(_is_familiar(name) for name in names)
    title = width == 1 and any(" " in name for name in names)
    return min(len(names), width) - abs(len(names) - width) / 4 - units / 2 + wanted + (familiar - title) / 4


def _is_familiar(name: str) -> bool:
    return time_rank(name) is not None or label_rank(name) is not None or squash(name) in ("year", "value")


def _is_units(row: Row) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(filled)
