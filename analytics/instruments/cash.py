"""Cash: a balance that is worth its notional on every day, whatever rates do."""

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from .definition import Instrument, Rule

_IS_AT_HAND = (
    ~terms.MATURITY.is_given | terms.IS_PERPETUAL | (terms.MATURITY.value <= terms.AS_OF.value)
)


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return the balance as an amount that is due today, and reprices overnight."""
    today, balance = np.full((len(book), 1), market.today), book.notional[:, None]
    leg = Leg(
        book.curve,
        today,
        balance,
        np.zeros(balance.shape),
        repricing=(today + 1, balance),
        is_margined=True,
        rate=book.fixed.rate,
    )
    return Payments([leg])


CASH = Instrument(
    "cash",
    _expand,
    requires=(),
    accepts=(terms.RATE, terms.PRICE),
    defaults={
        # Like a constant-maturity position, it is the same each day.
        terms.MATURITY_TENOR: pl.when(_IS_AT_HAND).then(pl.lit("1D")),
        terms.MATURITY: pl.lit(None),
        # Exports of funds price cash at 1 or at 100.
        terms.PRICE: pl.when(~terms.PRICE.value.is_in([1.0, 100.0])).then(terms.PRICE.value),
        **dict.fromkeys((terms.START, terms.START_TENOR, terms.ROLL), pl.lit(None)),
    },
    rules=(
        Rule(terms.MATURITY, terms.MATURITY_TENOR.value.is_null(), Message("cash_with_maturity")),
        Rule(terms.PRICE, terms.PRICE.is_given, Message("cash_with_price")),
        Rule(terms.RATE, terms.IS_PAR.value, Message("term_par_without_coupon")),
    ),
    is_fixed=True,
)
