"""Join tenors whose numbers and units stand in two rows, like 3, 6, 1 below Months and Years."""

from dataclasses import replace

from ...schemas.tenor_words import UNITS, folded
from ..formats.grid import Row
from .labels import is_bare
from .table import Column, Table


def with_joined_titles(table: Table) -> Table:
    """Return a table whose titles are whole tenors, if its columns have different units."""
    units = {column: unit for column in table.columns if (unit := _unit_of_bare_title(column))}
    if len(set(units.values())) < 2:
        return table
    columns = [_joined(one, units[one]) if one in units else one for one in table.columns]
    above = [Row(row.line, list(row.cells)) for row in table.above]
    for column in columns:
        for row, title in zip(above, column.titles, strict=False):
            row.cells[column.place] = title
    return replace(table, above=above, columns=columns)


def _unit(title: str) -> str | None:
    return UNITS.get(folded(title).strip("()[]"))


def _unit_of_bare_title(column: Column) -> str | None:
    if sum(map(is_bare, column.titles)) != 1 or not column.holds_numbers:
        return None
    return next(filter(None, map(_unit, (*column.titles, *column.shared))), None)


def _joined(column: Column, unit: str) -> Column:
    titles = (one + unit if is_bare(one) else "" if _unit(one) else one for one in column.titles)
    return replace(column, titles=tuple(titles))
