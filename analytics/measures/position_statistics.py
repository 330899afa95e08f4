"""Define a priced portfolio that also has the figures from a pass over its payments."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..pricing.priced_portfolio import PricedPortfolio
from .durations import Money, PositionFigures


@dataclass(frozen=True)
class PortfolioWithFigures(PricedPortfolio):
    """A priced portfolio with the figures of its positions, and their sums by group."""

    rows: Ints
    """The `Portfolio.row` of each position that is alive."""
    figures: PositionFigures
    """The figures of the positions in `rows`."""
    money: Money
    """The sums of values and durations, each as [group, (assets, liabilities)]."""
    gap: Floats
    """The repricing gap [group, currency, bucket, (assets, liabilities)]."""

    def find(self, rows: Ints) -> tuple[Ints, Bools]:
        """Return where each `Portfolio.row` lies in `figures`, and whether it is there at all."""
        order = np.argsort(self.rows)
        entry = order[np.searchsorted(self.rows, rows, sorter=order) % len(order)]
        return entry, self.rows[entry] == rows
