"""A portfolio reduced to what scenarios need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Floats
from ..market.snapshot import Market
from ..portfolio.groups import Groups
from ..portfolio.parts import split
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection, is_rejected
from .ladder import CashflowLadder, ladder_of
from .resolution import resolve
from .revaluation import Revaluation


@dataclass(frozen=True)
class PricedPortfolio:
    """A portfolio in the market of one date."""

    market: Market
    parts: list[Portfolio]
    """The parts of the portfolio, resolved and without the rejected positions."""
    ladder: CashflowLadder
    rejections: list[Rejection]

    @property
    def groups(self) -> Groups:
        return self.parts[0].groups

    @cached_property
    def revaluation(self) -> Revaluation:
        return Revaluation(self.ladder, self.market)

    def total_pnl(self, moves: Floats) -> Floats:
        """Return TOTAL's P&L under factor moves [scenario, factor]. It leaves out benchmarks."""
        return self.revaluation.pnl(moves)[:, self.groups.is_in_total].sum(axis=1)


def price(book: Portfolio | Sequence[Portfolio], market: Market) -> PricedPortfolio:
    """Resolve a book and build its ladder for revaluation, without figures for each position."""
    rejections: list[Rejection] = []
    parts = [resolve(part.where(part.is_valued), market, rejections) for part in split(book)]
    ladder = ladder_of(parts, market, rejections)
    return PricedPortfolio(market, [part.without(rejections) for part in parts], ladder, rejections)


def rejected_groups(parts: list[Portfolio], rejections: list[Rejection]) -> Bools:
    """Return for each group whether one of its positions was rejected."""
    is_hit = np.zeros(len(parts[0].groups), dtype=bool)
    for book in parts:
        is_hit[book.group[is_rejected(book.row, rejections)]] = True
    return is_hit
