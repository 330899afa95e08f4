"""The bonds that can be bought on a date, with their payments and prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ....schemas.arrays import Days, Floats, Ints
from ...conventions.dates import DAYS_PER_YEAR, roll_day_of
from ...numerics.sums import sum_by
from ...portfolio.portfolio import Portfolio
from ...pricers.rejections import Rejection
from ...pricing.chunks import expand
from ...pricing.resolution import resolve
from .basis import Basis, Horizon
from .profile import Profile


@dataclass(frozen=True)
class Offer:
    """The payments of the available bonds, for a notional of 1.

    `bond`, `day`, `amount` and `spread` have one entry for each payment. Bonds are numbered from 0.
    """

    basis: Basis
    rows: Ints
    """The `Portfolio.row` of each bond."""
    bond: Ints
    day: Days
    amount: Floats
    spread: Floats

    def present_values(self, basis: Basis) -> Floats:
        """Return each payment's present value on the date of `basis`, at its bond's spread."""
        years = (self.day - basis.today) / DAYS_PER_YEAR
        return self.amount * basis.discount(self.day) * np.exp(-self.spread * years)

    @cached_property
    def prices(self) -> Floats:
        """Return each bond's dirty price, which includes accrued interest, for a notional of 1."""
        return sum_by(self.bond, self.present_values(self.basis))

    def profile(self, horizon: Horizon | None = None) -> Profile:
        """Return the bonds' values at the horizon, or today, as functions of a shift of rates.

        A payment before the horizon is reinvested at the curve's forward rate, and a later one is
        sold at that rate plus the spread s: w = PV/price x exp(s min(t, T)) / D(T).
        """
        weights = self.present_values(self.basis) / self.prices[self.bond]
        if horizon:
            holding_years = (np.minimum(self.day, horizon.day) - self.basis.today) / DAYS_PER_YEAR
            weights *= np.exp(self.spread * holding_years) * horizon.growth(self.basis)
        days, column = np.unique(self.day, return_inverse=True)
        matrix = csr_array((weights, (self.bond, column)), shape=(len(self.rows), len(days)))
        basis = self.basis
        end, time = (horizon.day, horizon.time(basis)) if horizon else (basis.today, 0.0)
        return Profile(matrix, basis.years(days), time, basis.bend(days, end))

    def with_deposit(self, until: int) -> "Offer":
        """Return the offer plus a deposit at the curve's rate, as a bond whose row is -1."""
        more = {"rows": -1, "bond": len(self.rows), "day": until, "amount": 1.0, "spread": 0.0}
        return replace(self, **{n: np.append(getattr(self, n), one) for n, one in more.items()})


def resolve_bonds(book: Portfolio, basis: Basis, rejections: list[Rejection]) -> Portfolio:
    """Return the bonds with their tenors, par coupons and prices resolved on the purchase date.

    On a stored curve, a bond given by a tenor gets the schedule of the dated bond that it becomes.
    """
    resolved = resolve(book, basis.market, rejections)
    if basis.flat_rate is None:
        return replace(resolved, roll_day=roll_day_of(resolved.maturity))
    return resolved


def offer_of(resolved: Portfolio, basis: Basis, rejections: list[Rejection]) -> Offer:
    """Return the payments of resolved bonds.

    Bonds with no payments left are omitted. Those with a negative payment, or with payments that
    depend on rates, are rejected.
    """
    parts: list[tuple[Ints, Days, Floats, Floats]] = [
        (np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
    ]
    for chunk in expand(resolved, basis.market, rejections):
        book = chunk.book
        if chunk.is_rate_dependent:
            reason = "has payments that depend on rates, and immunisation needs fixed ones"
            rejections.append(Rejection(book.row, "type", reason))
            continue
        for flows in chunk.flows:
            cells = np.nonzero(flows.known * flows.is_due)
            position = cells[0]
            amounts = flows.known[cells] / book.notional[position]
            parts.append((book.row[position], flows.leg.pay[cells], amounts, book.spread[position]))
    row, day, amount, spread = map(np.concatenate, zip(*parts, strict=True))
    if (amount < 0).any():
        reason = "gives a negative payment, and immunisation holds only for bonds with none"
        rejections.append(Rejection(np.unique(row[amount < 0]), "rate_pct", reason))
    keep = ~np.isin(row, row[amount < 0])
    rows, bond = np.unique(row[keep], return_inverse=True)
    return Offer(basis, rows, bond, day[keep], amount[keep], spread[keep])
