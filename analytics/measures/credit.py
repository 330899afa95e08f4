"""Find the securities that bear credit spread risk, and their gain from a move of spreads."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..instruments.registry import has_trait
from ..market.snapshot import Market
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import Rejection
from ..pricing.chunks import Chunk
from ..pricing.ladder import ladder_of
from ..pricing.priced_portfolio import PricedPortfolio, rejected_groups

NEAR_CURVE = 30 * BASIS_POINT
"""A security priced within this spread of a curve counts as issued by that curve's issuer."""


def bears_spread(book: Portfolio, market: Market) -> Bools:
    """Return for each position whether it bears credit spread risk.

    Every security does, except a bond or bill that is priced on a curve with no credit spread.

    Were those counted, government bonds would seem to hedge the spread of corporate ones.
    """
    is_security = has_trait(book, lambda instrument: instrument.is_security)
    is_plain = has_trait(book, lambda instrument: instrument.is_fixed)
    allowed = np.where(np.isnan(book[terms.PRICE]), 0, NEAR_CURVE)
    is_on_curve = (np.abs(book.spread) <= allowed) & ~market.factors.is_credit[book.curve]
    return is_security & ~(is_plain & is_on_curve)


def cs01_of(chunk: Chunk) -> Floats:
    """Return each position's CS01, -dPV/ds x 0.0001 for its spread s, or 0 if it bears none."""
    count = len(chunk.book)
    if not (bears := bears_spread(chunk.book, chunk.market)).any():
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
