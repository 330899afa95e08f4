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

    Beyond a last liquid point, a payment's duration is shorter than its term, and levels off. The
    butterfly then has no far wing, and its near wing lies among the liquid rates.
    """
    half = (book.maturity - book.origin) // 3
    then = market.on(min(book.held_on, market.today))
    liquid_days = np.full(len(book), np.inf)
    for number, zero in then.extrapolated.items():
        liquid_days[book.curve == number] = zero.last_liquid_days
    near = np.minimum(half, liquid_days / 2).astype(half.dtype)
    days = np.column_stack([np.ones_like(half), near, 2 * half, 3 * half])
    butterfly = np.where((3 * half > liquid_days)[:, None], [0, 1, -1, 0], [0, 1, -2, 1])
    term, duration = days[:, 2] / DAYS_PER_YEAR, book[terms.DURATION]
    durations, curvatures = then.discount_derivatives(book.curve[:, None], days)
    convexities = durations**2 + curvatures
    # `lever` moves as much value from overnight to the term as adds one year of duration.
    lever = np.array([-1, 0, 1, 0]) / (durations[:, [2]] - durations[:, [0]])
    shares = [1, 0, 0, 0] + lever * (duration - durations[:, 0])[:, None]
    butterfly = butterfly - lever * (butterfly * durations).sum(axis=1, keepdims=True)
    missing = np.nan_to_num(book[terms.CONVEXITY] - (shares * convexities).sum(axis=1))
    shares += butterfly * (missing / (butterfly * convexities).sum(axis=1))[:, None]
    values = shares * book.notional[:, None]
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
