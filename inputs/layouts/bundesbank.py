"""Recognise the Deutsche Bundesbank's term structure files, in German or English."""

import re
from itertools import takewhile

from ...schemas.messages.message import Message
from ...schemas.tenors import read_tenor
from ..file_contents import FileRefused
from ..formats.grid import Grid
from .layout import PARAMETERS, Layout, Series
from .timetables import BUNDESBANK

_KEY = re.compile(
    r"BBSIS\.(?P<period>\w)\.I\.(?P<item>ZST|ZAR)\.(?P<measure>\w\w)\.EUR\.\w+\.\w\.\w+\."
    r"(?:R(?P<years>\d\d)(?P<tenths>[\dX])X|_Z)(?:\.(?:\w|_Z))+"
)
_PARAMETERS: dict[str, str] = dict(
    zip(("B0", "B1", "B2", "B3", "T1", "T2"), PARAMETERS, strict=True)
)
# ZST is the term structure itself; ZAR the yields of bonds with annual coupons derived from it.
_QUOTES = {"ZST": "zero", "ZAR": "par"}


def _series(name: str) -> Series | None:
    key = _KEY.fullmatch(name.upper())
    if key is None:
        return None
    if key["period"] != "D":
        raise FileRefused(Message("bundesbank_data_is_monthly"))
    if key["measure"] in _PARAMETERS:
        return Series(_PARAMETERS[key["measure"]], "svensson", "annual", "EUR")
    tenor = key["years"] and read_tenor(f"{key['years']}.{key['tenths'].replace('X', '0')}Y")
    return Series(tenor, _QUOTES[key["item"]], "annual", "EUR") if tenor else None


def recognise(grid: Grid) -> Layout | None:
    """Return the layout if the grid is a Bundesbank download, or else None."""
    for n, header in enumerate(grid.head):
        if any(map(_series, header.cells[1:])):
            notes = takewhile(lambda row: not row.cells[0][:1].isdigit(), grid.head[n + 1 :])
            notes_end = max((row.line for row in notes), default=0)
            return Layout(
                "Deutsche Bundesbank",
                header,
                0,
                _series,
                date_order="day_first",
                notes_end=notes_end,
                timetable=BUNDESBANK,
            )
    return None
