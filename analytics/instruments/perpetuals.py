"""Bonds that are never repaid. About 150 years of coupons are listed, and the rest is summed."""

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Days, Floats, Ints
from ...schemas.messages.message import Message
from ...schemas.tenors import MAX_YEARS
from ..conventions.cycles import MONTHLY, WEEKS_A_YEAR
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from .definition import Rule, first_given

HAS_NO_END = pl.col("has_no_end")
"""The column of checked rows that marks perpetuals, whose `maturity_date` is `LAST_LISTED`."""
_LEAP_CYCLE_YEARS = 4
_FIRST = first_given(terms.FIRST_COUPON, terms.START)
_IN_WEEKS = pl.max_horizontal(terms.FREQUENCY.value, terms.FLOAT_FREQUENCY.value) > MONTHLY
_CYCLES = (terms.AS_OF.value.dt.year() + MAX_YEARS - 1 - _FIRST.dt.year()) // _LEAP_CYCLE_YEARS
LAST_LISTED = _FIRST.dt.offset_by(
    pl.when(_IN_WEEKS)
    .then(pl.format("{}w", _CYCLES * _LEAP_CYCLE_YEARS * WEEKS_A_YEAR))
    .otherwise(pl.format("{}y", _CYCLES * _LEAP_CYCLE_YEARS))
)
"""A coupon date of a perpetual that is nearly as far off as any payment can be."""
PERPETUAL_RULES = tuple(
    Rule(term, HAS_NO_END & holds, reason)
    for term, holds, reason in (
        (terms.START, _FIRST.is_null(), Message("perpetual_needs_coupon_date")),
        (terms.FREQUENCY, terms.FREQUENCY.value == 0, Message("perpetual_needs_coupons")),
        (terms.AMORTISATION, terms.AMORTISATION.value != "bullet", Message("perpetual_repaid")),
        (terms.LAST_COUPON, terms.LAST_COUPON.is_given, Message("perpetual_repaid")),
    )
)

LOWEST_RATE = 0.0025
"""At a lower discount rate, most of a perpetual's value would lie beyond its listed coupons."""
_SPACING_YEARS = 25


class Tail:
    """All coupons of some perpetuals after the last listed one. Arrays are [position, period].

    The last four years repeat for ever, each time discounted by the factor Q of those years. If
    their coupons are worth B at their end, all later ones are worth B Q/(1 - Q) then. The rate
    behind Q is the forward rate plus the spread, or the current yield of a position with a price.
    """

    def __init__(
        self, book: Portfolio, market: Market, pay: Days, coupons: Floats, balance: Floats
    ) -> None:
        days, self._balance = np.maximum(pay - market.today, 0), balance[:, None]
        years = np.maximum((days - days[:, -1:]) / DAYS_PER_YEAR, -3 * _SPACING_YEARS)
        self._years, price = years, book[terms.PRICE][:, None]
        since = self._nearest(_LEAP_CYCLE_YEARS - 0.005)
        self._length = length = -years[since]
        is_repeated = years > -length
        count, coupons = is_repeated.sum(axis=1, keepdims=True), coupons * is_repeated
        cost = np.where(self._balance == 0, np.inf, self._balance * np.nan_to_num(price, nan=1))
        current = np.log1p(np.maximum(coupons.sum(axis=1, keepdims=True) / cost, 0) / count)
        discount = market.discount(book.curve[:, None], days)
        logs = np.log(discount / discount[:, -1:]) - book.spread[:, None] * years
        # What one unit of each day has grown to by the last one.
        self._growth = np.exp(np.where(np.isnan(price), logs, -current * count / length * years))
        self._gain = self._growth[since] - 1
        rate = np.log1p(self._gain) / length
        self.is_too_long = (rate[:, 0] < LOWEST_RATE) & (balance != 0)
        self._factor = np.exp(-np.maximum(rate, LOWEST_RATE) * length)
        self._worth = coupons * self._growth * self._factor / (1 - self._factor)

    def _nearest(self, years_back: float) -> tuple[Ints, Ints]:
        """Return the cells [position, 1] of the payments so many years before the last one."""
        period = np.abs(self._years + years_back).argmin(axis=1)
        return np.arange(len(period))[:, None], period[:, None]

    def as_one_payment(self) -> Floats:
        """Return their value beyond par, as a premium on the last day.

        That is the value of what they pay beyond the discount rate, so a floater that pays that
        rate has no premium, however low it is.
        """
        premium, repeats = np.zeros(self._years.shape), self._factor / (1 - self._factor)
        premium[:, -1] = self._worth.sum(axis=1) - (self._balance * self._gain * repeats)[:, 0]
        return premium

    def as_three_payments(self) -> Floats:
        """Return premiums on the last day and two earlier ones, with their value beyond par.

        Together with the principal, these have the later coupons' duration and convexity too. The
        n-th repetition lies n lengths later, and has the weight (1 - Q) Q^(n - 1).
        """
        years, length, factor = self._years, self._length, self._factor
        later, later_squared = length / (1 - factor), length**2 * (1 + factor) / (1 - factor) ** 2
        value, first, second = (
            (self._worth * power).sum(axis=1, keepdims=True)
            for power in (1, years + later, years**2 + 2 * years * later + later_squared)
        )
        premium, cells = (
            np.zeros(years.shape),
            [self._nearest(n * _SPACING_YEARS) for n in range(3)],
        )
        for number, cell in enumerate(cells):
            own, one, other = (years[cells[(number + n) % 3]] for n in range(3))
            worth = (second - (one + other) * first + one * other * value) / (own - one)
            premium[cell] = worth / (own - other) / self._growth[cell]
        premium[:, -1:] -= self._balance
        return premium
