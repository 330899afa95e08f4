"""Find the tenors that a table names within longer titles, beside plain ones like 3M."""

import re

import polars as pl

from ...schemas.text import filled
from ..cells.dates import are_dates
from ..cells.numbers import are_numbers
from ..formats.grid import Grid
from .labels import distinctions, tenor_within
from .layout import PARAMETERS, Layout
from .wide_tables import KINDS_OF_RATE, NO_RATE

_OTHER_FIGURE = re.compile(r"(?i)(?<![a-z])(?:cds|price|kurs|vix|dv01|duration|return)(?![a-z])")
_VOLATILITY = re.compile(r"(?i)(?<![a-z])vol(?:a|s|atilit\w+)?(?![a-z])|swaption")


def further_tenors(grid: Grid, layout: Layout, kind: str, is_plain_curve: bool) -> dict[str, str]:
    """Return, by title, the tenors of columns like "Swap 5 years" that a wide layout lacks.

    A column is left out if the layout has its tenor already, or if its title names another figure.
    A spread or a real yield is another figure only for a plain curve.
    """
    header = layout.header.cells
    labels = {series.label for series in map(layout.series, header) if series}
    takes_plain_tenors = layout.series("10Y") and not layout.long
    if not takes_plain_tenors or None in labels or not labels.isdisjoint(PARAMETERS):
        return {}
    below = grid.cells.filter(pl.col("line") > layout.header.line)
    found = {}
    for place, name in enumerate(header):
        if place == layout.date or not name or name[0].isdigit() or layout.series(name):
            continue
        if (tenor := tenor_within(name)) is None or tenor in labels:
            continue
        is_other = (
            _OTHER_FIGURE.search(name)
            or (kind != "points" and NO_RATE.search(name))
            or (kind != "volatilities" and _VOLATILITY.search(name))
            or (is_plain_curve and KINDS_OF_RATE & distinctions(name))
        )
        cells = filled(below[str(place)]).drop_nulls()
        if not is_other and (are_numbers(cells) & ~are_dates(cells)).any():
            found[name] = tenor
    return found
