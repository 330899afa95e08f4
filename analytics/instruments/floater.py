"""Floating-rate notes and loans, with an optional cap and floor on the coupon."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .caps import caplets
from .definition import Instrument, Rule, european
from .fixed_leg import payout_legs, start_needed
from .fixed_rate import ADJUSTS, PRICE_TERMS
from .floating_leg import (
    FLOATING_DEFAULTS,
    FLOATING_PERIODS,
    FLOATING_TERMS,
    coupons,
    floating_balances,
    index_periods,
    with_principal,
)
from .loan_terms import LOAN_DEFAULTS, LOAN_RULES, LOAN_TERMS, capitalisation_rule
from .redemption import REDEMPTION_DEFAULTS, as_redeemed
from .settlement import SETTLEMENT_TERMS

_HAS_MARGIN = terms.MARGIN.value.fill_null(0) != 0
# With the margin given, only the spread is left to bring the price to 100.
_PAR_BY_SPREAD = (
    terms.IS_PAR.value
    & _HAS_MARGIN
    & (terms.SPREAD.value.fill_null(0) == 0)
    & (terms.PRICE.value.fill_null(100) == 100)
)


def _expand(book: Portfolio, market: Market) -> Payments:
    index = index_periods(book, market)
    balances, schedule, options = floating_balances(book, market, index), index.schedule, []
    leg = coupons(book, market, index, balances)
    # The holder has sold the cap and bought the floor; both bound index plus margin.
    for bound, is_cap, sign in ((book[terms.CAP], True, -1), (book[terms.FLOOR], False, 1)):
        if np.isfinite(bound).any():
            strike = (bound - book.floating.margin)[:, None]
            fixed, optionlets = caplets(book, index, sign * balances.outstanding, strike, is_cap)
            accrued = schedule.accrued(market.today, fixed)
            interest = leg.interest + fixed * schedule.fraction
            leg = replace(leg, interest=interest, accrued=leg.accrued + accrued)
            options.append(optionlets)
    leg = with_principal(leg, index, balances, market.today)
    legs = [as_redeemed(leg, book, market), *payout_legs(book)]
    return Payments(legs, european(book, market, *options))


FLOATER = Instrument(
    "floater",
    _expand,
    requires=(terms.MATURITY, *FLOATING_PERIODS),
    accepts=(
        *FLOATING_TERMS,
        *PRICE_TERMS,
        *SETTLEMENT_TERMS,
        *LOAN_TERMS,
        *(terms.RATE, terms.CAP, terms.FLOOR, terms.VOLATILITY, terms.CAPITALISE_UNTIL),
        *(terms.POOL_FACTOR, terms.PAYMENT_DELAY, terms.REDEMPTION),
    ),
    is_security=True,
    defaults=FLOATING_DEFAULTS
    | LOAN_DEFAULTS
    | REDEMPTION_DEFAULTS
    | {
        # A rate is the running coupon. Zero is what many exports write for "none".
        terms.FIXING: terms.FIXING.value.fill_null(
            terms.RATE.value.replace(0.0, None) - terms.MARGIN.value.fill_null(0) / 100
        ),
        terms.FREQUENCY: FLOATING_DEFAULTS[terms.FLOAT_FREQUENCY],
        terms.IS_PAR: terms.IS_PAR.value & ~_PAR_BY_SPREAD,
        terms.PRICE: pl.when(_PAR_BY_SPREAD).then(100).otherwise(terms.PRICE.value),
    },
    rules=(
        *LOAN_RULES,
        Rule(
            terms.RATE,
            terms.IS_PAR.value & _HAS_MARGIN,
            Message("floater_par_with_margin_and_price"),
        ),
        start_needed(terms.FLOAT_FREQUENCY),
        capitalisation_rule(terms.FLOAT_FREQUENCY),
        Rule(terms.FLOOR, terms.FLOOR.value > terms.CAP.value, Message("floater_floor_above_cap")),
    ),
    par_term=terms.MARGIN,
    is_prepayable=True,
    variants=tuple(("floater/adjustable", holds) for holds in ADJUSTS),
)

FLOATING_LOAN, FLOATING_DEPOSIT = (
    replace(
        FLOATER,
        name=name,
        accepts=(
            *(term for term in FLOATER.accepts if term not in SETTLEMENT_TERMS),
            terms.FIXED_UNTIL,
            terms.EXPIRY,
        ),
        defaults={
            **FLOATER.defaults,
            terms.FIXED_UNTIL: pl.lit(None),
            terms.EXERCISE: pl.lit(None),
        },
        is_security=False,
        is_floating_variant=True,
        variants=(),
    )
    for name in ("loan", "deposit")
)
