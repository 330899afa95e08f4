"""Recognise a table of one date with the tenors down the side, and one curve in each column.

EIOPA publishes its curves so. Between the curves' names and their rates it lists parameters, such
as the ultimate forward rate.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from ...schemas.text import filled, name_key
from ..cells.numbers import are_numbers
from ..formats.grid import Grid, Row, rows_of
from .labels import label_within
from .table import Column, Table, table_in

_KNOWN_PARAMETER = re.compile(
    r"(?:llp|ufr|alpha|cra|va|fsp|llfr)(?:pct|bps?|years)?|coupon\w*|convergence\w*|lastliquid\w*"
    r"|ultimateforward\w*|firstsmoothing\w*|(?:creditrisk|volatility)adj\w*"
)
_LAST_ROWS = 30


class TenorsDown(NamedTuple):
    """A table without its rows of parameters, those rows, and the index of its column of tenors."""

    table: Table
    parameters: list[Row]
    side: int

    @property
    def is_solvency_curve(self) -> bool:
        """Whether it has an ultimate forward rate, as the curves of Solvency II do."""
        return any(_is_ufr(row, self.side) for row in self.parameters)

    @property
    def unknown_rows(self) -> list[str]:
        """The names of the rows that were taken for parameters, but might be quotes."""
        return [row.cells[self.side] for row in self.parameters if not _is_known(row, self.side)]


def tenors_down(grid: Grid, table: Table) -> TenorsDown | None:
    """Return the parts of a table that has a column of tenors and none of dates."""
    columns = [column for column in table.columns if len(column.distinct)]
    if len(columns) < 2 or any(column.holds_dates for column in columns):
        return None
    side = columns[0].place
    if not (columns[0].holds_tenors or columns[0].counts_up):
        return _below_parameters(grid, table, columns)
    above = sorted(table.above)
    names = next(
        (row for row in above if any(row.cells[side + 1 :]) and _has_words(row, side)), None
    )
    parameters = [
        row
        for row in above
        if names and row.line > names.line and row.cells[side] and not _has_words(row, side)
    ]
    parameters = [row for row in parameters if any(row.cells[side + 1 :]) or _is_known(row, side)]
    last = rows_of(grid.cells.filter(pl.col("line") > table.first_line).tail(_LAST_ROWS))
    parameters += [row for row in last if _is_known(row, side)]
    table = _table_without(grid, table, parameters) if parameters else table
    return TenorsDown(table, parameters, side)


def _below_parameters(grid: Grid, table: Table, columns: list[Column]) -> TenorsDown | None:
    """Return the parts of a table in which only a row UFR shows where the tenors stand."""
    for side in (column.place for column in columns):
        parameters = [row for row in grid.head if _is_known(row, side)]
        if any(_is_ufr(row, side) for row in parameters):
            return TenorsDown(_table_without(grid, table, parameters), parameters, side)
    return None


def _table_without(grid: Grid, table: Table, rows: list[Row]) -> Table:
    is_kept = ~pl.col("line").is_in([row.line for row in rows])
    shorter = table_in(replace(grid, cells=grid.cells.filter(is_kept)))
    places = {column.place for column in table.columns}
    return replace(shorter, columns=[one for one in shorter.columns if one.place in places])


def _is_known(row: Row, side: int) -> bool:
    return bool(_KNOWN_PARAMETER.fullmatch(name_key(row.cells[side])))


def _is_ufr(row: Row, side: int) -> bool:
    return name_key(row.cells[side]).startswith(("ufr", "ultimateforward"))


def _has_words(row: Row, side: int) -> bool:
    """Return whether a row has anything but numbers and tenors beside its first cell."""
    if _is_known(row, side):
        return False
    cells = filled(pl.Series(row.cells[side + 1 :], dtype=pl.String)).drop_nulls()
    others = cells.filter(~are_numbers(cells)) if len(cells) else cells
    return not all(len(cell) < 5 and label_within(cell) for cell in others)
