"""Recognise files that users write: `date,3M,1Y`, `date,tenor,rate_pct` or `date,rate_pct`."""

import re
from collections.abc import Callable, Collection

from ...schemas.columns import cells_of
from ...schemas.files import FX, RATES, VOLATILITIES
from ...schemas.text import name_key
from ..formats.grid import Grid
from .labels import quoted_tenor
from .layout import DATE_NAMES, PARAMETERS, Layout, Series, place, wide_header

_TENOR_NAMES = {"tenor", "maturity", "term", "expiry", "parameter", "laufzeit"}
_REMARKS = re.compile(r"(?:remark|comment|note|source)s?|bemerkung(?:en)?|kommentar|quelle")
_VALUE_NAMES = {"value", "wert", "kurs", "fixing", "fixingpct", "yieldpct", "spreadpct"} | {
    name_key(alias)
    for schema in (RATES, VOLATILITIES, FX)
    for alias in cells_of(schema.columns["value"]).aliases
}


def _series(name: str) -> Series | None:
    if name_key(name).upper() in PARAMETERS:
        return Series(name_key(name).upper(), "svensson")
    tenor = quoted_tenor(name.removesuffix("(%)").removesuffix("%"))
    return Series(tenor) if tenor else None


def long_or_wide(
    grid: Grid, label_names: Collection[str], series: Callable[[str], Series | None]
) -> Layout | None:
    """Return the layout of a long or a wide table, or None if the grid is neither.

    A long table has one quote in each row, labelled in a column with one of the `label_names`. A
    wide table has one column for each name that `series` recognises.
    """
    for row in grid.head:
        date, label, value = (place(row, n) for n in (DATE_NAMES, label_names, _VALUE_NAMES))
        if date is not None and label is not None and value is not None:
            return Layout("long", row, date, series, (label, value), is_published=False)
    found = wide_header(grid, series, by_content=series is not _series)
    return found and Layout("wide", *found, series, is_published=False)


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid holds dates and plainly named tenors, or else None."""
    if layout := long_or_wide(grid, _TENOR_NAMES, _series):
        below = [row.cells for row in grid.head if row.line > layout.header.line]
        has_tenors = (
            not layout.long or not below or any(_series(row[layout.long[0]]) for row in below)
        )
        return layout if has_tenors else None
    for row in grid.head:
        # A data frame's index has no name.
        first, *rest = row.cells
        if not first and any(rest) and all(map(_series, filter(None, rest))):
            return Layout("wide", row, 0, _series, is_published=False)
    return None


def recognise_single(grid: Grid) -> Layout | None:
    """Return the layout if the grid has a date column and one other, not counting remarks.

    A file with more columns is not accepted, because one of them might tell several series apart.
    """
    for row in grid.head:
        date = place(row, DATE_NAMES)
        others = [cell for n, cell in enumerate(row.cells) if cell and n != date]
        others = [cell for cell in others if not _REMARKS.fullmatch(name_key(cell))]
        if date is None or len(others) != 1 or place(row, _TENOR_NAMES) is not None:
            continue
        if not others[0][0].isdigit():
            return Layout("one series", row, date, {others[0]: Series(None)}.get, None, False)
    return None
