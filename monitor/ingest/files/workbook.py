"""One sheet of a workbook (xlsx, xls, ods). The formats hold a million rows at most, so it is read whole."""

from typing import TYPE_CHECKING

import polars as pl

from monitor.errors import InputError
from monitor.ingest.files.header import HEAD_ROWS, find_header
from monitor.ingest.files.sources import Source
from monitor.ingest.files.table import LINE, Choices, NoRows, Table, without_blank_rows
from monitor.model.spelling import listed

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_DAY_ZERO = r"^1899-12-3[01] "  # A time without a date, such as a race time, is stored on this day.


def open_workbook(source: Source, choices: Choices) -> Table:
    import fastexcel

    sheet = choices.form.sheet
    with source.seekable() as file:
        content = file.read()
    try:
        book = fastexcel.read_excel(content)
        wanted = book.sheet_names if sheet is None else [_named_sheet(source, book.sheet_names, sheet)]
        grids = ((name, _grid(book, name)) for name in wanted)
        found = next(((name, grid) for name, grid in grids if sheet or _holds_numbers(grid)), None)
    except fastexcel.FastExcelError:
        raise InputError(f"{source.name}: not a readable workbook; if it is a zip file, unpack it") from None
    if found is None or not found[1].height:
        raise NoRows(f"{source.name}: no rows of numbers")
    name, grid = found
    if len(wanted) > 1:
        others = listed(other for other in wanted if other != name)
        choices.note(f"{source.name}: reading sheet {name}. --sheet picks another: {others}.")
    rows = grid.drop(LINE).head(HEAD_ROWS).fill_null("").rows()
    header = find_header(rows, choices.names())
    names = [""] * len(rows[0]) if header.names is None else rows[header.names]
    body = grid.slice(header.data).with_columns(_dates_without_midnight(str(at)) for at in range(len(names)))
    low_header = grid[LINE][header.names] if header.names else None
    names = list(names) if any(names) or len(names) > 1 else ["value"]
    return Table(source.name, names, lambda: iter([body]), row_word="row", low_header=low_header)


def _named_sheet(source: Source, names: list[str], given: str) -> str:
    for number, name in enumerate(names, 1):
        if given.casefold() == name.casefold() or (given == str(number) and given not in names):
            return name
    raise InputError(
        f"{source.name}: --sheet: no sheet is called '{given}'; the sheets are {listed(names, 60)}"
    )


def _grid(book: "ExcelReader", name: str) -> pl.DataFrame:
    """The cells as text. fastexcel's own text rounds numbers, so they come from a second reading."""
    texts, numbers = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        for kind in ("string", "float")
    )
    columns = [
        _cells(text, number).alias(str(at))
        for at, (text, number) in enumerate(zip(texts, numbers, strict=True))
    ]
    if not columns:
        return pl.DataFrame(schema={LINE: pl.Int64})
    grid = pl.DataFrame(columns).with_columns(pl.int_range(1, texts.height + 1).alias(LINE))
    return without_blank_rows(grid, len(columns))


def _cells(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    shown = texts.cast(pl.Float64, strict=False)
    rounded = (shown != numbers).fill_null(False)
    return numbers.cast(pl.String).zip_with(rounded, texts.str.replace(_DAY_ZERO, "")).replace("", None)


def _holds_numbers(grid: pl.DataFrame) -> bool:
    """A cover sheet has a date or a version at most."""
    counts = (column.str.contains(r"^\s*[-+.]?[0-9]").sum() for column in grid.drop(LINE))
    return any(count >= 2 or (count and grid.height <= 2) for count in counts)


def _dates_without_midnight(name: str) -> pl.Expr:
    column = pl.col(name)
    timed = (column.str.contains(":") & ~column.str.ends_with(" 00:00:00")).any()
    return pl.when(timed).then(column).otherwise(column.str.strip_suffix(" 00:00:00")).alias(name)
