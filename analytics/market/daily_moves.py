"""The moves of risk factors from one business day to the next, as far as they were observed."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Days, Floats
from ..conventions.trading_days import is_trading_day
from .factors.block import FactorBlock

MAX_STEP_DAYS = 10
"""Two dates that are further apart than this bound a gap in the history, not a daily move."""
_MAX_HOLIDAYS = 3
"""If a series lacks more business days in a row than this, they are a gap and not holidays."""


class DailyMoves(NamedTuple):
    """The daily moves of some factors and their quality, as arrays [day, factor]."""

    moves: Floats
    """NaN where the series has no quotes."""
    is_interpolated: Bools
    """The series has quotes, but not of this tenor."""
    is_stale: Bools
    """The series has no new quotes since the day before."""

    def between(self, first: int, end: int) -> "DailyMoves":
        """Return a range of rows, with NaN moves in a gap and on the first day after it."""
        moves, is_interpolated, is_stale = (array[first:end] for array in self)
        edges = np.flatnonzero(np.diff(is_stale[:, 0], prepend=False, append=False)).reshape(-1, 2)
        moves = np.array(moves, dtype=float)
        for start, stop in edges[edges[:, 1] - edges[:, 0] > _MAX_HOLIDAYS]:
            moves[start : stop + 1] = np.nan
        return DailyMoves(moves, is_interpolated.astype(bool), is_stale.astype(bool))


def daily_moves(block: FactorBlock, tenors: tuple[str, ...], days: Days) -> DailyMoves:
    """Return one series' moves at these tenors, from each of the days to the next."""
    is_quoted, is_stale = block.series.quotes_tenors(days, tenors), block.is_stale(days)
    moves = block.moves(days[:-1], days[1:], tenors)
    is_interpolated = ~(is_quoted[:-1] & is_quoted[1:])
    return DailyMoves(moves, is_interpolated, np.broadcast_to(is_stale[:, None], moves.shape))


def business_days(lead: FactorBlock, first_day: int) -> Days:
    """Return the lead curve's dates, plus the trading days in its gaps and from `first_day`."""
    days = lead.series.days
    if not len(days):
        return days
    before = np.flatnonzero(np.diff(days) > MAX_STEP_DAYS)
    spans = [range(first_day, days[0]), *map(range, days[before] + 1, days[before + 1])]
    more = [d for span in spans for d in span if is_trading_day(d, lead.currency, lead.calendar)]
    return np.union1d(days, np.array(more, dtype=days.dtype))
