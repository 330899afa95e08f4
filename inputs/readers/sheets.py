"""Detects the kind of table in a sheet, and selects the sheet of a workbook to read."""

import re
from dataclasses import replace

from ...analytics.instruments.registry import position_table
from ...schemas.files import INCOME, LIMITS, PNL
from ...schemas.messages.message import Message
from ...schemas.schedules import SCHEDULES
from ...schemas.tenors import tenor_years
from ...schemas.text import listed, name_key
from ..file_contents import FileRefused, Notes
from ..file_settings import QuoteFiles, Reading, Spelling
from ..formats.grid import Grid
from ..layouts import fx
from ..layouts.by_content import layout_by_content
from ..layouts.file_tenor import tenor_in_file_name
from ..layouts.labels import tenor_within
from ..layouts.registry import curve_layout
from ..layouts.table import table_in, upright
from ..layouts.tenors_down import tenors_down
from .actus_draft import actus_header
from .column_names import likeliest_header, terms_named
from .headers import known_columns

_KINDS_WITH_CURVE_LAYOUT = ("curves", "volatilities", "fixings")
_MAX_COVER_ROWS = 100
_ALSO_IN_SCHEDULES = {"position_id", "as_of", "desk", "rate_pct"}
"""The columns of a position file that a file of schedules may have too."""


def pick_sheet(grids: list[Grid], kind: str, spelling: Spelling) -> Grid:
    """Return the sheet that the settings name, or the only one with a table of this kind.

    If no sheet fits, return the first. If several fit, refuse the file.
    """
    names = [grid.notes.how.get("sheet", "") for grid in grids]
    if spelling.sheet and any(names):
        fitting = [
            grid
            for grid, name in zip(grids, names, strict=True)
            if name_key(name) == name_key(spelling.sheet)
        ]
        if not fitting:
            raise FileRefused(
                Message("named_sheet_missing", sheet=spelling.sheet, sheets=listed(names, 20))
            )
    elif len(grids) == 1:
        return grids[0]
    else:
        wanted = _KINDS_WITH_CURVE_LAYOUT if kind in _KINDS_WITH_CURVE_LAYOUT else (kind,)
        renamed = spelling.columns if isinstance(spelling, Reading) else {}
        fitting = [grid for grid in grids if kind_by_header(grid, renamed) in wanted]
        fitting = (
            fitting or [grid for grid in grids if kind_by_content(grid) in wanted] or grids[:1]
        )
    if len(fitting) > 1:
        *first_names, last_name = (f"'{grid.notes.how['sheet']}'" for grid in fitting)
        sheets = last_name
        for name in reversed(first_names):
            sheets = Message("sheet_and_sheets", sheet=name, others=sheets)
        table = {"positions": "[sources.NAME]"}.get(kind, f"[{kind}.NAME.files]")
        advice = Message(
            "advice_on_naming_a_sheet", sheet=fitting[0].notes.how["sheet"], table=table
        )
        can_be_set = kind in ("positions", *_KINDS_WITH_CURVE_LAYOUT)
        raise FileRefused(
            Message(
                "several_sheets_fit", sheets=sheets, kind=kind, advice=advice if can_be_set else ""
            )
        )
    if others := [name for grid, name in zip(grids, names, strict=True) if grid is not fitting[0]]:
        fitting[0].notes.how["other sheets"] = f"{', '.join(others)} (not read)"
    if fitting[0] is grids[0] or len(grids[0].cells) > _MAX_COVER_ROWS or _has_numbers(grids[0]):
        return fitting[0]
    return replace(fitting[0], cover=" ".join(cell for row in grids[0].head for cell in row.cells))


def _has_numbers(grid: Grid) -> bool:
    return any(re.fullmatch(r"-?\d*[.,]\d+%?", cell) for row in grid.head for cell in row.cells)


def kind_by_content(grid: Grid) -> str | None:
    """Guess the kind of market data from the cells, for a header with unknown names."""
    file_name, grid = grid.file_name, upright(replace(grid, notes=Notes(), file_name="2000-01-01"))
    if (down := tenors_down(grid, table_in(grid))) and down.is_solvency_curve:
        return "curves"
    try:
        layout = layout_by_content(grid, QuoteFiles(sheet="any"), "volatilities")
    except FileRefused as refusal:
        return "curves" if "NAME.files" in refusal.cause and "dates" not in refusal.cause else None
    rows = grid.cells.tail(20)
    labels = {
        label for pick in layout.picks for label in rows.select(pick.name).to_series().drop_nulls()
    }
    found = {series.label for label in labels if (series := layout.series(label))}
    if any("x" in (label or "") for label in found):
        return "volatilities"
    return None if not found else "curves" if len(found) > 1 else _kind_of_one_series(file_name)


def kind_by_header(grid: Grid, renamed: dict[str, str]) -> str | None:
    """Return the inbox folder that a sheet's header suggests, or None if it is not recognised."""
    positions = known_columns(grid, position_table().schema, renamed)
    if positions == {"as_of", "desk", "currency", "side", "notional"}:
        return "balances"
    is_bare = "position_id" in positions and positions <= _ALSO_IN_SCHEDULES
    if is_bare and len(known_columns(grid, SCHEDULES, {}) - {"desk", "as_of"}) > 2:
        return "schedules"
    if "notional" in positions or "position_id" in positions:
        return "positions"
    if {"measure", "limit"} <= known_columns(grid, LIMITS, {}):
        return "limits"
    if "net_interest_income" in known_columns(grid, INCOME, {}):
        return "income"
    if "pnl" in known_columns(grid, PNL, {}):
        return "pnl"
    layout = curve_layout(grid)
    series = map(layout.series, layout.header.cells) if layout else ()
    if layout and (layout.long or layout.picks or any(one and one.label for one in series)):
        is_volatility = any(name_key(cell).startswith("vol") for cell in layout.header.cells)
        return "volatilities" if is_volatility else "curves"
    terms = terms_named(likeliest_header(grid))
    if ("notional" in terms and len(terms) > 2) or actus_header(grid):
        return "positions"
    if not (layout and layout.is_published) and fx.looks_like_fx(grid):
        return "fx"
    if layout and not any(map(tenor_within, layout.header.cells)):
        return _kind_of_one_series(grid.file_name)
    return "fixings" if layout else None


def _kind_of_one_series(file_name: str) -> str:
    """Tell a point of a curve from an index, whose tenor is never longer than a year."""
    tenor = tenor_in_file_name(file_name)
    return "curves" if tenor and tenor_years(tenor) > 1 else "fixings"
