"""What the banking book gathers from its positions."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..pricing.ladder import CashflowLadder


class Balances(NamedTuple):
    """A year's interest by source, and the balances behind it."""

    asset_margin: Floats
    liability_margin: Floats
    own_funds_and_fixed_assets: Floats
    transformation_result: Floats
    unassigned: Floats
    balance: Floats
    own_funds: Floats
    closing_result: Floats
    positions_without_market_rate: Floats

    @property
    def net_interest_income(self) -> Floats:
        margins = self.asset_margin + self.liability_margin + self.own_funds_and_fixed_assets
        return margins + self.transformation_result + self.unassigned


@dataclass(frozen=True)
class LedgerSums:
    """Arrays by group that add up over the parts of a book; None where no position has any."""

    equity_change: Floats | None = None
    """[group, (estimate, exact)]. Every live position of the banking book has one."""
    shock_correction: Floats | None = None
    """[group, currency, Basel shock]: the gain in value that shocking a ladder does not show, as
    from the shock's multipliers on behaviour."""
    risk_free_ladder: CashflowLadder | None = None
    """What the EU's outlier test shocks in place of the book's own ladder."""
    run_off_spread: Floats | None = None
    """[group, currency, period]: the part of a payment that a spread takes off its weight."""
    run_off_assumed: Floats | None = None
    """[group, currency, period]: the part of a payment that is assumed."""
    balances: Floats | None = None
    """[group, currency, field of `Balances`]."""
    income: Floats | None = None
    """[group, currency, (unchanged, *scenarios), period]: earned up to each period's end."""
    variable_income: Floats | None = None
    """The part of that which variable rates earn."""
    own_funds_ladder: CashflowLadder | None = None
    """What runs off without being part of the value."""
    lacking: dict[str, Ints] = field(default_factory=dict)
    """Positions, by `Portfolio.row`, under the reason why they lack a margin."""

    def __add__(self, other: "LedgerSums") -> "LedgerSums":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self)[:-1])
        sums = (a if b is None else b if a is None else a + b for a, b in pairs)
        lacking = {
            reason: np.concatenate(
                [of[reason] for of in (self.lacking, other.lacking) if reason in of]
            )
            for reason in self.lacking | other.lacking
        }
        return LedgerSums(*sums, lacking=lacking)
