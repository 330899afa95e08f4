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
from .definition import Instrument, Rule
from .fixed_leg import fixed_leg
from .fixed_rate import PRICE_TERMS
from .loan_terms import ACCOUNTING_TERMS
from .redemption import REDEMPTION_DEFAULTS, as_redeemed


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return the notional as a loan without interest. A stated `interest` is a part of it."""
    zero, start = np.zeros(len(book), dtype=int), np.minimum(book.origin, book.maturity - 1)
    no_coupons = {terms.RATE: zero, terms.FREQUENCY: zero, terms.FIRST_COUPON: zero + NO_DATE}
    once = book.with_terms({**no_coupons, terms.START: start})
    leg = fixed_leg(once, market.today, adjust_accrual=True)
    if np.isnan(book[terms.INTEREST][0]):
        return Payments([as_redeemed(leg, book, market)])
    interest = np.zeros(leg.pay.shape)
    interest[:, -1] = book[terms.INTEREST] * (leg.pay[:, -1] > book.origin)
    return Payments(
        [replace(leg, principal=leg.principal - interest, interest=interest, is_at_market=True)]
    )


CASHFLOW = Instrument(
    "cashflow",
    _expand,
    requires=(terms.MATURITY,),
    # Exports often carry a bill's yield at purchase; it changes no payment.
    accepts=(*PRICE_TERMS, *ACCOUNTING_TERMS, terms.RATE),
    rules=(Rule(terms.RATE, terms.IS_PAR.value, Message("term_par_without_coupon")),),
    is_fixed=True,
    may_be_discounted=True,
    may_use_real_curve=True,
    variants=(("cashflow/interest", terms.INTEREST.is_given),),
)
BILL = replace(
    CASHFLOW,
    name="bill",
    accepts=(*CASHFLOW.accepts, terms.CONVENTION, terms.SETTLEMENT, terms.REDEMPTION),
    defaults=REDEMPTION_DEFAULTS,
    is_security=True,
    may_use_real_curve=False,
    variants=(),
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
