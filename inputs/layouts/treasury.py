"""Recognise the US Treasury's daily par yield curve rates."""

from ...schemas.tenors import read_tenor
from ...schemas.text import name_key
from ..formats.grid import Grid
from .layout import Layout, Series, treasury_yield, wide_header
from .timetables import TREASURY

_IN_EVERY_YEAR = {"3mo", "6mo", "1yr", "2yr", "3yr", "5yr", "7yr", "10yr"}


def _series(name: str) -> Series | None:
    tenor = read_tenor(name)
    return treasury_yield(tenor) if tenor else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is a US Treasury download, or else None."""
    found = wide_header(grid, _series)
    if found is None or not _IN_EVERY_YEAR.issubset(map(name_key, found[0].cells)):
        return None
    name = "US Treasury par yield curve"
    return Layout(name, *found, _series, date_order="month_first", timetable=TREASURY)
