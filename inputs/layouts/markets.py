"""Notice when the columns of a wide table are of different currencies or countries."""

import re
from itertools import combinations

from ...schemas.messages.message import Message
from ...schemas.tenor_words import folded
from ..formats.grid import Grid
from .fx import CURRENCIES
from .labels import label_within, stem
from .layout import Layout

_COUNTRIES = """
    AT austria osterreich; AU australia australien; BE belgium belgien; BR brazil brasilien;
    CA canada kanada; CH switzerland schweiz; CN china; CZ czechia czech tschechien;
    DE germany german deutschland; DK denmark danemark; ES spain spanien; FI finland finnland;
    FR france frankreich; GB UK britain kingdom grossbritannien; GR greece griechenland;
    HU hungary ungarn; IE ireland irland; IN india indien; IT italy italien; JP japan; KR korea;
    MX mexico mexiko; NL netherlands niederlande; NO norway norwegen; NZ zealand neuseeland;
    PL poland polen; PT portugal; RO romania rumanien; SE sweden schweden; TR turkey turkei;
    US USA states"""
_COUNTRY_CODES = {name: one.split()[0] for one in _COUNTRIES.split(";") for name in one.split()}
_CURRENCY_CODES = {code: code for code in CURRENCIES.split()}


def warn_of_several_markets(grid: Grid, layout: Layout) -> None:
    """Warn if a row of titles gives the columns of quotes different currencies or countries."""
    header, places = layout.header.cells, layout.places_of_quotes
    if len(places) < 2:
        return
    last = max(layout.header.line, layout.notes_end)
    rows = [row for row in grid.head if row.line <= last]
    rows += [row for row in grid.head if row.line > last][:1]  # It may be a row of units.
    # The title of a series with its own dates may stand above those.
    dated = [n - 1 for n in places if n and stem(header[n - 1]) == stem(header[layout.date])]
    for row in rows:
        titles = [row.cells[n] for n in sorted({*places, *dated}) if row.cells[n]]
        for codes in (_CURRENCY_CODES, _COUNTRY_CODES):
            named = {title: _named(title, codes) for title in titles}
            others = {row.cells[n] for n in places if row.cells[n] and not named[row.cells[n]]}
            if not all(map(label_within, others)):  # A note, like "Curve, EUR, Collateral, USD".
                continue
            for first, second in combinations(filter(named.get, named), 2):
                if named[first].isdisjoint(named[second]):
                    message = Message("columns_are_of_several_markets", first=first, second=second)
                    grid.notes.warn("assumption", message)
                    return


def _named(title: str, codes: dict[str, str]) -> set[str]:
    """Return the markets that a title names. A code counts only in capitals, as IN is a word."""
    words = re.findall(r"[^\W\d_]+", title)
    return {codes[word] for word in (*words, *map(folded, words)) if word in codes}
