"""What an index earns in each period: as far as it is fixed, and as far as a curve projects it."""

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
    """One unit earns `known`, and what `projection` pays. Arrays are [position, period]."""

    schedule: Schedule
    known: Floats
    projection: Projection
    is_projected: Bools
    fixed_on: Days
    """The day from which the whole period's rate is known."""
    accrued: Floats
    """Up to today, in the periods that have begun."""
    is_estimated: Bools
    """[position]."""

    def fixed_rates(self) -> Floats:
        """The index rate of each period that is not projected."""
        return self.known * ~self.is_projected / np.maximum(self.schedule.fraction, 1e-9)


def is_given(book: Portfolio, schedule: Schedule, fixed_from: Days) -> Bools:
    """`fixing_pct` belongs to the period that runs on the position's own date, or to a first
    period that is fixed by then.
    """
    as_of, is_there = book[terms.AS_OF][:, None], np.isfinite(book.floating.fixing)[:, None]
    has_begun = np.where(book.start[:, None] > as_of, fixed_from, schedule.start) <= as_of
    return is_there & has_begun & (as_of < schedule.end)


def reject_missing(book: Portfolio, market: Market, rows: Ints, days: Days) -> None:
    """Raise `PositionsRejected` for positions that lack the fixing of a day, if there are any."""
    if len(rows):
        rows, first = np.unique(rows, return_index=True)
        names = [market.factors.curves[curve] for curve in book.floating.curve[rows]]
        reasons = [
            Message("position_fixing_missing", index=name, day=to_date(day))
            for name, day in zip(names, days[first], strict=True)
        ]
        raise PositionsRejected(rows, terms.FIXING, reasons)
