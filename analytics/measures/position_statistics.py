"""A priced portfolio with what only a pass over its payments tells."""

from dataclasses import dataclass

from ...schemas.arrays import Floats, Ints
from ..pricing.priced_portfolio import PricedPortfolio
from .durations import Money, PositionFigures


@dataclass(frozen=True)
class SurveyedPortfolio(PricedPortfolio):
    """With the figures of its positions, and their sums by group."""

    rows: Ints
    """The `Portfolio.row` of each position that is alive."""
    figures: PositionFigures
    """Of those."""
    money: Money
    """[group, (assets, liabilities)]."""
    gap: Floats
    """[group, currency, bucket, (assets, liabilities)]."""
