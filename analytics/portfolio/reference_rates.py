"""Read the zero rate to which each position's customers respond."""

from dataclasses import replace

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import tenor_offsets
from ..market.snapshot import Market
from ..parameters.products import DEPOSIT_REFERENCE_TENOR
from .portfolio import Portfolio


def reference_days(book: Portfolio, today: int) -> Ints:
    """Return the days from today to the tenor of each position's reference rate; 0 for none."""
    days = np.zeros(len(book), dtype=int)
    for product, rows in book.by_product(book.responds):
        tenors = DEPOSIT_REFERENCE_TENOR, product.reference_tenor or DEPOSIT_REFERENCE_TENOR
        days[rows] = np.where(book.has_profile[rows], *tenor_offsets(today, tenors))
    return days


def reference_rates(book: Portfolio, market: Market, days: Ints | None = None) -> Floats:
    """Return each position's reference rate in a market, or zero if it has none."""
    days = reference_days(book, market.today) if days is None else days
    return np.where(book.responds, market.level_at(np.maximum(book.reference_curve, 0), days), 0)


def in_market(book: Portfolio, market: Market) -> Portfolio:
    """Return the book with the moves of its reference rates from `held_on` to this market."""
    if not book.responds.any():
        return book
    return replace(book, reference_move=reference_rates(book, market) - book.reference_rate)
