"""Recognise the Federal Reserve Board's H.15 release, from its Data Download Program."""

import re

from ...schemas.messages.message import Message
from ...schemas.tenors import read_tenor
from ..file_contents import FileRefused
from ..formats.grid import Grid
from .layout import Layout, Series, treasury_yield, wide_header
from .timetables import H15

_KEY = re.compile(
    r"(?:H15/H15/)?RIF(?:LGFC(?P<yield>[MY]\d\d)(?P<real>_XII)?|SGFS(?P<bill>[WMY]\d\d))_N\.(\w+)"
)
_BILLS = {"W04": ("1M", 28), "M03": ("3M", 91), "M06": ("6M", 182), "Y01": ("1Y", 364)}
_PERIODS = {"M": Message("h15_monthly"), "W": Message("h15_weekly"), "A": Message("h15_annual")}


def _series(name: str) -> Series | None:
    key = _KEY.fullmatch(name.upper())
    if key is None:
        return None
    if period := _PERIODS.get(key[4][0]):
        raise FileRefused(Message("h15_data_is_not_daily", period=period))
    if key["bill"]:
        return treasury_yield(*_BILLS[key["bill"]]) if key["bill"] in _BILLS else None
    tenor = read_tenor(key["yield"])
    return treasury_yield(tenor, is_real=bool(key["real"])) if tenor else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is an H.15 download, or else None."""
    found = wide_header(grid, _series)
    return found and Layout("Federal Reserve H.15", *found, _series, missing=("NC",), timetable=H15)
