"""One leg of a swap, so that two rows make a basis or a cross-currency swap. Positive receives."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE
from ...schemas.messages.message import Message
from ..conventions.schedules import adjust
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from .caps import NO_ANNUITY
from .definition import Instrument, Rule, first_given
from .fixed_leg import fixed_leg, start_needed
from .floating_leg import FLOATING_DEFAULTS, FLOATING_TERMS, floating_leg
from .loan_terms import FIXED_LEG_DEFAULTS, FIXED_LEG_RULES, REPAYMENT_TERMS

_NONE, _BOTH = map(terms.PRINCIPAL_EXCHANGE.words.index, ("none", "both"))
_FLOATS = (
    terms.INDEX.is_given
    | ~(terms.RATE.is_given | terms.RATE_STEPS.is_given)
    | (terms.MARGIN.value.fill_null(0) != 0)
)


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return the coupon leg, and a second leg for the principal.

    The coupon leg includes its principal, which the gap and income need. The second leg cancels
    that, and pays the principal that is really exchanged, on the periods' own dates with no lag.
    """
    if book.index[0] < 0:
        leg = fixed_leg(book, market.today, adjust_accrual=True)
    else:
        leg = floating_leg(book, market)
    assert leg.schedule is not None
    exchange, start = book[terms.PRINCIPAL_EXCHANGE], adjust(book.start, book.fixed)
    paid_in = -book.notional * (
        (exchange == _BOTH) & (book.start != NO_DATE) & (start > book.origin)
    )
    repaid = (
        leg.principal * (exchange != _NONE)[:, None] * (leg.schedule.end > book.origin[:, None])
    )
    days = np.column_stack([np.maximum(start, book.origin), leg.pay, leg.schedule.end])
    amounts = np.column_stack([paid_in, -leg.principal, repaid])
    principal = Leg(
        book.curve, days, amounts, np.zeros(days.shape), repricing=(days[:, :1], amounts[:, :1])
    )
    return Payments([leg, principal])


SWAP_LEG = Instrument(
    "swap_leg",
    _expand,
    requires=(terms.MATURITY, terms.FREQUENCY, terms.DAY_COUNT),
    accepts=(
        *FLOATING_TERMS,
        *(terms.RATE, terms.RATE_STEPS, *REPAYMENT_TERMS, terms.SPREAD, terms.COMPOUNDING),
        *(terms.TRADE_ID, terms.PRINCIPAL_EXCHANGE, terms.COUNTER_CURRENCY),
    ),
    defaults=FLOATING_DEFAULTS
    | FIXED_LEG_DEFAULTS
    | {
        terms.FREQUENCY: first_given(terms.FLOAT_FREQUENCY, terms.FREQUENCY),
        terms.DAY_COUNT: first_given(terms.DAY_COUNT, terms.FLOAT_DAY_COUNT),
        terms.PRINCIPAL_EXCHANGE: terms.PRINCIPAL_EXCHANGE.value.fill_null(
            pl.when(terms.COUNTER_CURRENCY.is_given).then(pl.lit("both"))
        ),
    },
    rules=(
        replace(NO_ANNUITY, is_broken=NO_ANNUITY.is_broken & _FLOATS),
        *FIXED_LEG_RULES,
        Rule(terms.RATE, terms.IS_PAR.value, Message("swap_leg_rate_is_par")),
        Rule(
            terms.RATE,
            terms.INDEX.is_given & (terms.RATE.value != 0),
            Message("swap_leg_fixed_and_floating"),
        ),
        start_needed(terms.FREQUENCY),
    ),
    is_derivative=True,
    floats=_FLOATS,
)
