"""European calls and puts on the price of a rate future or a bond future; premium paid up front."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.messages.message import Message
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..portfolio.payments import Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets, summands
from ..pricers.rejections import PositionsRejected, reject
from .bond_future import (
    DELIVERABLE_TERMS,
    REAL_COUPON,
    YIELD_QUOTE_DEFAULTS,
    YIELD_QUOTE_RULES,
    agreed_price,
    futures_price,
)
from .caps import is_call
from .definition import Instrument, Rule, european, one_of
from .fixed_leg import start_needed
from .money_market import ONE_PERIOD, accrual_years, contract_years, single_period

_ON_BOND = (terms.UNDERLYING.value == "bond_future").fill_null(terms.CONVERSION_FACTOR.is_given)
_HAS_BOND_TERMS = pl.any_horizontal(
    terms.RATE.value != 0,
    *(term.is_given for term in (terms.CONVERSION_FACTOR, terms.DELIVERABLE, terms.DELIVERY)),
)


def _on_rate(book: Portfolio, market: Market) -> Optionlets:
    """Return the options on rate futures. A call on the price is a put on the rate."""
    period, option_index = single_period(book), np.arange(len(book))
    start, end = period.start[:, -1], period.end[:, -1]
    reject(start < book.expiry, terms.START, Message("future_period_before_expiry"))
    years = contract_years(start, end)
    per_growth = years / accrual_years(period)[:, 0]
    return Optionlets(
        option_index,
        size=book.notional,
        is_call=~is_call(book),
        strike=book[terms.STRIKE_RATE],
        expiry=book.expiry,
        annuity=[summands(option_index, book.curve, book.expiry, years)],
        underlying=[
            summands(
                option_index, book.curve, book.expiry, per_growth, (book.floating.curve, start, end)
            ),
            summands(option_index, book.curve, book.expiry, -per_growth),
        ],
        repricing=[(book.curve, start, 1.0), (book.curve, end, -1.0)],
    )


def _on_bond(book: Portfolio, market: Market) -> Optionlets:
    """Return the options on bond futures, whose underlying is the deliverable's futures price."""
    price, option_index = futures_price(book), np.arange(len(book))
    curve = book.curve[:, None]
    expiry = book.expiry[:, None]
    face = 1 / book[terms.CONVERSION_FACTOR]
    forward = (curve, price.pay, price.delivery)
    years = (price.pay - price.delivery) / DAYS_PER_YEAR
    return Optionlets(
        option_index,
        size=book.notional,
        is_call=is_call(book),
        strike=agreed_price(book),
        expiry=book.expiry,
        annuity=[summands(option_index, book.curve, book.expiry, 1.0)],
        underlying=[
            summands(option_index[:, None], curve, expiry, price.flows, forward),
            summands(option_index, book.curve, book.expiry, -price.accrued),
        ],
        repricing=[(book.curve, price.delivery[:, 0], -face), (book.curve, book.maturity, face)],
        is_on_price=True,
        sensitivity=[summands(option_index[:, None], curve, expiry, price.flows * years, forward)],
    )


def _expand(book: Portfolio, market: Market) -> Payments:
    is_on_bond, options = np.isfinite(book[terms.CONVERSION_FACTOR]), []
    for chosen, build in ((~is_on_bond, _on_rate), (is_on_bond, _on_bond)):
        rows = np.flatnonzero(chosen)
        if rows.size:
            try:
                options.append(replace(build(book.take(rows), market), position=rows))
            except PositionsRejected as error:
                raise PositionsRejected(rows[error.positions], error.term, error.reasons) from None
    return Payments(pricers=european(book, market, *options))


FUTURE_OPTION = Instrument(
    "future_option",
    _expand,
    requires=(
        terms.EXPIRY,
        terms.MATURITY,
        terms.STRIKE_PRICE,
        terms.OPTION_TYPE,
        terms.VOLATILITY,
    ),
    accepts=(
        *DELIVERABLE_TERMS,
        *(
            terms.UNDERLYING,
            terms.DELIVERY,
            terms.DELIVERABLE,
            terms.STRIKE_RATE,
            terms.EXERCISE,
            terms.INDEX,
            terms.CONVENTION,
        ),
    ),
    defaults={
        column: pl.when(_ON_BOND).then(column.value).otherwise(value)
        for column, value in ONE_PERIOD.items()
    }
    | YIELD_QUOTE_DEFAULTS
    | {
        terms.STRIKE_PRICE: terms.STRIKE_PRICE.value.fill_null(
            pl.when(~_ON_BOND).then(100 - terms.STRIKE_RATE.value)
        ),
        terms.STRIKE_RATE: pl.coalesce(
            terms.STRIKE_RATE.value.replace(0.0, None),
            100 - terms.STRIKE_PRICE.value,
            terms.STRIKE_RATE.value,
        ),
    },
    rules=(
        one_of(terms.OPTION_TYPE, "call", "put"),
        REAL_COUPON,
        Rule(
            terms.STRIKE_RATE,
            (100 - terms.STRIKE_PRICE.value - terms.STRIKE_RATE.value).abs() > 1e-9,
            Message("future_option_strikes_contradict"),
        ),
        *(
            Rule(term, _ON_BOND & ~term.is_given, Message("future_option_bond_term_needed"))
            for term in DELIVERABLE_TERMS
        ),
        Rule(
            terms.UNDERLYING,
            ~_ON_BOND & _HAS_BOND_TERMS,
            Message("future_option_underlying_needed"),
        ),
        start_needed(terms.FREQUENCY),
        *YIELD_QUOTE_RULES,
    ),
    has_convention=_ON_BOND,
    is_derivative=True,
    is_listed=True,
    settlement=lambda book: book.expiry,
)
