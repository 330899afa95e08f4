"""Represent funds and other positions valued elsewhere by their value, duration and convexity."""

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from .definition import Instrument, Rule

_YEARS = pl.max_horizontal(terms.DURATION.value.abs(), terms.CONVEXITY.value.abs().sqrt() / 2)
_HALF_DAYS = (_YEARS * DAYS_PER_YEAR / 2).round().clip(1).cast(pl.Int64)


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return payments on the position's curve that match its value, duration and convexity.

    The main payment falls at the duration. Overnight cash makes up for a duration that is negative
    or not a whole number of days. A butterfly of payments at a half, one, and one and a half times
    that term adds the convexity without changing the value or the duration.
    """
    half = (book.maturity - book.origin) // 3
    days = np.column_stack([np.ones_like(half), half, 2 * half, 3 * half])
    (night, step, term, _), duration = days.T / DAYS_PER_YEAR, book[terms.DURATION]
    at_term = (duration - night) / (term - night)
    natural = at_term * term**2 + (1 - at_term) * night**2
    wing = np.nan_to_num(book[terms.CONVEXITY] - natural) / (2 * step**2)
    values = np.column_stack([1 - at_term, wing, at_term - 2 * wing, wing]) * book.notional[:, None]
    then = market.on(min(book.held_on, market.today))
    discount = then.discount(book.curve[:, None], days)
    earned = np.where(book.fixed.rate == 0, -np.log(discount[:, 2]) / term, book.fixed.rate)
    pay = book.origin[:, None] + days
    # The butterfly is left out of the principal that reprices.
    repricing = (
        (book.origin + np.rint(duration * DAYS_PER_YEAR).astype(int).clip(1))[:, None],
        book.notional[:, None],
    )
    interest = values / discount - values
    return Payments([Leg(book.curve, pay, values, interest, repricing=repricing, rate=earned)])


PROXY = Instrument(
    "proxy",
    _expand,
    requires=(terms.DURATION,),
    # Exports of funds often carry a unit's price; the value is `notional` all the same.
    accepts=(terms.CONVEXITY, terms.RATE, terms.PRICE),
    defaults={
        # Like a constant-maturity position, it is the same each day.
        terms.MATURITY_TENOR: pl.format("{}D", 3 * _HALF_DAYS),
        **dict.fromkeys(
            (terms.MATURITY, terms.START, terms.START_TENOR, terms.PRICE), pl.lit(None)
        ),
    },
    rules=(Rule(terms.RATE, terms.IS_PAR.value, Message("term_par_for_proxy")),),
    is_fixed=True,
    may_use_real_curve=True,
)
