"""Describe where a market data file has its dates and quotes, and what the quotes mean."""

import datetime
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from ...analytics.market.calibration.zero_rates import SVENSSON_PARAMETERS
from ...schemas.text import name_key
from ..cells.dates import are_dates
from ..formats.grid import Grid, Row
from .timetables import Timetable

PARAMETERS = SVENSSON_PARAMETERS
DATE_NAMES = {
    *("date", "asof", "asofdate", "observationdate", "timeperiod", "day", "tradedate"),
    *("fixingdate", "curvedate", "valuationdate", "datum", "stichtag", "tag"),
}


@dataclass(frozen=True)
class Series:
    """One series in a file. A field is None if the publisher does not specify it."""

    # A tenor, a Svensson parameter or, for FX, a currency; None for an index without a tenor.
    label: str | None
    quote: str | None = None
    compounding: str | None = None
    currency: str | None = None
    # For a discount rate, the bill's days to maturity.
    bill_days: int | None = None
    # Whether it is the yield of inflation-indexed bonds.
    is_real: bool = False


class Pick(NamedTuple):
    """A column of quotes to read.

    `name` is an expression for each row's series. `value` and `ask` are column indices. If there is
    an `ask`, then `value` is the bid, and the quote is the mid of the two.
    """

    name: pl.Expr
    value: int
    ask: int | None = None


@dataclass(frozen=True)
class Layout:
    """The positions of the header, the dates and the quotes in a market data file.

    A wide table has one series in each column. A long table has one quote in each row, and `long`
    holds the indices of its label column and its value column. `series` returns what a label means,
    or None for an unknown label.
    """

    name: str
    header: Row
    date: int
    series: Callable[[str], Series | None]
    long: tuple[int, int] | None = None
    # A publisher's file may hold series that are not needed. In a user's file they are mistakes.
    is_published: bool = True
    date_order: str | None = None
    # The last line of any notes between header and data.
    notes_end: int = 0
    missing: tuple[str, ...] = ()
    timetable: Timetable | None = None
    # The columns of quotes of a layout that was inferred from the content, instead of `long`.
    picks: tuple[Pick, ...] = ()
    # The one date of a file that has no column for it.
    day: datetime.date | None = None
    # The lines that hold parameters instead of quotes.
    parameter_lines: tuple[int, ...] = ()
    # The name and the text of each of the chosen curve's parameters.
    parameters: tuple[tuple[str, str], ...] = ()

    @property
    def places_of_quotes(self) -> list[int]:
        """The indices of the columns that hold quotes."""
        if self.long:
            return [self.long[1]]
        cells = enumerate(self.header.cells)
        named = [n for n, name in cells if n != self.date and self.series(name)]
        return [pick.value for pick in self.picks] or named


def place(header: Row, names: Collection[str]) -> int | None:
    """Return the index of the first column that has one of these names, or None.

    A column `Day` comes last, as it holds the weekday if there is a column `Date` too.
    """
    keys = [name_key(cell) for cell in header.cells]
    found = [n for n, key in enumerate(keys) if key in names]
    return min(found, key=lambda n: keys[n] in ("day", "tag"), default=None)


def wide_header(
    grid: Grid, series: Callable[[str], Series | None], by_content: bool = True
) -> tuple[Row, int] | None:
    """Return the first row that names a date column and a series, and that column's index.

    If there is none and `by_content` is set, accept a row of series names that has dates below its
    first cell.
    """
    for row in grid.head:
        date = place(row, DATE_NAMES)
        if date is not None and any(map(series, row.cells)):
            return row, date
    for row, below in pairwise(grid.head if by_content else ()):
        if any(map(series, row.cells[1:])) and not any(map(series, below.cells[1:])):
            is_row, is_below = are_dates(pl.Series([row.cells[0], below.cells[0]]))
            if is_below and not is_row:
                return row, 0
    return None


def treasury_yield(tenor: str, bill_days: int | None = None, is_real: bool = False) -> Series:
    """Return the series of a US constant-maturity yield, which is a semiannual par yield.

    With `bill_days`, the quotes are a bill's discount rates, which are converted to that basis.
    """
    return Series(tenor, "par", "semiannual", "USD", bill_days, is_real)
