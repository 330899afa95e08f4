"""Read all Parquet files of a partition as one grid, whose lines count on from part to part."""

from pathlib import PurePosixPath
from typing import NamedTuple

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import encodable, listed, name_key, trimmed
from ..file_contents import FileRefused, Notes
from .grid import Grid
from .parquet import as_cells, grid_of, is_parquet, read_typed_parquet
from .partitions import DATE_KEY, Partition, keys_in
from .sizes import check_shape


class PartLines(NamedTuple):
    """The first and the last line of a grid that come from one file."""

    part: str
    first: int
    last: int


def read_partition(partition: Partition) -> tuple[Grid, list[PartLines]]:
    """Return the cells of all parts, and the lines of each. One bad part refuses them all.

    Columns are matched by name. The date is not among them unless the files hold it.
    """
    if partition.unfinished:
        name = encodable(partition.unfinished[0])
        raise FileRefused(Message("partition_is_being_written", part=name))
    tables, lines, height = [], list[PartLines](), 0
    for part in partition.parts:
        if len(cells := _part_cells(partition, part)):
            tables.append(cells)
            lines.append(PartLines(encodable(part), height + 1, height := height + len(cells)))
            check_shape(height, cells.width)
    if not tables:
        raise FileRefused(Message("partition_has_no_rows"))
    cells = pl.concat(tables, how="diagonal", rechunk=True)
    notes = Notes({"format": "Parquet folder", "parts": str(len(partition.parts))})
    for table, (part, _, _) in zip(tables, lines, strict=True):
        if missing := [name for name in cells.columns if name not in table]:
            notes.warn(
                "assumption", Message("part_lacks_columns", part=part, names=listed(missing))
            )
            break
    if partition.expects_marker and not partition.has_marker:
        notes.warn("unterminated", Message("partition_lacks_marker"))
    return grid_of(cells, notes, encodable(partition.folder)), lines


def _part_cells(partition: Partition, part: str) -> pl.DataFrame:
    """Return a part's cells as text, with a column for each key of its folders but the date."""
    path = partition.root / part
    try:
        is_empty = not path.stat().st_size
        if not is_parquet(path):
            raise FileRefused(
                Message("file_is_empty") if is_empty else Message("part_is_no_parquet")
            )
        cells = as_cells(read_typed_parquet(path))
        for key, value in keys_in(PurePosixPath(encodable(part)).parts[:-1]).items():
            if key != DATE_KEY:
                cells = _with_key(cells, key, value)
    except OSError as error:
        cause = Message("input_file_system_error", error=error.strerror or error)
        raise FileRefused(Message("in_file", file=encodable(part), detail=cause)) from error
    except FileRefused as refusal:
        raise FileRefused(Message("in_file", file=encodable(part), detail=refusal.cause)) from None
    return cells


def _with_key(cells: pl.DataFrame, key: str, value: str | None) -> pl.DataFrame:
    """Add a folder's key as a column. If the file has that column too, the two must agree."""
    name = next((name for name in cells.columns if name_key(name) == name_key(key)), key)
    if name not in cells:
        return cells.with_columns(pl.lit(value, pl.String).alias(key))
    for cell in trimmed(cells[name].unique(maintain_order=True)).drop_nulls():
        if value is not None and not _is_same(cell, value.strip()):
            raise FileRefused(Message("part_contradicts_folder", key=key, cell=cell, value=value))
    return cells.with_columns(pl.col(name).fill_null(pl.lit(value, pl.String)))


def _is_same(cell: str, value: str) -> bool:
    """Return whether a cell is a folder's value, which may be written like 03 or 1.0 or True."""
    try:
        return float(cell) == float(value)
    except ValueError:
        return cell.casefold() == value.casefold().removesuffix(" 00:00:00")
