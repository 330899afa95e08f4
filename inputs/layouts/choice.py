"""Choose between a publisher's layout, a plain one, and one that is inferred from the content."""

import re
from dataclasses import replace
from itertools import pairwise

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import listed, name_key
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from .by_content import layout_by_content
from .contract_dates import are_maturities
from .further_tenors import further_tenors
from .layout import Layout
from .registry import curve_layout
from .roles import yield_beside
from .table import Column

_AXIS = re.compile(r"(?i)underlying|strike|offset|moneyness|tenor|tail|expir")


def choose_layout(
    grid: Grid, files: QuoteFiles, kind: str, needs_tenors: bool, own_names: str
) -> Layout:
    """Return the layout in which to read a file of quotes.

    A publisher's layout is used if it matches, and our own if it covers what the file holds.
    Otherwise the layout is inferred from the content.
    """
    kind = "spreads" if kind == "curves" and not needs_tenors else kind
    known = None if files.columns else curve_layout(grid)
    if known and not known.is_published and _only_seems_plain(grid, known, kind):
        known = None
    if known is None or (files.column and _may_have_column(grid, known, files.column)):
        return layout_by_content(grid, files, kind)
    if files.column:
        grid.notes.warn("source_convention", Message("named_column_unused", column=files.column))
    others = [cell for n, cell in enumerate(known.header.cells) if cell and n != known.date]
    if known.long:
        others = [cell for cell in others if known.header.cells.index(cell) not in known.long]
    unread = [name for name in others if not ((found := known.series(name)) and found.label)]
    has_axes = kind == "volatilities" and any(_AXIS.search(name) for name in unread)
    is_single = needs_tenors and not known.long and unread == others
    if known.is_published or not (has_axes or is_single):
        return _with_further_tenors(grid, known, kind, own_names)
    try:
        return layout_by_content(grid, files, kind)
    except FileRefused:
        if has_axes:
            raise
        return known


def _only_seems_plain(grid: Grid, known: Layout, kind: str) -> bool:
    """Return whether a plain layout would take the wrong columns.

    Its dates may be maturities, a spread or a price may stand beside the rate, or tenors may be
    merged titles.
    """
    below = [row.cells for row in grid.head if row.line > known.header.line]
    if known.long:
        quote, *after = map(name_key, known.header.cells[known.long[1] :])
        if kind == "curves" and quote == "spreadpct" and {"ratepct", "yieldpct"} & set(after):
            return True
        if kind == "curves" and _takes_prices(known, below):
            return True
        dates, tenors = ([row[n] for row in below] for n in (known.date, known.long[0]))
        return are_maturities(dates, tenors)
    if not below or any(map(str.isdigit, "".join(below[0]))):
        return False
    titles = zip(pairwise(known.header.cells), below[0][1:], strict=True)
    return any(known.series(left) and lower and not upper for (left, upper), lower in titles)


def _takes_prices(known: Layout, below: list[list[str]]) -> bool:
    """Return whether a long layout takes a column of prices, although there is one of yields."""
    columns = [
        Column(n, (title,), pl.Series([row[n] for row in below], dtype=pl.String))
        for n, title in enumerate(known.header.cells)
    ]
    return yield_beside(columns[known.places_of_quotes[0]], columns) is not None


def _with_further_tenors(grid: Grid, known: Layout, kind: str, own_names: str) -> Layout:
    """Return a layout that also reads columns like "Swap 5 years" beside plain tenors."""
    tenors = further_tenors(grid, known, kind, own_names)
    if not tenors:
        return known
    # A title unlike its neighbours may belong to another curve.
    titles, labels = listed([*tenors]), listed([*tenors.values()])
    grid.notes.warn("assumption", Message("titles_read_as_tenors", columns=titles, tenors=labels))
    return replace(known, series=lambda name: known.series(tenors.get(name) or name))


def _may_have_column(grid: Grid, known: Layout, title: str) -> bool:
    """Return whether the setting `column` concerns a file. One with plain tenors may lie beside."""
    has_tenors = known.long or any(
        one and one.label for one in map(known.series, known.header.cells)
    )
    titles = {name_key(cell) for row in grid.head for cell in row.cells}
    return not (has_tenors or known.is_published) or name_key(title) in titles
