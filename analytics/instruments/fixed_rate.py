"""Bonds, loans and deposits with a fixed rate."""

from dataclasses import replace
from functools import partial

import polars as pl

from ...schemas import terms
from ...schemas.schedules import CALL_PRICE, SCHEDULE, has_in_schedule
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .definition import FOLLOWS_CURVE, Defaults, Instrument, first_given
from .fixed_leg import fixed_leg, payout_legs, start_needed
from .loan_terms import (
    FIXED_PERIOD_DEFAULTS,
    FIXED_PERIOD_RULES,
    FIXED_PERIOD_TERMS,
    LOAN_DEFAULTS,
    LOAN_RULES,
    LOAN_TERMS,
    PASS_THROUGH_DEFAULTS,
    PASS_THROUGH_TERMS,
)
from .redemption import OFF_PAR, REDEMPTION_AFTER_FIXED_RATE, REDEMPTION_DEFAULTS, as_redeemed
from .settlement import SETTLEMENT_TERMS

COUPON_TERMS = (terms.MATURITY, terms.RATE, terms.FREQUENCY, terms.DAY_COUNT)
PRICE_TERMS = (terms.PRICE, terms.DIRTY_PRICE, terms.SPREAD)

_IS_ZERO_COUPON = (terms.RATE.value == 0) & ~terms.RATE_STEPS.is_given
_ZERO_COUPON_DEFAULTS: Defaults = {
    terms.FREQUENCY: terms.FREQUENCY.value.fill_null(pl.when(_IS_ZERO_COUPON).then(0)),
    terms.DAY_COUNT: terms.DAY_COUNT.value.fill_null(
        pl.when(_IS_ZERO_COUPON).then(pl.lit("ACT/365F"))
    ),
}


def _expand(book: Portfolio, market: Market, adjust_accrual: bool) -> Payments:
    leg = as_redeemed(fixed_leg(book, market.today, adjust_accrual), book, market)
    return Payments([leg, *payout_legs(book)])


# Some exports write the index "term" in every row, so that alone does not make a rate float.
_NAMES_AN_INDEX = (terms.INDEX.value != "term") | (
    terms.INDEX.is_given
    & (
        ~(terms.RATE.is_given | terms.IS_PAR.value | terms.RATE_STEPS.is_given)
        | (terms.MARGIN.value.fill_null(0) != 0)
        | (terms.FIXING.value.fill_null(0) != 0)
    )
)
# A row with a running fixed period names the index that applies after that period.
_FLOATS = _NAMES_AN_INDEX & ~(terms.FIXED_UNTIL.value > terms.AS_OF.value).fill_null(False)
ADJUSTS = (
    FOLLOWS_CURVE,
    (terms.CAP.is_given | terms.FLOOR.is_given) & ~terms.VOLATILITY.is_given,
    (terms.FIRST_CAP.value > 0) | (terms.PERIODIC_CAP.value > 0),
    terms.RESET_MONTHS.value > 0,
    terms.GROSS_RATE.value != 0,
)
"""A floating row for which one of these holds is valued as an adjustable rate."""
_FLOATS_LATER = _NAMES_AN_INDEX & (terms.FIXED_UNTIL.value < terms.MATURITY.value)
_IS_STILL_FIXED = terms.FIXED_UNTIL.value > terms.AS_OF.value
# A borrower who may repay at par owes no margin, so such a loan ends with its fixed rate.
_HAS_VALUED_RIGHT = terms.EXPIRY.is_given & terms.VOLATILITY.is_given
_INDEX_FOLLOWS: Defaults = {
    term: pl.when(~terms.FIXED_UNTIL.is_given).then(term.value)
    for term in (terms.INDEX, terms.MARGIN)
}

_NO_RIGHT: Defaults = {terms.EXERCISE: pl.lit(None)}
"""A column mapping may give every row an `exercise`, which is ignored without an `expiry_date`."""
_POOLING_NOTIONAL_LIMIT = 5e6


def _variants(name: str) -> tuple[tuple[str, pl.Expr], ...]:
    """Return the variants of a loan or deposit, each with its condition. The first match applies.

    The rights of small contracts are pooled if they pay at least quarterly, at one rate, have no
    price and are repaid at par.
    """
    is_usual = terms.EXERCISE.value.ne_missing("european") & (
        terms.STRIKE_PRICE.value.fill_null(0).is_in([0.0, 100.0])
    )
    is_usual &= ~(terms.PRICE.is_given | terms.RATE_STEPS.is_given | OFF_PAR)
    is_small = (terms.FREQUENCY.value >= 4) & (terms.NOTIONAL.value.abs() < _POOLING_NOTIONAL_LIMIT)
    return (
        *((f"{name}/adjustable", _FLOATS & holds) for holds in ADJUSTS),
        (f"{name}/floating", _FLOATS),
        (f"{name}/callable", has_in_schedule(CALL_PRICE)),
        (f"{name}/fixed_to_floating", _FLOATS_LATER & ~_HAS_VALUED_RIGHT),
        (f"{name}/callable", pl.when(pl.col(SCHEDULE).is_not_null()).then(terms.EXPIRY.is_given)),
        (f"{name}/pooled", terms.EXPIRY.is_given & is_usual & is_small),
        (f"{name}/callable", terms.EXPIRY.is_given),
    )


LOAN = Instrument(
    "loan",
    partial(_expand, adjust_accrual=True),
    requires=COUPON_TERMS,
    accepts=(
        *PRICE_TERMS,
        terms.PAYMENT_LAG,
        *LOAN_TERMS,
        *FIXED_PERIOD_TERMS,
        *PASS_THROUGH_TERMS,
        terms.REDEMPTION,
        terms.COMPOUNDING,
    ),
    defaults=_ZERO_COUPON_DEFAULTS
    | _NO_RIGHT
    | LOAN_DEFAULTS
    | PASS_THROUGH_DEFAULTS
    | FIXED_PERIOD_DEFAULTS
    | REDEMPTION_DEFAULTS
    | _INDEX_FOLLOWS,
    rules=(
        start_needed(terms.FREQUENCY),
        *LOAN_RULES,
        *FIXED_PERIOD_RULES,
        REDEMPTION_AFTER_FIXED_RATE,
    ),
    is_fixed=True,
    is_prepayable=True,
    variants=_variants("loan"),
)
DEPOSIT = replace(
    LOAN,
    name="deposit",
    defaults={**LOAN.defaults, terms.FREQUENCY: first_given(terms.FREQUENCY, otherwise=0)},
    variants=_variants("deposit"),
)
BOND = replace(
    LOAN,
    name="bond",
    # A bond's coupon stays the same when its payment rolls to a business day.
    expand=partial(_expand, adjust_accrual=False),
    accepts=(*LOAN.accepts, *SETTLEMENT_TERMS),
    is_security=True,
    may_be_discounted=True,
    variants=(
        ("bond/fixed_to_floating", _FLOATS_LATER & _IS_STILL_FIXED),
        ("bond/adjustable", _FLOATS_LATER),
    ),
)
