"""Describe what positions pay: legs of payments, and pricers for what legs cannot express.

Dates are days since 1970, amounts are in the currency of the discount curve, and a leg's spread is
not yet applied.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.schedules import Schedule
from ..market.snapshot import Market
from ..numerics.sums import sums_to_end
from ..pricers.pricer import Pricer


@dataclass(frozen=True)
class Projection:
    """Floating payments of amount x P(start)/P(end), made on the leg's payment dates.

    P is the discount factor on `curve` [position]. The other arrays are [position, period].
    """

    curve: Ints
    start: Days
    end: Days
    amount: Floats
    reverse: Floats | None = None
    """A further amount, which is multiplied by P(end)/P(start).

    The two amounts together approximate an averaged rate.
    """

    def scaled(self, by: Floats | Bools) -> "Projection":
        reverse = None if self.reverse is None else self.reverse * by
        return replace(self, amount=self.amount * by, reverse=reverse)

    def parts(self) -> list[tuple[Days, Days, Floats]]:
        """Return (first date, second date, amount) for each amount x P(first)/P(second) paid."""
        forward = [(self.start, self.end, self.amount)]
        return forward if self.reverse is None else [*forward, (self.end, self.start, self.reverse)]

    def cash(self, market: Market) -> Floats:
        """Return the payments at today's forward rates."""
        start, end = (
            market.discount(self.curve[:, None], np.maximum(days - market.today, 0))
            for days in (self.start, self.end)
        )
        cash = self.amount * start / end
        return cash if self.reverse is None else cash + self.reverse * end / start


@dataclass(frozen=True)
class Settlement:
    """The settlement of securities whose price, accrued interest and yield are for a later day."""

    day: Days
    spread_from: Days
    """The day to which the spread discounts.

    For a spread that is solved from a price, this is the day on which the price is paid.
    """
    detached: Floats
    """The coupon that is still to be paid, but no longer to a buyer."""


@dataclass(frozen=True)
class Leg:
    """Payments [position, period] after each position's origin, discounted on `curve`."""

    curve: Ints
    pay: Days
    principal: Floats
    interest: Floats
    """The known part of the interest; a floating coupon N (P(start)/P(end) - 1) has its -N here."""
    projection: Projection | None = None
    schedule: Schedule | None = None
    accrued: Floats | float = 0.0
    repricing: tuple[Days, Floats] | None = None
    """The days on which principal reprices, and the amounts. By default it does when repaid."""
    is_margined: bool = False
    """Whether the leg is settled daily, like a future. Then `pay` is today, and is counted."""
    is_estimated: Bools | bool = False
    """Whether a past fixing was estimated from a curve."""
    settlement: Settlement | None = None
    rate: Floats | None = None
    """The annual rate, as a decimal, of a leg that earns interest but has no schedule."""
    earning: Floats | None = None
    """Each period's mean balance, where that is not simply the principal still to be repaid."""
    is_of_option: bool = False
    """Whether these payments are not contractual, but replicate an option's value and delta."""
    is_at_market: bool = False
    """Whether the interest is as stated, and principal that is paid takes the market rate."""

    premium: Floats | None = None
    """The part of `interest` that does not accrue: what a repayment pays beyond par, and what
    stands for a perpetual's later coupons."""

    @property
    def coupons(self) -> Floats:
        """Return the known interest that accrues over its period."""
        return self.interest if self.premium is None else self.interest - self.premium

    def mean_balances(self) -> Floats:
        """Return the balance that earns interest in each period."""
        return sums_to_end(self.principal) if self.earning is None else self.earning

    def repriced_on(self, reset: Days, today: int) -> "Leg":
        """Return the leg with its principal repricing at each position's next reset.

        What is repaid or drawn before that reset keeps its own date.
        """
        is_ahead = self.pay > today
        is_earlier = is_ahead & (self.pay < reset[:, None])
        width = np.flatnonzero(is_earlier.any(axis=0)).max(initial=-1) + 1
        rest = np.einsum("pf,pf->p", self.principal, (is_ahead & ~is_earlier) * 1.0)
        earlier = self.principal[:, :width] * is_earlier[:, :width]
        days = np.column_stack([reset, self.pay[:, :width]])
        return replace(self, repricing=(days, np.column_stack([rest, earlier])))


@dataclass(frozen=True)
class Payments:
    """The legs and the pricers of one chunk of positions."""

    legs: list[Leg] = field(default_factory=list)
    pricers: list[Pricer] = field(default_factory=list)
