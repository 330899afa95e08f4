"""A leg's payments as they are seen from a valuation date: what is due, and what it is worth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..numerics.ratios import ratio
from ..portfolio.payments import Leg, Projection
from ..pricers.claims import claim_keys


@dataclass(frozen=True)
class Flows:
    """A leg's payments [position, period] that are still to come, seen from the valuation date."""

    leg: Leg
    market: Market
    spread: Floats

    @cached_property
    def days(self) -> Ints:
        """Return the days from today to each payment, or zero for a past one."""
        days = self.leg.pay - self.market.today
        return np.maximum(days, 0, out=days)

    @cached_property
    def is_due(self) -> Bools:
        """Return whether each payment is still to come."""
        return self.days >= (0 if self.leg.is_margined else 1)

    @cached_property
    def weight(self) -> Floats | Bools:
        """Return each payment's factor exp(-spread t), or zero if it is past."""
        if not self.spread.any():
            return self.is_due
        return self.is_due * np.exp(self.spread_days * (-self.spread / DAYS_PER_YEAR)[:, None])

    @property
    def spread_days(self) -> Ints:
        """Return the days over which the spread discounts each payment."""
        settlement = self.leg.settlement
        if settlement is None:
            return self.days
        return np.maximum(self.leg.pay - settlement.spread_from[:, None], 0)

    @property
    def settles_on(self) -> Days | int:
        """Return the day to which price, accrued interest and yield refer."""
        return self.leg.settlement.day if self.leg.settlement else self.market.today

    @cached_property
    def is_bought(self) -> Bools:
        """Return whether a buyer today would get each payment."""
        return (
            self.leg.pay > self.leg.settlement.day[:, None] if self.leg.settlement else self.is_due
        )

    def at_settlement(self, values: Floats) -> Floats:
        """Convert today's values to invoice amounts at settlement, in the curve's currency."""
        curve, settlement, today = self.leg.curve, self.leg.settlement, self.market.today
        fx = self.market.curve_fx[curve]
        if settlement is None:
            return values / fx
        discount = self.market.discount(curve, settlement.day - today) * fx
        discount *= np.exp(-self.spread * (settlement.day - settlement.spread_from) / DAYS_PER_YEAR)
        return (values - (self.present_values * ~self.is_bought).sum(axis=1)) / discount

    @cached_property
    def times(self) -> Floats:
        """Return the years to each payment as a yield counts them. The leg needs a schedule."""
        assert self.leg.schedule is not None
        return self.leg.schedule.times(self.settles_on)

    @cached_property
    def known(self) -> Floats:
        """Return the principal plus the interest that needs no projection."""
        return self.leg.principal + self.leg.interest

    @cached_property
    def due(self) -> Floats:
        """Return the known payments that are still to come, discounted at the spread only."""
        return self.known * self.weight

    @cached_property
    def discount(self) -> Floats:
        """Return the value in the reporting currency of one unit paid, spread included."""
        curve = self.leg.curve[:, None]
        discount = self.market.discount(curve, self.days)
        discount *= self.market.curve_fx[curve]
        discount *= self.weight
        return discount

    @cached_property
    def projected(self) -> tuple[Ints, Ints, Floats]:
        """Return the position, the claim's key and the amount of each projected payment."""
        projection, today = self.leg.projection, self.market.today
        found: list[tuple[Ints, Ints, Floats]] = [
            (np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))
        ]
        for start, end, amount in projection.parts() if projection else ():
            assert projection
            cells = np.nonzero((amount != 0) & self.is_due)
            curve, index = self.leg.curve[cells[0]], projection.curve[cells[0]]
            keys = claim_keys(
                curve, self.days[cells], index, start[cells] - today, end[cells] - today
            )
            found.append((cells[0], keys, amount[cells] * self.weight[cells]))
        position, keys, amounts = map(np.concatenate, zip(*found, strict=True))
        return position, keys, amounts

    @cached_property
    def cash(self) -> Floats:
        """Return each period's payment, past ones too, with the index at its forward rate."""
        projection = self.leg.projection
        return self.known + projection.cash(self.market) if projection else self.known

    @cached_property
    def bought_cash(self) -> Floats:
        """Return the payments in `cash` that a buyer today would get."""
        return self.cash * self.is_bought

    @cached_property
    def running_rate(self) -> Floats:
        """Return the current period's annual rate on today's balance. It needs a schedule."""
        leg = self.leg
        assert leg.schedule is not None
        at = leg.schedule.running(self.market.today)
        interest = (
            self.cash[at] - leg.principal[at] + (leg.settlement.detached if leg.settlement else 0)
        )
        interest = interest if leg.premium is None else interest - leg.premium[at]
        if leg.earning is None:
            balance = np.einsum("pf,pf->p", leg.principal, self.is_due.astype(float))
        else:
            balance = leg.earning[at]
        return ratio(interest, balance * leg.schedule.fraction[at])

    @cached_property
    def present_values(self) -> Floats:
        """Return each payment's present value in the reporting currency."""
        return self.cash * self.discount if self.leg.projection else self.known_values

    @cached_property
    def known_values(self) -> Floats:
        """Return the present values of the known payments alone."""
        return self.known * self.discount

    def parallel_derivatives(self) -> Floats:
        """Return -dPV/dz and d2PV/dz2 [2, position], for a parallel move of all liquid rates."""
        years, bend = self._log_derivatives(self.leg.curve, self.days)
        total = _weighted(self.known_values, years, bend)
        if projection := self.leg.projection:
            for start, end, amount in projection.parts():
                values = self.present_values - self.known_values
                if projection.reverse is not None:
                    values = Projection(projection.curve, start, end, amount).cash(self.market)
                    values *= self.discount
                first, last = (
                    self._log_derivatives(projection.curve, day - self.market.today)
                    for day in (start, end)
                )
                total += _weighted(values, years + first[0] - last[0], bend + first[1] - last[1])
        return total

    def _log_derivatives(self, curve: Ints, days: Ints) -> tuple[Floats, Floats | float]:
        """Return -d ln P/dz and d2 ln P/dz2 of the discount factors [position, period]."""
        if not self.market.extrapolated:
            return days / DAYS_PER_YEAR, 0.0
        years, bend = self.market.discount_derivatives(curve[:, None], days)
        return years, bend


def _weighted(values: Floats, years: Floats, bend: Floats | float) -> Floats:
    """Return the sums [2, position] of value x years, and of value x (years^2 + bend)."""
    weighted = values * years
    second = np.einsum("pf,pf->p", weighted, years)
    if np.any(bend):
        second += (values * bend).sum(axis=1)
    return np.stack([weighted.sum(axis=1), second])
