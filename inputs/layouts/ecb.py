"""Recognise the ECB's yield curves, in the long and the wide form of its data portal."""

import re

from ...schemas.tenors import read_tenor
from ..formats.grid import Grid
from .layout import PARAMETERS, Layout, Series, place, wide_header
from .timetables import ECB

_KEY = re.compile(r"\bYC\.B\.U2\.EUR\.4F\.\w+\.SV_C_YM\.(\w+)")


def _series(name: str) -> Series | None:
    key = _KEY.search(name.upper())
    if key is None:
        return None
    if key[1] in PARAMETERS:
        return Series(key[1], "svensson", "continuous", "EUR")
    kind, _, maturity = key[1].partition("_")
    tenor = read_tenor(maturity)
    if tenor and kind == "SR":
        return Series(tenor, "zero", "continuous", "EUR")
    return Series(tenor, "par", None, "EUR") if tenor and kind == "PY" else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is an ECB yield curve, or else None."""
    for header, row in zip(grid.head, grid.head[1:], strict=False):
        key, date, value = (place(header, [name]) for name in ("key", "timeperiod", "obsvalue"))
        if key is None or date is None or value is None:
            continue
        if _KEY.match(row.cells[key].upper()):
            return Layout(
                "ECB yield curve, long", header, date, _series, (key, value), timetable=ECB
            )
    found = wide_header(grid, _series)
    return found and Layout("ECB yield curve, wide", *found, _series, timetable=ECB)
