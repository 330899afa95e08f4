"""Interest-rate swaps: a fixed-rate loan against a floating one. Positive receives fixed."""

import numpy as np

from ...schemas import terms
from ..market.snapshot import Market
from ..portfolio.dated_terms import DatedTerms, join_dated_terms
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import BULLET, Portfolio
from .balances import has_instalments
from .definition import Instrument
from .fixed_leg import fixed_leg, start_needed
from .fixed_rate import COUPON_TERMS
from .floating_leg import FLOATING_DEFAULTS, FLOATING_TERMS, floating_leg
from .loan_terms import FIXED_LEG_DEFAULTS, FIXED_LEG_RULES, REPAYMENT_TERMS


def _expand(book: Portfolio, market: Market) -> Payments:
    # Both legs repay principal: that cancels in value, and is what the gap shows.
    fixed = fixed_leg(book, market.today, adjust_accrual=True)
    paid = with_repayments_of(fixed, book).with_terms({terms.NOTIONAL: -book.notional})
    return Payments([fixed, floating_leg(paid, market)])


def with_repayments_of(fixed: Leg, book: Portfolio) -> Portfolio:
    """Return the book with the fixed leg's repayments as a schedule, for the floating leg."""
    schedule, follows = fixed.schedule, has_instalments(book)
    if not follows.any():
        return book
    assert schedule is not None
    is_entry = follows[:, None] & schedule.is_live
    sizes = (fixed.principal * np.sign(book.notional)[:, None])[is_entry]
    found = DatedTerms.of(is_entry.sum(axis=1), schedule.end[is_entry], sizes)
    both = join_dated_terms([book.dated_terms("repayments"), found])
    repayments = both.take(np.arange(len(book)) + len(book) * follows)
    return book.with_terms(
        {terms.AMORTISATION: np.full(len(book), BULLET)},
        dated={**book.dated, "repayments": repayments},
    )


SWAP = Instrument(
    "swap",
    _expand,
    requires=COUPON_TERMS,
    accepts=(*FLOATING_TERMS, *REPAYMENT_TERMS, terms.RATE_STEPS, terms.SPREAD, terms.COMPOUNDING),
    defaults=FLOATING_DEFAULTS | FIXED_LEG_DEFAULTS,
    rules=(
        start_needed(terms.FREQUENCY),
        start_needed(terms.FLOAT_FREQUENCY),
        *FIXED_LEG_RULES,
    ),
    is_derivative=True,
    is_swap=True,
)
