"""Which column of a file is which column of a schema."""

from collections.abc import Iterable
from datetime import date

import pandera.polars as pa

from ...schemas.columns import cells_of
from ...schemas.messages.message import Message
from ...schemas.text import name_key
from ..cells.dates import dates_in
from ..file_contents import FileRefused
from ..formats.grid import Grid, Row

_INTEREST_RATES = {"zinssatz", "zinssatzpct", "nominalzins", "sollzins", "zins"}


def find_header(
    grid: Grid,
    schema: pa.DataFrameSchema,
    renamed: dict[str, str],
    computed_from: Iterable[str] = (),
) -> Row | None:
    """The first of the rows that name the most columns, if that is two or more."""
    known = {key for names in _names(schema, renamed) for key, name in names.items() if name}
    known = known.union(map(name_key, computed_from)) - {""}

    def count(row: Row) -> int:
        return len(known.intersection(map(name_key, row.cells)))

    header = max(grid.head, key=count)
    return header if count(header) > 1 else None


def match_columns(
    header: Row, schema: pa.DataFrameSchema, renamed: dict[str, str]
) -> tuple[dict[str, int], list[int]]:
    """Where each column of the schema stands, and where the unknown ones do.

    The settings' mapping comes first, then our own names, then their usual aliases.
    """
    places: dict[str, int] = {}
    unmatched = {n: name_key(cell) for n, cell in enumerate(header.cells) if cell}
    by_tier = _names(schema, renamed)
    for n, cell in enumerate(header.cells):
        if f"column{n + 1}" in by_tier[0] or (n == 0 and not cell and "" in by_tier[0]):
            unmatched[n] = f"column{n + 1}" if f"column{n + 1}" in by_tier[0] else ""
    # In German a Rate is an instalment, so it gives way to a column that names the interest rate.
    if (
        "rate" in unmatched.values()
        and "rate_pct" in schema.columns
        and _INTEREST_RATES.intersection(unmatched.values())
    ):
        del by_tier[2]["rate"]
        by_tier.append(dict.fromkeys(_INTEREST_RATES, "rate_pct"))
    for names in by_tier:
        taken = set(places)
        for n, key in list(unmatched.items()):
            name = names.get(key)
            if name is None or name in taken:
                continue
            if name in places:
                raise FileRefused(
                    Message(
                        "column_appears_twice",
                        column=name,
                        first=header.cells[places[name]],
                        second=header.cells[n],
                    ),
                    header.line,
                )
            del unmatched[n]
            if name:
                places[name] = n
    return places, list(unmatched)


def _names(schema: pa.DataFrameSchema, renamed: dict[str, str]) -> list[dict[str, str]]:
    columns = schema.columns.items()
    return [
        {name_key(theirs): ours for theirs, ours in renamed.items()},
        {name_key(name): name for name in schema.columns},
        {name_key(alias): name for name, column in columns for alias in cells_of(column).aliases},
    ]


def date_of(grid: Grid, header: Row, order: str | None) -> date | None:
    """The one date in the file's name, or else in the first cell above the header that has any."""
    titles = (cell for row in grid.head if row.line < header.line for cell in row.cells)
    days = next(filter(None, (dates_in(text, order) for text in (grid.file_name, *titles))), set())
    return days.pop() if len(days) == 1 else None
