"""Define the balances, payments and income of the banking book, summed by group."""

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


class ShockedIncome(NamedTuple):
    """The income of a constant balance sheet, up to the end of each income period and of a year."""

    scenarios: tuple[str, ...]
    earned: Floats
    """As [group, currency, (unchanged, *scenarios), (*periods, a year)]."""
    variable: Floats
    """The part of that which variable rates earn."""


@dataclass(frozen=True)
class BankingSums:
    """The banking book's arrays by group, which add up over the parts of a book.

    A field is None if no position contributes to it.
    """

    equity_change: Floats | None = None
    """The change in equity [group, (estimate, exact)]. Each live banking book position has one."""
    shock_correction: Floats | None = None
    """The gain in value [group, currency, Basel shock] that shocking a ladder misses.

    The shock's multipliers on behaviour are one source of it.
    """
    risk_free_ladder: CashflowLadder | None = None
    """The ladder that the EU's outlier test shocks in place of the book's own."""
    run_off_spread: Floats | None = None
    """What spreads take off the ladder's payments, as [group, currency, period]."""
    run_off_assumed: Floats | None = None
    """The payments [group, currency, period] that are assumed and not contractual."""
    balances: Floats | None = None
    """The balances and interest [group, currency, field of `Balances`]."""
    own_funds_ladder: CashflowLadder | None = None
    """The ladder of positions that run off without being part of the value."""
    lacking: dict[str, Ints] = field(default_factory=dict)
    """The `Portfolio.row` of each position that lacks a margin, by the reason."""

    def __add__(self, other: "BankingSums") -> "BankingSums":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self)[:-1])
        sums = (a if b is None else b if a is None else a + b for a, b in pairs)
        lacking = self.lacking | other.lacking
        for reason in self.lacking.keys() & other.lacking.keys():
            lacking[reason] = np.concatenate([self.lacking[reason], other.lacking[reason]])
        return BankingSums(*sums, lacking=lacking)
