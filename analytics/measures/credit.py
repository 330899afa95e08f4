"""Credit spread risk: which securities bear it, and what a move of their spreads does."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..instruments.registry import INSTRUMENTS
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.chunks import Chunk
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio, rejected_groups

NEAR_CURVE = 30 * BASIS_POINT
"""A security whose price puts it this near a curve is taken to be that curve's own paper."""


def bears_spread(book: Portfolio, market: Market) -> Bools:
    """Every security but a bond or bill that lies on a curve with no credit spread.

    Were those counted, government bonds would seem to hedge the spread of corporate ones.
    """
    instruments = [INSTRUMENTS[name] for name in book.types]
    is_security = np.array([of.is_security for of in instruments], dtype=bool)[book.type]
    is_plain = np.array([of.is_fixed for of in instruments], dtype=bool)[book.type]
    allowed = np.where(np.isnan(book[terms.PRICE]), 0, NEAR_CURVE)
    is_on_curve = (np.abs(book.spread) <= allowed) & ~market.factors.is_credit[book.curve]
    return is_security & ~(is_plain & is_on_curve)


def cs01_of(chunk: Chunk) -> Floats:
    """-dPV/ds x 0.0001 for each position's own spread s; zero for one that bears none."""
    count = len(chunk.book)
    if not (
        chunk.instrument.is_security and (bears := bears_spread(chunk.book, chunk.market)).any()
    ):
        return np.zeros(count)
    by_days = (
        np.einsum("pf,pf->p", flows.present_values, flows.spread_days) for flows in chunk.flows
    )
    cs01 = sum(by_days, np.zeros(count)) / DAYS_PER_YEAR * BASIS_POINT
    if chunk.prices:
        steps = (chunk.book.spread + step * BASIS_POINT for step in (-0.5, 0.5))
        narrower, wider = (chunk.with_spread(spread).pricer_values() for spread in steps)
        cs01 += narrower - wider
    return cs01 * bears


def spread_pnl(priced: PricedPortfolio, shocked: Market) -> Floats:
    """Return each group's gain from the shocked market's move of spreads, after its other moves.

    It is NaN for a group with a security that cannot be valued at its new spread.
    """
    if not shocked.spread_shift:
        return np.zeros(len(priced.groups))
    parts = [book.take(bears_spread(book, priced.market)) for book in priced.parts]
    moved = [book.with_terms({terms.SPREAD: book.spread + shocked.spread_shift}) for book in parts]
    rejections: list[Rejection] = []
    before, after = (ladder_of(books, priced.market, rejections) for books in (parts, moved))
    gain = after.values(shocked) - before.values(shocked)
    return np.where(rejected_groups(parts, rejections), np.nan, gain)
