"""What an instrument expands into: legs of payments, and pricers for what they cannot say.

Dates are days since 1970, amounts are in the currency of the discount curve, and a leg's
spread is not yet applied.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.schedules import Schedule
from ..market.snapshot import Market
from ..pricers.pricer import Pricer


@dataclass(frozen=True)
class Projection:
    """Pays amount x P(start)/P(end) on the leg's dates, with P from `curve` [position]."""

    curve: Ints
    start: Days
    end: Days
    amount: Floats
    reverse: Floats | None = None
    """Pays this times P(end)/P(start) too. The two together follow an averaged rate."""

    def scaled(self, by: Floats | Bools) -> "Projection":
        reverse = None if self.reverse is None else self.reverse * by
        return replace(self, amount=self.amount * by, reverse=reverse)

    def parts(self) -> list[tuple[Days, Days, Floats]]:
        """Each pays its amount times P(first date)/P(second date)."""
        forward = [(self.start, self.end, self.amount)]
        return forward if self.reverse is None else [*forward, (self.end, self.start, self.reverse)]

    def cash(self, market: Market) -> Floats:
        """At the forward rates."""
        start, end = (
            market.discount(self.curve[:, None], np.maximum(days - market.today, 0))
            for days in (self.start, self.end)
        )
        cash = self.amount * start / end
        return cash if self.reverse is None else cash + self.reverse * end / start


@dataclass(frozen=True)
class Settlement:
    """Of securities whose price, accrued interest and yield are for a later day."""

    day: Days
    spread_from: Days
    """A spread that is solved from a price discounts to the day on which the price is paid."""
    detached: Floats
    """The coupon that is still to be paid, but no longer to a buyer."""


@dataclass(frozen=True)
class Leg:
    """Payments [position, period] after each position's origin, discounted on `curve`."""

    curve: Ints
    pay: Days
    principal: Floats
    interest: Floats
    """The known part; a floating coupon N (P(start)/P(end) - 1) has its -N here."""
    projection: Projection | None = None
    schedule: Schedule | None = None
    accrued: Floats | float = 0.0
    repricing: tuple[Days, Floats] | None = None
    """When which principal next takes a new rate; by default, when it is repaid."""
    is_margined: bool = False
    """Settled each day, as a future is: `pay` is today, and counts."""
    is_estimated: Bools | bool = False
    """Whether a past fixing was estimated from a curve."""
    settlement: Settlement | None = None
    rate: Floats | None = None
    """Of a leg without a schedule that earns all the same: a year's, as a decimal."""
    earning: Floats | None = None
    """Each period's mean balance, where that is not simply the principal still to be repaid."""
    is_of_option: bool = False
    """These are no payments of a contract, but have the value and delta of an option in it."""
    is_at_market: bool = False
    """Its interest is as it states it, and what it repays or pays out takes the market's rate."""

    def mean_balances(self) -> Floats:
        """Return the balance that earns interest in each period."""
        if self.earning is not None:
            return self.earning
        return np.cumsum(self.principal[:, ::-1], axis=1)[:, ::-1]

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
    """All that the positions of one chunk pay."""

    legs: list[Leg] = field(default_factory=list)
    pricers: list[Pricer] = field(default_factory=list)
