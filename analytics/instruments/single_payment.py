"""Bills and plain cash flows: `notional`, paid once, at maturity."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from .definition import (
    Instrument,
    Rule,
)
from .fixed_leg import fixed_leg
from .fixed_rate import PRICE_TERMS
from .settlement import SETTLEMENT_TERMS


def _expand(book: Portfolio, market: Market) -> Payments:
    zero = np.zeros(len(book), dtype=int)
    start = np.minimum(book.origin, book.maturity - 1)
    once = book.with_terms(
        {
            terms.RATE: zero,
            terms.FREQUENCY: zero,
            terms.START: start,
            terms.FIRST_COUPON: zero + NO_DATE,
        }
    )
    leg = fixed_leg(once, market.today, adjust_accrual=True)
    if np.isnan(book[terms.INTEREST][0]):
        return Payments([leg])
    interest = np.zeros(leg.pay.shape)
    interest[:, -1] = book[terms.INTEREST] * (leg.pay[:, -1] > book.origin)
    return Payments(
        [replace(leg, principal=leg.principal - interest, interest=interest, is_at_market=True)]
    )


BILL, CASHFLOW = (
    Instrument(
        name,
        _expand,
        requires=(terms.MATURITY,),
        # Exports often carry a bill's yield at purchase; it changes no payment.
        accepts=(*PRICE_TERMS, terms.RATE, *(SETTLEMENT_TERMS[:2] if name == "bill" else ())),
        rules=(Rule(terms.RATE, terms.IS_PAR.value, Message("term_par_without_coupon")),),
        is_security=name == "bill",
        is_fixed=True,
        may_be_discounted=True,
        variants=() if name == "bill" else (("cashflow/interest", terms.INTEREST.is_given),),
    )
    for name in ("bill", "cashflow")
)
CASHFLOW_WITH_INTEREST = replace(
    CASHFLOW,
    accepts=(*CASHFLOW.accepts, terms.INTEREST),
    # If `side` gave the notional its sign, the interest was written without a sign too.
    defaults={
        terms.INTEREST: pl.when(terms.NOTIONAL.value < 0)
        .then(-terms.INTEREST.value.abs())
        .otherwise(terms.INTEREST.value)
    },
    may_be_discounted=False,
    variants=(),
)
