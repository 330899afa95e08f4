"""Finds a file's header row, and matches its columns to those of a schema."""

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
    """Return the first row that names the most known columns, or None if none names two."""
    known = {
        key for names in _names_by_priority(schema, renamed) for key, name in names.items() if name
    }
    known = known.union(map(name_key, computed_from)) - {""}

    def count(row: Row) -> int:
        return len(known.intersection(map(name_key, row.cells)))

    header = max(grid.head, key=count)
    return header if count(header) > 1 else None


def match_columns(
    header: Row, schema: pa.DataFrameSchema, renamed: dict[str, str]
) -> tuple[dict[str, int], list[int]]:
    """Return the index of each schema column in the header, and the indices of unknown ones.

    The mapping in the settings has priority, then the schema's names, then their aliases.
    """
    places: dict[str, int] = {}
    unmatched = {n: name_key(cell) for n, cell in enumerate(header.cells) if cell}
    by_priority = _names_by_priority(schema, renamed)
    for n, cell in enumerate(header.cells):
        if f"column{n + 1}" in by_priority[0] or (n == 0 and not cell and "" in by_priority[0]):
            unmatched[n] = f"column{n + 1}" if f"column{n + 1}" in by_priority[0] else ""
    # In German, Rate means instalment, so a column that clearly names the interest rate wins.
    if (
        "rate" in unmatched.values()
        and "rate_pct" in schema.columns
        and _INTEREST_RATES.intersection(unmatched.values())
    ):
        del by_priority[2]["rate"]
        by_priority.append(dict.fromkeys(_INTEREST_RATES, "rate_pct"))
    for names in by_priority:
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


def known_columns(grid: Grid, schema: pa.DataFrameSchema, renamed: dict[str, str]) -> set[str]:
    """Return the schema's columns that a grid's header names, or none if it has no header."""
    header = find_header(grid, schema, renamed)
    return set(match_columns(header, schema, renamed)[0]) if header else set()


def _names_by_priority(schema: pa.DataFrameSchema, renamed: dict[str, str]) -> list[dict[str, str]]:
    """Return three maps to the schema's names: from the settings, from itself, from aliases."""
    columns = schema.columns.items()
    return [
        {name_key(theirs): ours for theirs, ours in renamed.items()},
        {name_key(name): name for name in schema.columns},
        {name_key(alias): name for name, column in columns for alias in cells_of(column).aliases},
    ]


def date_from_name_or_title(grid: Grid, header: Row, order: str | None) -> date | None:
    """Return the date in the file's name, or else in the first title cell that has any.

    Return None if that text holds several dates, or if there is no date.
    """
    titles = grid.titles_above(header)
    days = next(filter(None, (dates_in(text, order) for text in (grid.file_name, *titles))), set())
    return days.pop() if len(days) == 1 else None
