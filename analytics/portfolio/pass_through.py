"""Move the rate of positions without maturity by their share of a move in market rates."""

import numpy as np

from ...schemas.arrays import Floats
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets
from ..conventions.units import PERCENT
from .payments import Leg
from .portfolio import Portfolio


class PassThrough:
    """The interest of a leg whose rate follows its reference rate, for any move of that rate.

    The rate changes by the pass-through of a rise or of a fall times the move, but does not fall
    below the product's floor. The new rate applies from today, or from the end of the lag.
    """

    def __init__(self, leg: Leg, book: Portfolio, today: int) -> None:
        assert leg.schedule is not None
        self._leg, self._up, self._down = leg, np.zeros(len(book)), np.zeros(len(book))
        self._lowest, begin = np.full(len(book), -np.inf), np.full(len(book), today)
        for product, rows in book.by_product(book.responds):
            self._up[rows], self._down[rows] = np.multiply(product.pass_throughs_pct or 0, PERCENT)
            if product.rate_floor_pct is not None:
                room = product.rate_floor_pct * PERCENT - book.fixed.rate[rows]
                self._lowest[rows] = np.minimum(room, 0)
            if product.lag:
                lag_days = tenor_offsets(book.held_on, (product.lag,))[0]
                begin[rows] = max(today, book.held_on + lag_days)
        days = np.maximum(leg.schedule.end - np.maximum(leg.schedule.start, begin[:, None]), 0)
        self._per_unit_of_rate = leg.mean_balances() * days / DAYS_PER_YEAR

    def kinks(self) -> Floats:
        """Return the moves [position, kink] at which the rate changes its slope; NaN for none."""
        has_floor = np.isfinite(self._lowest) & (self._down > 0)
        at_floor = np.where(has_floor, self._lowest, np.nan) / np.maximum(self._down, 1e-9)
        return np.column_stack([np.zeros(len(at_floor)), at_floor])

    def interest(self, move: Floats) -> Floats:
        """Return the interest [position, period] once the reference rate has moved."""
        change = np.maximum(move * np.where(move > 0, self._up, self._down), self._lowest)
        return self._leg.interest + change[:, None] * self._per_unit_of_rate

    def payments(self, move: Floats) -> Floats:
        """Return the principal plus the interest [position, period]."""
        return self._leg.principal + self.interest(move)
