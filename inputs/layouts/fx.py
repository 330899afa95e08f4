"""Recognise FX rates against the euro: the ECB's reference rates, and similar files."""

import re
from dataclasses import replace

from ...schemas.messages.message import Message
from ..file_contents import FileRefused
from ..formats.grid import Grid
from .layout import DATE_NAMES, Layout, Series
from .plain import long_or_wide

_IN_EVERY_ECB_FILE = {"Date", "USD", "JPY", "CZK", "DKK", "GBP", "HUF", "PLN", "SEK", "CHF", "ZAR"}


def _series(name: str) -> Series | None:
    code = re.fullmatch(r"(?:EUR[/ _.-]?)?([A-Z]{3})", name.upper())
    return Series(code[1]) if code and name.lower() not in DATE_NAMES else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid holds FX rates by date, or else None."""
    layout = long_or_wide(grid, ("currency", "ccy", "pair", "währung"), _series)
    for name in layout.header.cells if layout and not layout.long else ():
        if re.fullmatch(r"[A-Z]{3}/?[A-Z]{3}", name) and "USD" in name and not _series(name):
            raise FileRefused(Message("fx_pair_is_not_against_euro", pair=name))
    if layout and _IN_EVERY_ECB_FILE.issubset(layout.header.cells):
        return replace(layout, name="ECB reference rates", is_published=True)
    return layout
