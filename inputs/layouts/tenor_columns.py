"""Tell a table's column of tenors from row numbers, and from the tenors of a table beside it."""

from dataclasses import replace
from itertools import pairwise

from ..file_settings import QuoteFiles
from .labels import unit_named
from .roles import is_named_as
from .table import Column, Table

_ROW_NUMBER = r"(?:lfd|row|line|serial|s|sl)?(?:nr|no|num|nummer|number|nº)|id|idx|row|zeile|pos"


def with_own_tenors(table: Table, files: QuoteFiles) -> Table:
    """Return a table without dates, less the columns that might be mistaken for its tenors.

    Of several tables side by side, the one that holds the chosen quotes is kept. If none is chosen,
    all quotes are kept, so that the refusal can list them.
    """
    if any(column.holds_dates for column in table.columns):
        return table
    columns = [column for column in table.columns if len(column.distinct)]
    chosen = [*filter(None, [files.column]), *(name for name, to in files.columns.items() if to)]
    named = [column for column in columns if any(map(column.is_below_title, chosen))]
    counters = [one for one, after in pairwise(columns) if _numbers_the_rows(one, after)]
    dropped = [column for column in counters if not any(map(column.has_name, chosen))]
    parts = _side_by_side([column for column in columns if column not in dropped])
    if len(parts) > 1:
        named = named if chosen else [one for one in columns if is_named_as(one, "value", "bid")]
        own = [part for part in parts if any(column in named for column in part[1:])]
        if len(own) == 1:
            dropped += [column for part in parts if part is not own[0] for column in part]
        else:
            dropped += [part[0] for part in parts[1:]]
    return replace(table, columns=[column for column in table.columns if column not in dropped])


def _numbers_the_rows(column: Column, after: Column) -> bool:
    """Return whether a column counts 1, 2, 3, and its title or its neighbour shows that it must."""
    if not column.counts_rows or is_named_as(column, "tenor"):
        return False
    is_titled = column.name == "#" or column.is_named(_ROW_NUMBER)
    return is_titled or (is_named_as(after, "tenor") and after.counts_up)


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    """Split the columns into tables. Each but the first begins with its column of tenors."""
    parts: list[list[Column]] = [[]]
    has_tenors = has_quotes = False
    for column, after in zip(columns, [*columns[1:], None], strict=False):
        part = parts[-1]
        has_gap = bool(part) and column.place > part[-1].place + 1
        is_text = column.holds_tenors and not column.holds_numbers
        is_side = is_text or _holds_bare_tenors(column, has_gap, is_first=not has_tenors)
        # In "Tenor, Rate, Days, Factor" the days only restate the tenor.
        restates = bool(part) and part[0].holds_tenors and not (is_text or has_gap)
        if is_side and has_quotes and after and after.holds_numbers and not restates:
            parts.append([column])
            has_quotes = False
        else:
            part.append(column)
            has_quotes |= has_tenors and column.holds_numbers and not is_side
        has_tenors |= is_side
    return parts


def _holds_bare_tenors(column: Column, has_gap: bool, is_first: bool) -> bool:
    """Return whether a column's numbers are tenors. Rates may rise too, so that is not enough."""
    if not column.holds_numbers:
        return False
    if is_named_as(column, "tenor"):  # So is "Term premium".
        is_plain = column.is_named("tenor|term|maturity") or unit_named(column.name) is not None
        return is_first or has_gap or is_plain or column.holds_usual_tenors
    return (is_first and column.counts_up) or (has_gap and column.holds_usual_tenors)
