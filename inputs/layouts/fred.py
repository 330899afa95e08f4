"""Recognise downloads from FRED, the database of the Federal Reserve Bank of St. Louis.

Each column is one series, and is named by the series' id.
"""

import re

from ...schemas.messages.message import Message
from ...schemas.tenors import read_tenor
from ..file_contents import FileRefused
from ..formats.grid import Grid
from .layout import Layout, Series, treasury_yield, wide_header
from .timetables import H15

_BILLS = {"DTB4WK": ("1M", 28), "DTB3": ("3M", 91), "DTB6": ("6M", 182), "DTB1YR": ("1Y", 364)}
_OVERNIGHT = ("SOFR", "EFFR", "DFF")


def _series(name: str) -> Series | None:
    name = name.upper()
    if re.fullmatch(r"GS\d+M?|TB\dMS", name):
        raise FileRefused(Message("fred_series_is_monthly", series=name))
    if name in _BILLS:
        return treasury_yield(*_BILLS[name])
    if name in _OVERNIGHT:
        return Series(None, currency="USD")
    key = re.fullmatch(r"(?:DGS|DFII)(\d+)(MO)?", name)
    tenor = key and read_tenor(key[1] + (key[2] or "Y"))
    return treasury_yield(tenor, is_real=name.startswith("DFII")) if tenor else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is a FRED download, or else None."""
    found = wide_header(grid, _series)
    # A user's own curve may have a column SOFR beside its tenors.
    if found is None or any(map(read_tenor, found[0].cells)):
        return None
    return Layout("FRED", *found, _series, timetable=H15)
