"""Read the positions of a partition: all Parquet files of one date, as one delivery."""

from dataclasses import replace
from datetime import date

import polars as pl

from ...analytics.instruments.registry import position_table
from ...schemas.messages.message import Message
from ...schemas.validation import REASON_JSON
from ..cells.dates import dates_in
from ..file_contents import FileRefused, Loaded
from ..file_settings import Reading
from ..formats.grid import Grid
from ..formats.partition_cells import PartLines, read_partition
from ..formats.partitions import DATE_KEY, Partition
from .headers import known_columns
from .tables import read_positions


def read_partitioned_positions(partition: Partition, reading: Reading) -> Loaded:
    """Read a partition's rows as those of one file, dated by its folder.

    Rows may carry a date too. One that differs from the folder's refuses the partition, because it
    would replace the book of that other date with a part of it.
    """
    if len(days := dates_in(partition.date_text, reading.date_order)) != 1:
        raise FileRefused(Message("partition_has_no_date"))
    day = days.pop()
    grid, parts = read_partition(partition)
    if DATE_KEY not in known_columns(grid, position_table().schema, reading.columns):
        grid = _with_date_column(grid, day)
    dated = reading.model_copy(update={"defaults": reading.defaults | {DATE_KEY: str(day)}})
    loaded = read_positions(grid, dated)
    for rows in (loaded.rows, loaded.rejected):
        for line, other in rows.select("line", DATE_KEY).filter(pl.col(DATE_KEY) != day)[:1].rows():
            part, first, _ = next(part for part in parts if line <= part.last)
            cause = Message("part_has_other_date", part=part, row=line - first + 1, day=other)
            raise FileRefused(cause)
    return replace(loaded, rejected=_naming_parts(loaded.rejected, parts, day))


def _with_date_column(grid: Grid, day: date) -> Grid:
    """Add the folder's date as a column, which a mapping's expressions can then use."""
    if DATE_KEY in map(str.lower, grid.head[0].cells):
        return grid
    cells = pl.when(pl.col("line") == 0).then(pl.lit(DATE_KEY)).otherwise(pl.lit(str(day)))
    grid.notes.how[DATE_KEY] = "from the folder's name"
    return replace(grid, cells=grid.cells.with_columns(cells.alias(str(grid.cells.width - 1))))


def _naming_parts(rejected: pl.DataFrame, parts: list[PartLines], day: date) -> pl.DataFrame:
    """Date the rejections, and start each reason with the file that its line lies in."""
    if rejected.is_empty():
        return rejected
    numbers = pl.Series([part.last for part in parts]).search_sorted(rejected["line"])
    keyed = rejected.with_columns(pl.col(DATE_KEY).fill_null(day), part=numbers)
    named = []
    for number, text, encoded in keyed.select("part", "reason", REASON_JSON).unique().rows():
        part, first, last = parts[number]
        detail = Message.from_json(encoded) if encoded else text
        reason = Message("in_part", part=part, first=first, last=last, detail=detail)
        named.append((number, text, str(reason), reason.to_json()))
    schema = {"part": numbers.dtype} | dict.fromkeys(("reason", "named", REASON_JSON), pl.String)
    reasons = pl.DataFrame(named, schema, orient="row").unique(["part", "reason"])
    joined = keyed.drop(REASON_JSON).join(reasons, ["part", "reason"], maintain_order="left")
    return joined.with_columns(reason="named").select(rejected.columns)
