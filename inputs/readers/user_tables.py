"""Read a table of any columns from a user's file, so that a query can join it to the history."""

import re
from pathlib import Path

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import filled, listed, name_key, trimmed
from ..cells.dates import Dates, are_dates, date_order_detector
from ..cells.numbers import Numbers, are_numbers
from ..file_contents import FileRefused
from ..file_settings import Spelling
from ..formats.detect import read_grids
from ..formats.grid import Grid, Row
from ..formats.parquet import is_parquet, read_typed_parquet
from .column_types import as_text, unwrapped
from .files import errors_as_refusals

_IDENTIFIER_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|no|nr|key|code|ref|isin|cusip|wkn|desk|account|konto)|nummer)\.?$"
    r"|(?i:^(?:position|trade|deal|contract|loan|account|customer)[\W_]?(?:id|number)?)$"
    r"|[a-z](?:Id|ID|Nr|No)$"
)
_DATE_NAME = re.compile(r"(?i)date|datum|as.?of|stichtag")
# As numbers, these would lose their leading zeros or their last digits.
_IDENTIFIER_CELL = r"^'?(?:0\d+|\d{16,})$"
_TIME_OF_DAY = r"(?:[1-9]\d?|0[1-9]):\d\d|:(?:[1-9]\d|0[1-9])"
_TRUTH = {"true": True, "false": False, "wahr": True, "falsch": False}
_EXACT_BELOW = 2**53


def read_user_table(path: Path, spelling: Spelling) -> pl.DataFrame:
    """Return every row of a CSV, xlsx or Parquet file, under the file's own column names.

    A Parquet file keeps its types. Any other column holds numbers, dates or truth values if all its
    cells do, and otherwise text. Identifiers are always text, as they are in the history.
    """
    with errors_as_refusals(path):
        if path.is_dir():
            raise FileRefused(Message("table_is_a_folder"))
        if is_parquet(path):
            return with_identifiers_as_text(read_typed_parquet(path))
        grid = _sheet(read_grids(path, spelling.encoding), spelling.sheet)
        lines, cells = _named_columns(grid)
        return pl.DataFrame(_typed(cells, lines, spelling, grid.separator))


def with_identifiers_as_text(table: pl.DataFrame) -> pl.DataFrame:
    """Return a table with the numeric columns that are named like identifiers as text."""
    return table.with_columns(
        trimmed(as_text(column)).alias(column.name)
        for column in table
        if column.dtype.is_numeric() and _IDENTIFIER_NAME.search(column.name)
    )


def _sheet(grids: list[Grid], wanted: str | None) -> Grid:
    """Return the sheet of this name, or without a name the only one."""
    names = [grid.notes.how.get("sheet", "") for grid in grids]
    if wanted is None:
        if len(grids) > 1:
            raise FileRefused(Message("table_has_several_sheets", sheets=listed(names, 20)))
        return grids[0]
    for grid, name in zip(grids, names, strict=True):
        if name_key(name) == name_key(wanted):
            return grid
    if not any(names):
        raise FileRefused(Message("table_is_no_workbook", sheet=wanted))
    raise FileRefused(Message("table_lacks_sheet", sheet=wanted, sheets=listed(names, 20)))


def _header(grid: Grid) -> Row:
    """Return the first row that is no title.

    A title fills at most half as many cells as the fullest row, or fewer than a row of names just
    below it.
    """
    counts = [sum(map(bool, row.cells)) for row in grid.head]
    first = next(n for n, count in enumerate(counts) if 2 * count > max(counts))
    if first + 1 < len(counts) and counts[first + 1] > counts[first]:
        above, below = (_has_values(row) for row in grid.head[first : first + 2])
        first += above and not below
    return grid.head[first]


def _has_values(row: Row) -> bool:
    cells = pl.Series(row.cells)
    return (are_numbers(cells) | are_dates(cells)).any()


def _named_columns(grid: Grid) -> tuple[pl.Series, dict[str, pl.Series]]:
    """Return the line of each row below the header, and each column's cells by its name."""
    header = _header(grid)
    rows = grid.cells.filter(pl.col("line") > header.line)
    rows = rows.filter(pl.any_horizontal(trimmed(cells).is_not_null() for cells in rows[:, 1:]))
    width = max(n for n, name in enumerate(header.cells, 1) if name)
    columns: dict[str, pl.Series] = {}
    for n, written in enumerate(header.cells):
        name, cells = " ".join(written.split()) or f"column{n + 1}", rows[str(n)]
        lines = rows["line"].filter(trimmed(cells).is_not_null())
        if n >= width and len(lines) and grid.separator:
            raise FileRefused(Message("table_row_is_too_long", width=width), lines[0])
        if name.casefold() in map(str.casefold, columns):
            raise FileRefused(Message("table_column_appears_twice", column=name), header.line)
        if written or len(lines):
            columns[name] = cells
    return rows["line"], columns


def _typed(
    cells: dict[str, pl.Series], lines: pl.Series, spelling: Spelling, separator: str | None
) -> dict[str, pl.Series]:
    """Convert each column of which every cell can be converted.

    As in any input file, the other columns decide where one is ambiguous.
    """
    typed = {name: unwrapped(trimmed(column)) for name, column in cells.items()}
    dates: dict[str, Dates] = {}
    numbers: dict[str, Numbers] = {}
    for name, column in cells.items():
        distinct = filled(column.unique()).drop_nulls()
        if distinct.is_empty() or _IDENTIFIER_NAME.search(name):
            continue
        is_numeric = are_numbers(distinct).all()
        if distinct.str.to_lowercase().is_in(list(_TRUTH)).all():
            typed[name] = filled(column).str.to_lowercase().replace_strict(_TRUTH, default=None)
        elif (_DATE_NAME.search(name) or not is_numeric) and are_dates(distinct).all():
            if not distinct.str.contains(_TIME_OF_DAY).any():
                dates[name] = Dates.of(column, lines, spelling.date_order != "month_first")
        elif is_numeric and not distinct.str.contains(_IDENTIFIER_CELL).any():
            numbers[name] = Numbers.of(column, lines)
    converted: dict[str, pl.Series] = {}
    for name, days in dates.items():
        order = date_order_detector(spelling.date_order, None).detect(
            days.evidence, (other.evidence for other in dates.values())
        )
        converted[name] = days.read(order, first_year=1970)
    for name, amounts in numbers.items():
        mark = amounts.detector(spelling.decimal_separator, separator).detect(
            amounts.evidence, (other.evidence for other in numbers.values())
        )
        values = amounts.readings[mark]
        is_whole = ((values.round() == values) & (values.abs() < _EXACT_BELOW)).all()
        converted[name] = values.cast(pl.Int64) if is_whole else values
    return typed | {
        name: values
        for name, values in converted.items()
        if values.count() == filled(cells[name]).count()
    }
