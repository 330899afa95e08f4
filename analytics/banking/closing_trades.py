"""Find the par trades that would close a run-off balance (Benke et al.).

The result risk is how much the cash that closing leaves today changes when par rates move.
"""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..market.snapshot import Market
from ..parameters.banking import CLOSING_TENORS

FIRST_YEAR = CLOSING_TENORS.index("1Y")
"""Earlier trades pay simple interest at maturity, ACT/365F; from here on they pay yearly."""
_MOVES = np.array([0, 100, -100]) * BASIS_POINT


@dataclass(frozen=True)
class ParTrades:
    """One par trade for each period's end, on the reference curve of each currency."""

    ends: Ints
    discounts: Floats
    """Discount factors [currency, period]; 1 for a currency with no curve, and so no position."""
    accruals: Floats
    """The years of interest [trade, period] that each trade pays at each period's end."""

    @classmethod
    def of(cls, market: Market, ends: Ints) -> "ParTrades":
        """Return the trades that mature `ends` days from today."""
        accruals = np.tri(len(ends))
        accruals[:, :FIRST_YEAR] = 0
        short = np.arange(len(ends))[:FIRST_YEAR]
        accruals[short, short] = ends[short] / DAYS_PER_YEAR
        return cls(ends, np.nan_to_num(reference_discounts(market, ends), nan=1), accruals)

    @property
    def rates(self) -> Floats:
        """The par rates [currency, trade]: (1 - D(T)) / sum of accrual x D."""
        return (1 - self.discounts) / (self.discounts @ self.accruals.T)

    def payments(self, rates: Floats) -> Floats:
        """Return the payments [..., trade, period] of one unit of each trade at these rates."""
        return np.eye(len(self.ends)) + rates[..., None] * self.accruals

    def close(self, open_flows: Floats) -> Floats:
        """Return notionals [move, desk, currency, trade] that cancel the open cash flows.

        `open_flows` is [desk, currency, period].

        Only the last trade pays in the last period, so it is fixed first, then the one before.
        The moves of the par rates are 0, +100 and -100 bp.
        """
        payments = self.payments(self.rates + _MOVES[:, None, None])
        notionals = np.linalg.solve(payments.swapaxes(2, 3), -open_flows.transpose(1, 2, 0))
        return notionals.transpose(0, 3, 1, 2)


def reference_curves(market: Market) -> Ints:
    """Return each currency's reference curve or, on a day without it, another of its curves."""
    factors, curves = market.factors, np.zeros(len(market.fx), dtype=int) - 1
    for candidates in (range(len(market.curves)), factors.reference):
        for curve in candidates:
            if market.curves[curve]:
                curves[factors.curve_currency[curve]] = curve
    return curves


def reference_discounts(market: Market, days: Ints) -> Floats:
    """Return the reference curves' discount factors [currency, day], or NaN without a curve."""
    zeros = (market.curves[curve] if curve >= 0 else None for curve in reference_curves(market))
    rates = np.array([zero.at(days) if zero else days * np.nan for zero in zeros])
    return np.exp(rates * days / -DAYS_PER_YEAR)
