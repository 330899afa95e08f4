"""Describe the interest that an index earns in each period, as a fixed and a projected part."""

from dataclasses import dataclass

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.dates import to_date
from ..conventions.schedules import Schedule
from ..market.snapshot import Market
from ..portfolio.payments import Projection
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import PositionsRejected


@dataclass(frozen=True)
class IndexPeriods:
    """The interest on one unit of notional, which is `known` plus what `projection` pays.

    Arrays are [position, period].
    """

    schedule: Schedule
    known: Floats
    projection: Projection
    is_projected: Bools
    fixed_on: Days
    """The day from which the whole period's rate is known."""
    accrued: Floats
    """The interest accrued up to today, in the periods that have begun."""
    is_estimated: Bools
    """[position]: whether a past fixing was estimated from a curve."""

    def fixed_rates(self) -> Floats:
        """Return the index rate of each period that is not projected, and zero for the others."""
        return self.known * ~self.is_projected / np.maximum(self.schedule.fraction, 1e-9)


def uses_stated_fixing(book: Portfolio, schedule: Schedule, fixed_from: Days) -> Bools:
    """Return whether `fixing_pct` gives the rate of each period, as [position, period].

    It applies to the period that runs on the position's `as_of`, or to a first period that starts
    later but is already fixed.
    """
    as_of, is_there = book[terms.AS_OF][:, None], np.isfinite(book.floating.fixing)[:, None]
    has_begun = np.where(book.start[:, None] > as_of, fixed_from, schedule.start) <= as_of
    return is_there & has_begun & (as_of < schedule.end)


def reject_missing(book: Portfolio, market: Market, rows: Ints, days: Days) -> None:
    """Raise `PositionsRejected` for `rows`, if any, which lack the fixings of `days`."""
    if len(rows):
        rows, first = np.unique(rows, return_index=True)
        names = [market.factors.curves[curve] for curve in book.floating.curve[rows]]
        reasons: list[str] = [
            Message("position_fixing_missing", index=name, day=to_date(day))
            for name, day in zip(names, days[first], strict=True)
        ]
        raise PositionsRejected(rows, terms.FIXING, reasons)
