"""Recognise the sheet with the whole spot curve in the Bank of England's workbooks."""

import re
from dataclasses import replace

from ..file_settings import QuoteFiles
from ..formats.grid import Grid
from .by_content import layout_by_content
from .layout import Layout, Series

_TITLE = re.compile(r"UK (?:implied )?(nominal|real|OIS) spot curve")


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is a Bank of England spot curve, or else None."""
    title = next(filter(None, map(_TITLE.fullmatch, grid.head[0].cells)), None)
    if title is None:
        return None
    layout = layout_by_content(grid, QuoteFiles())

    def series(name: str) -> Series | None:
        inferred = layout.series(name)
        return inferred and Series(
            inferred.label, "zero", "continuous", "GBP", is_real=title[1] == "real"
        )

    return replace(layout, name="Bank of England", series=series, is_published=True)
