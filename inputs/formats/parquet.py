"""Read a Parquet file as a grid of text. Its header is line 0, and its first row line 1."""

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import stored_numbers
from ..file_contents import FileRefused, Notes
from .grid import Grid, numbered
from .sizes import check_shape


def read_parquet(data: bytes) -> Grid:
    """Return the cells of a Parquet file, with the column names as the first row."""
    if not data.endswith(b"PAR1"):
        raise FileRefused(Message("parquet_has_no_end"))
    table = pl.scan_parquet(data)
    check_shape(table.select(pl.len()).collect().item(), len(table.collect_schema()))
    columns = [pl.Series([column.name]).append(_as_text(column)) for column in table.collect()]
    return Grid(numbered(columns, 0), Notes({"format": "Parquet"}))


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return stored_numbers(column)
    if column.dtype.is_decimal():
        return stored_numbers(column.cast(pl.String).cast(pl.Float64))
    if column.dtype == pl.Datetime:
        return column.dt.date().cast(pl.String)
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return column.is_not_null().replace_strict({True: str(column.dtype)}, default=None)
    return column.cast(pl.String)
