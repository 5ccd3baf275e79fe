"""Parquet. Its typed columns are respelled as text, so that one set of parsers judges every format."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from monitor.errors import InputError
from monitor.ingest.files.sources import Source
from monitor.ingest.files.table import LINE, Table

_FRAME_CELLS = 1_000_000


def open_parquet(source: Source) -> Table:
    with source.seekable() as file, _explained(source):
        scan = pl.scan_parquet(file)
        fields = enumerate(scan.collect_schema().items())
        columns = [column for at, (name, kind) in fields for column in _as_text(name, pl.nth(at), kind)]
        rows = scan.select(pl.len()).collect().item()
    if not columns:
        raise InputError(f"{source.name}: no column holds numbers or text")
    texts = [text.alias(str(at)) for at, (_, text) in enumerate(columns)]
    step = max(_FRAME_CELLS // len(columns), 1000)

    def frames() -> Iterator[pl.DataFrame]:
        for start in range(0, rows, step):
            with source.seekable() as file, _explained(source):
                frame = pl.scan_parquet(file).slice(start, step).select(texts).collect()
            source.share_read = (start + frame.height) / rows
            yield frame.with_columns(pl.int_range(start + 1, start + 1 + frame.height).alias(LINE))

    names = ("row" if name == "__index_level_0__" else name for name, _ in columns)
    return Table(source.name, list(names), frames, row_word="row")


def _as_text(name: str, column: pl.Expr, kind: pl.DataType) -> Iterator[tuple[str, pl.Expr]]:
    if isinstance(kind, pl.Struct):
        for at, inner in enumerate(kind.fields):
            yield from _as_text(f"{name}.{inner.name}", column.struct[at], inner.dtype)  # type: ignore[arg-type]
    elif isinstance(kind, pl.Datetime) and kind.time_zone:
        yield name, column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).cast(pl.String) + "Z"
    elif isinstance(kind, pl.Duration):
        yield name, (column.dt.total_microseconds().cast(pl.String) + "e-6")
    elif isinstance(kind, pl.Time):
        yield name, column.dt.to_string("%H:%M:%S%.f")
    elif not kind.is_nested() and kind not in (pl.Binary, pl.Object):
        yield name, column.cast(pl.String)


@contextmanager
def _explained(source: Source) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source.name}: damaged Parquet: {cause}") from None
