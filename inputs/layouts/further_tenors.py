"""Find the tenors that a table names within longer titles, beside plain ones like 3M."""

import re
from collections import Counter

import polars as pl

from ...schemas.tenor_words import folded
from ...schemas.text import filled
from ..cells.dates import are_dates
from ..cells.numbers import are_numbers
from ..formats.grid import Grid
from .labels import UNIT_WORD, tenor_within
from .layout import PARAMETERS, Layout

_QUOTE_WORDS = (
    "swaps?|irs|deposits?|depo|zero|coupon|spot|par|yields?|rates?|mid|interest|pct|percent"
    "|(?:swap|kassa|nullkupon)?(?:zins|zinsen|zinssatz|satz)|renditen?|taux"
)
_FURTHER_QUOTE_WORDS = {
    "points": "fx|forward|fwd|points?|pips",
    "volatilities": r"vol[as]?|volatilit\w+|implied|atm",
    "spreads": "spreads?|basis|breakeven",
}
_TENOR_WORDS = f"{UNIT_WORD}|on|o|n|overnight|sw|and|und|vs"


def further_tenors(grid: Grid, layout: Layout, kind: str, own_names: str) -> dict[str, str]:
    """Return, by title, the tenors of columns like "Swap 5 years" that a wide layout lacks.

    Apart from its tenor, a title may only name a kind of quote, or use the words of `own_names`,
    which holds the series' name and currency. Titles that share a tenor are left out.
    """
    known = [_QUOTE_WORDS, _TENOR_WORDS, _FURTHER_QUOTE_WORDS.get(kind), *_words(own_names)]
    harmless = re.compile("|".join(filter(None, known)))
    header = layout.header.cells
    labels = {series.label for series in map(layout.series, header) if series}
    takes_plain_tenors = layout.series("10Y") and not layout.long
    if not takes_plain_tenors or None in labels or not labels.isdisjoint(PARAMETERS):
        return {}
    below = grid.cells.filter(pl.col("line") > layout.header.line)
    found = []
    for place, name in enumerate(header):
        if place == layout.date or not name or name[0].isdigit() or layout.series(name):
            continue
        if (tenor := tenor_within(name)) is None or tenor in labels:
            continue
        if not all(map(harmless.fullmatch, _words(name))):
            continue
        cells = filled(below[str(place)]).drop_nulls()
        if (are_numbers(cells) & ~are_dates(cells)).any():
            found.append((name, tenor))
    counts = Counter(tenor for _, tenor in found)
    return {name: tenor for name, tenor in found if counts[tenor] == 1}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", folded(text))
