"""Tell the date of a curve from the dates on which its instruments start and mature."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from ...schemas.tenors import read_tenor, tenor_years
from ..cells.dates import Dates, dates_in
from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from .labels import bare_tenor, label_within, unit_named
from .roles import is_named_as
from .table import Column, Table

ISSUE_DATE = (
    r"(?:first)?issued?(?:date|on)?|dateofissue|(?:emission|ausgabe|begebung)s?(?:datum|tag)?"
)
_START = r"(?:start|value|spot)date|start|beginn"
_LONGEST_LAG_DAYS = 7
# A benchmark bond may mature months before or after the tenor that it stands for.
_TOLERANCE_SHARE = 0.2
_SHORTEST_CURVE_DAYS = 60


def are_maturities(dates: Sequence[str | None], tenors: Sequence[str | None]) -> bool:
    """Return whether each date lies about its tenor after one and the same day."""
    pairs = zip(dates, (read_tenor(tenor or "") for tenor in tenors), strict=True)
    rows = [(day, 365.25 * tenor_years(tenor)) for day, tenor in pairs if day and tenor]
    texts, lengths = [day for day, _ in rows], [days for _, days in rows]
    if not rows or 2 * len(set(texts)) <= len(rows):
        return False
    if (span_days := max(lengths) - min(lengths)) < _SHORTEST_CURVE_DAYS:
        return False
    column = Dates.of(pl.Series(texts), pl.int_range(len(rows), eager=True), False)
    for order in ("day_first", "month_first"):
        days = column.read(order, first_year=2000)
        if not days.has_nulls():
            starts = [day.toordinal() - length for day, length in zip(days, lengths, strict=True)]
            if max(starts) - min(starts) <= _TOLERANCE_SHARE * span_days:
                return True
    return False


def without_contract_dates(grid: Grid, table: Table, files: QuoteFiles) -> Table:
    """Return a table less its columns of start dates and maturities, unless they are mapped."""
    dated = [column for column in table.columns if column.holds_dates]
    if not dated or "date" in files.columns.values() or not (tenors := _tenors(table)):
        return table
    is_one_curve = len({*filter(None, tenors)}) == sum(map(bool, tenors))
    dropped = [
        column
        for column in dated
        if (
            are_maturities(column.cells.to_list(), tenors)
            and not _is_past(grid, table, column, files)
        )
        or (is_one_curve and _are_issue_dates(grid, table, column, files))
        or (
            is_one_curve
            and column.is_named(_START)
            and _follows_date_of_file(grid, table, column, files)
        )
    ]
    return replace(table, columns=[column for column in table.columns if column not in dropped])


def _tenors(table: Table) -> list[str | None]:
    """Return the tenor of each row, or an empty list if no column holds tenors."""
    for column, after in zip(table.columns, [*table.columns[1:], None], strict=False):
        if column.holds_numbers and is_named_as(column, "tenor"):
            if after and len(after.distinct) and all(read_tenor(f"1{u}") for u in after.distinct):
                return (column.cells + after.cells).to_list()
            unit = unit_named(column.name) or "Y"
            return [cell and bare_tenor(cell, unit) for cell in column.cells]
        if not (column.holds_numbers or column.holds_dates) and column.holds_tenors:
            return [cell and label_within(cell) for cell in column.cells]
    return []


def _follows_date_of_file(grid: Grid, table: Table, column: Column, files: QuoteFiles) -> bool:
    """Return whether all of a column's dates lie in the week from the date of the name or title."""
    stated = _dates_of_file(grid, table, files)
    return len(stated) == 1 and all(
        any(0 <= (day - min(stated)).days <= _LONGEST_LAG_DAYS for day in dates_in(cell))
        for cell in column.distinct
    )


def _is_past(grid: Grid, table: Table, column: Column, files: QuoteFiles) -> bool:
    """Return whether at least half of a column's dates lie on or before the date of the file."""
    if len(stated := _dates_of_file(grid, table, files)) != 1:
        return False
    past = [max(dates_in(cell), default=date.max) <= min(stated) for cell in column.distinct]
    return 2 * sum(past) >= len(past)


def _are_issue_dates(grid: Grid, table: Table, column: Column, files: QuoteFiles) -> bool:
    """Return whether a column has each bond's day of issue, in a file that states its own date.

    One date for all rows may be the day on which the curve was issued.
    """
    is_of_bonds = column.is_named(ISSUE_DATE) and len(column.distinct) > 1
    return is_of_bonds and len(_dates_of_file(grid, table, files)) == 1


def _dates_of_file(grid: Grid, table: Table, files: QuoteFiles) -> set[date]:
    titles = " | ".join(cell for row in table.above for cell in row.cells)
    return dates_in(grid.file_name, files.date_order) or dates_in(titles, files.date_order)
