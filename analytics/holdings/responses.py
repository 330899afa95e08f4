"""Decide which positions respond to rates as their product assumes."""

from dataclasses import replace

import numpy as np

from ..instruments.registry import has_trait
from ..portfolio.portfolio import Portfolio


def with_reference_curves(book: Portfolio) -> Portfolio:
    """Return the book with its own curve as the reference curve of each position that responds.

    A right to repay that is valued as an option is the same behaviour as prepayment by incentive,
    so a loan has only the first.
    """
    by_product = [(bool(p.prepayment_by_incentive), p.pass_through_in_value) for p in book.products]
    if not np.any(by_product):
        return book
    has_incentive, passes_through = np.array([*by_product, (False, False)])[book.product].T
    has_incentive = has_incentive & has_trait(book, lambda instrument: instrument.is_prepayable)
    has_incentive &= np.isfinite(book.customer_rate) & ((book.volatility < 0) | (book.index >= 0))
    passes_through = passes_through & has_trait(book, lambda instrument: instrument.has_profile)
    return replace(book, reference_curve=np.where(has_incentive | passes_through, book.curve, -1))
