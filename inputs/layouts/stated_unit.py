"""Find out whether a file of rates says that they are in basis points."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import filled, name_key
from ..file_contents import FileRefused
from ..file_settings import QuoteFiles
from ..formats.grid import Grid, Row, rows_of
from .layout import Layout

_BP = (
    r"(?:basis[- _]?(?:p(?:oi?n?ts?|unkte?[nr]?|unten))|baspunkter|points? de base|punti base"
    r"|puntos b[aá]sicos|pontos[- ]base|(?<![a-z])(?!(?-i:BP) \w)(?:bps?|b\.p\.)(?![a-z]))"
)
_PERCENT = r"(?:%|per ?cent|prozent|(?<![a-z])pct)"
_NAMES_BP = re.compile(_BP, re.IGNORECASE)
_NO_UNIT = re.compile(rf"(?i)\d[ _]?{_BP}|{_PERCENT}")
"""Matches an amount like +100 bp, and a text that names percent as well."""
_OF_OTHER_FIGURES = re.compile(
    r"(?i)change|chg|diff|shock|shift|stress|adjust|[aä]nderung|varia|bid.{1,3}(?:ask|offer)"
    r"|\b(?:cra|va)\b|round|nearest|accura|precision|genau|gerundet|(?:source|quelle): ?bp"
)
_FOOTNOTE_ROWS = 10
_USUAL_RATES_PCT, _HIGHEST_RATES_PCT = 20, 75
_UNIT_COLUMN = re.compile(r"unit\w*|einheit|unité|unidad")


def with_stated_unit(
    grid: Grid, layout: Layout, files: QuoteFiles, are_rates: bool
) -> tuple[Layout, QuoteFiles]:
    """Return the layout without a row of units, and the settings with the file's own unit.

    A unit in the settings takes precedence. A file in which only some quotes are in basis points
    is refused. If the quotes `are_rates`, and not spreads, their size may overrule a title.
    """
    if layout.is_published:
        return layout, files
    last = max(layout.header.line, layout.notes_end)
    below = next((row for row in grid.head if row.line > last), None)
    if below and _is_row_of_units(below, layout):
        layout, last = replace(layout, notes_end=below.line), below.line
    rows = [row for row in grid.head if row.line <= last and row.line not in layout.parameter_lines]
    if files.unit or not rows:
        return layout, files
    places = layout.places_of_quotes
    widest = max(map(_width, rows))
    of_units = rows[-1] if _is_row_of_units(rows[-1], layout) else None
    notes = [row for row in rows if _width(row) < min(widest, 3) and row is not of_units]
    header = [row for row in rows if row not in notes]
    titles = [", ".join(filter(None, (row.cells[n] for row in header))) for n in places]
    if not layout.picks and len(titles) == 1 and _NO_UNIT.search(titles[0]):
        titles = [_NAMES_BP.sub("", titles[0])]  # It names a single series, like Prime + 50bp.

    def fits(text: str) -> bool:
        return not (are_rates and _look_like_percent(grid, last, places, text))

    if stated := _in_columns(titles) or _in_columns(_units_in_rows(grid, header, last, files)):
        grid.notes.how["unit"] = f"basis points, from '{stated}'"
    elif not _in_notes(grid, notes, titles, min(places, default=0), fits):
        _warn_of_footnote(grid, last, titles, fits)
        return layout, files
    return layout, files.model_copy(update={"unit": "bp"})


def _look_like_percent(grid: Grid, last_title: int, places: list[int], text: str) -> bool:
    """Return whether rates are too small for the basis points that a text mentions.

    A text that names spreads may well mean only those, so it needs larger numbers to be believed.
    """
    cells = grid.cells.filter(pl.col("line") > last_title).select(map(str, places))
    whole = pl.all().str.extract(r"^\W*?(\d+)(?:[.,]\d+)?\W*$").cast(pl.Float64)
    bound = _HIGHEST_RATES_PCT if re.search("(?i)spread", text) else _USUAL_RATES_PCT
    return not any((column >= bound).any() for column in cells.select(whole))


def _warn_of_footnote(
    grid: Grid, last_title: int, titles: list[str], fits: Callable[[str], bool]
) -> None:
    """Warn of a line below the table that may give basis points as the unit of the quotes."""
    if any(re.search(f"(?i){_PERCENT}", title) for title in titles):
        return
    for row in rows_of(grid.cells.tail(_FOOTNOTE_ROWS)):
        text = "".join(row.cells)
        is_note = row.line > last_title and _width(row) == 1 and _NAMES_BP.search(text)
        if is_note and not (_NO_UNIT.search(text) or _OF_OTHER_FIGURES.search(text)) and fits(text):
            grid.notes.warn("assumption", Message("footnote_mentions_basis_points", note=text))
            return


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_row_of_units(row: Row, layout: Layout) -> bool:
    """Return whether a row names basis points, and has words in the place of a date and quotes."""
    units = [row.cells[place] for place in layout.places_of_quotes]
    has_digits = re.search(r"\d", "".join([row.cells[layout.date], *units]))
    return any(units) and any(map(_NAMES_BP.search, row.cells)) and not has_digits


def _units_in_rows(grid: Grid, header: list[Row], last_title: int, files: QuoteFiles) -> list[str]:
    """Return the different cells of a column of units, as in SDMX files."""
    for place, name in (pair for row in header for pair in enumerate(row.cells)):
        if _UNIT_COLUMN.fullmatch(name_key(name)):
            cells = filled(grid.cells.filter(pl.col("line") > last_title)[str(place)])
            units = cells.drop_nulls().unique(maintain_order=True).to_list()
            # Which of several units remains after `where` is not known yet.
            if any(map(_NAMES_BP.search, units)) and not (files.where and len(units) > 1):
                return [unit for unit in units if unit != name]
    return []


def _in_columns(titles: list[str]) -> str | None:
    """Return the first title if all name basis points as their unit. Refuse any that is unclear."""
    title = next(filter(_NAMES_BP.search, titles), None)
    if title and not all(_NAMES_BP.search(one) and not _NO_UNIT.search(one) for one in titles):
        raise FileRefused(Message("unit_of_quotes_is_unclear", title=title))
    return title


def _in_notes(
    grid: Grid, notes: list[Row], titles: list[str], first_quote: int, fits: Callable[[str], bool]
) -> bool:
    """Return whether a line above the table gives basis points as the unit of the quotes.

    Warn either way if a line mentions them, as it may speak of something else.
    """
    texts = [(" ".join(filter(None, row.cells)), row) for row in notes]
    found = [(text, row) for text, row in texts if _NAMES_BP.search(text)]
    names_percent = any(re.search(f"(?i){_PERCENT}", title) for title in titles)
    if not found or names_percent:
        return False
    is_unit = not any(_NO_UNIT.search(text) for text, _ in texts) and all(
        any(row.cells[: first_quote + 1]) and not _OF_OTHER_FIGURES.search(text) and fits(text)
        for text, row in found
    )
    title = found[0][0]
    grid.notes.warn(
        "assumption",
        Message("quotes_taken_as_basis_points", title=title)
        if is_unit
        else Message("quotes_taken_as_percent", title=title),
    )
    return is_unit
