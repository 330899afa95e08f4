"""Loans that the borrower may repay early, and deposits that the saver may withdraw."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Floats
from ..market.snapshot import Market
from ..portfolio.behaviour import after_prepayment
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .callable_bond import is_put, with_right_to_end
from .definition import first_given, one_of
from .early_exercise import LAST_EXERCISE_RULES
from .fixed_leg import fixed_leg, payout_legs
from .fixed_rate import DEPOSIT, LOAN
from .pooled_loans import pooled_rights

_END_OF_FIXED_RATE = pl.min_horizontal(terms.MATURITY.value, terms.FIXED_UNTIL.value)


def _exercised_share(book: Portfolio) -> Floats:
    """Return the share of each balance whose right is exercised when that is profitable."""
    return book.exercised * (1 - book.withdrawal)


def _expand_individually(book: Portfolio, market: Market) -> Payments:
    """Return the loans' payments, with each right valued on its own lattice."""
    return with_right_to_end(book, market, adjust_accrual=True, share=_exercised_share(book))


def _expand_pooled(book: Portfolio, market: Market) -> Payments:
    """Return the loans' payments, and pool the rights that standard loans represent well.

    Each other right is valued on its own lattice.
    """
    leg = fixed_leg(book, market.today, adjust_accrual=True)
    expected = after_prepayment(leg, book, market.today)
    pooled, is_alone = pooled_rights(book, expected, market, is_put(book), _exercised_share(book))
    rows = np.flatnonzero(is_alone)
    alone = _expand_individually(book.take(rows), market).pricers if len(rows) else []
    pricers = [*pooled.pricers, *(rights.owned_by(rows) for rights in alone)]
    return Payments([leg, *payout_legs(book), *pooled.legs], pricers)


CALLABLE_LOANS = {
    f"{plain.name}/{variant}": replace(
        plain,
        expand=expand,
        accepts=(
            *(
                term
                for term in plain.accepts
                if term not in (terms.GROSS_RATE, terms.PAYMENT_DELAY)
            ),
            terms.EXPIRY,
            terms.VOLATILITY,
            terms.EXERCISE,
            terms.NOTICE,
            terms.LAST_EXERCISE,
            terms.OPTION_TYPE,
            terms.STRIKE_PRICE,
        ),
        defaults={
            **plain.defaults,
            terms.EXERCISE: first_given(terms.EXERCISE, otherwise="bermudan"),
            terms.OPTION_TYPE: first_given(terms.OPTION_TYPE, otherwise=right),
            # A right that begins when the fixed rate ends is worth nothing.
            terms.EXPIRY: terms.EXPIRY.value.clip(upper_bound=_END_OF_FIXED_RATE),
        },
        rules=(*plain.rules, one_of(terms.OPTION_TYPE, "call", "put"), *LAST_EXERCISE_RULES),
        is_fixed=False,
        has_option_on_swap=True,
        with_own_rights=_expand_individually,
        variants=(),
    )
    for plain, right in ((LOAN, "call"), (DEPOSIT, "put"))
    for variant, expand in (("callable", _expand_individually), ("pooled", _expand_pooled))
}
