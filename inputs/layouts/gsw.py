"""Recognise the Federal Reserve Board's fitted Treasury curve (Gürkaynak, Sack, Wright)."""

import re

from ...schemas.tenors import read_tenor
from ..formats.grid import Grid
from .layout import PARAMETERS, Layout, Series, treasury_yield, wide_header
from .timetables import GSW


def _yields(name: str) -> Series | None:
    key = re.fullmatch(r"SVEN(P?)Y(\d\d)", name.upper())
    tenor = key and read_tenor(f"{key[2]}Y")
    if not key or not tenor:
        return None
    return treasury_yield(tenor) if key[1] else Series(tenor, "zero", "continuous", "USD")


def _series(name: str) -> Series | None:
    if name.upper() in PARAMETERS:
        return Series(name.upper(), "svensson", "continuous", "USD")
    return _yields(name)


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is the Federal Reserve's fitted curve, or else None."""
    found = wide_header(grid, _yields)
    name = "Federal Reserve (Gürkaynak, Sack, Wright)"
    return found and Layout(name, *found, _series, timetable=GSW)
