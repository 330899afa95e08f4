"""Read a Parquet file as a grid of text. Its header is line 0, and its first row line 1."""

from pathlib import Path

import polars as pl
from polars.exceptions import PanicException, PolarsError

from ...schemas.messages.message import Message
from ...schemas.text import stored_numbers
from ..file_contents import FileRefused, Notes, first_line
from .grid import Grid, numbered
from .sizes import BYTES, check_shape, check_size

PARQUET = b"PAR1"
"""The first and the last bytes of a Parquet file."""


def is_parquet(path: Path) -> bool:
    """Return whether a path is that of a file which starts like a Parquet file."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(PARQUET)) == PARQUET


def read_typed_parquet(path: Path) -> pl.DataFrame:
    """Return the rows of a Parquet file, in the types that it declares."""
    check_size(path.stat().st_size, BYTES)
    return _table(path.read_bytes())


def read_parquet(data: bytes) -> Grid:
    """Return the cells of a Parquet file, with the column names as the first row."""
    return grid_of(as_cells(_table(data)), Notes({"format": "Parquet"}))


def as_cells(table: pl.DataFrame) -> pl.DataFrame:
    """Return a table with each column as text that parses back to its values."""
    return pl.DataFrame({column.name: _as_text(column) for column in table})


def grid_of(cells: pl.DataFrame, notes: Notes, file_name: str = "") -> Grid:
    """Return columns of text as a grid, with their names as line 0."""
    columns = [pl.Series([column.name]).append(column) for column in cells]
    return Grid(numbered(columns, 0), notes, file_name=file_name)


def _table(data: bytes) -> pl.DataFrame:
    if not data.endswith(PARQUET):
        raise FileRefused(Message("parquet_has_no_end"))
    try:
        table = pl.scan_parquet(data)
        check_shape(table.select(pl.len()).collect().item(), len(table.collect_schema()))
        return table.collect()
    except (PanicException, PolarsError) as error:
        raise FileRefused(Message("file_is_damaged", error=first_line(error))) from error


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
