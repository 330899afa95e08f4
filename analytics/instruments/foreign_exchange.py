"""FX forwards and options: `notional` of `currency` against `counter_currency`."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Days
from ...schemas.messages.message import Message
from ..conventions.schedules import adjust
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.optionlets import Optionlets, summands
from ..pricers.rejections import reject
from ..pricers.volatility_terms import series_of, volatility_terms
from .caps import is_call
from .definition import EXPIRES_AT_MATURITY, Instrument, Rule, european, one_of, or_else_expiry

_TWO_CURRENCIES = Rule(
    terms.COUNTER_CURRENCY,
    terms.COUNTER_CURRENCY.value == terms.CURRENCY.value,
    Message("fx_trade_same_currencies"),
)
_POSITIVE_STRIKE = Rule(
    terms.STRIKE_PRICE,
    terms.STRIKE_PRICE.value <= 0,
    Message("fx_trade_strike_not_positive"),
)


def _delivery(book: Portfolio) -> Days:
    return adjust(book.maturity, book.fixed)


def _forward(book: Portfolio, market: Market) -> Payments:
    pay, nothing = _delivery(book)[:, None], np.zeros((len(book), 1))
    bought, sold = book.notional[:, None], -(book.notional * book[terms.STRIKE_PRICE])[:, None]
    return Payments(
        [Leg(book.curve, pay, bought, nothing), Leg(book.counter_curve, pay, sold, nothing)]
    )


def _option(book: Portfolio, market: Market) -> Payments:
    """Return Garman-Kohlhagen options on the forward rate.

    That rate is the underlying over the annuity, B/A = spot x D(currency)/D(counter currency).
    """
    is_lognormal = volatility_terms(market, series_of(market, book.volatility)).is_lognormal
    reject(~is_lognormal, terms.VOLATILITY, Message("fx_option_needs_lognormal"))
    option_index, pay = np.arange(len(book)), _delivery(book)
    option = Optionlets(
        option_index,
        size=book.notional,
        is_call=is_call(book),
        strike=book[terms.STRIKE_PRICE],
        expiry=book.expiry,
        annuity=[summands(option_index, book.counter_curve, pay, 1.0)],
        underlying=[summands(option_index, book.curve, pay, 1.0)],
        repricing=[(book.curve, pay, 1.0), (book.counter_curve, pay, -book[terms.STRIKE_PRICE])],
        is_on_price=True,
    )
    return Payments(pricers=european(book, market, option))


FX_FORWARD = Instrument(
    "fx_forward",
    _forward,
    requires=(terms.MATURITY, terms.COUNTER_CURRENCY),
    accepts=(terms.STRIKE_PRICE, terms.RATE),
    defaults=EXPIRES_AT_MATURITY,
    rules=(
        _TWO_CURRENCIES,
        _POSITIVE_STRIKE,
        Rule(terms.RATE, terms.RATE.value != 0, Message("fx_trade_rate_in_wrong_column")),
        Rule(
            terms.STRIKE_PRICE,
            terms.STRIKE_PRICE.value.is_null() != terms.IS_PAR.value,
            Message("fx_trade_strike_or_par"),
        ),
    ),
    par_term=terms.STRIKE_PRICE,
    is_derivative=True,
    is_fixed=True,
)

FX_OPTION = Instrument(
    "fx_option",
    _option,
    requires=(
        terms.EXPIRY,
        terms.STRIKE_PRICE,
        terms.OPTION_TYPE,
        terms.VOLATILITY,
        terms.COUNTER_CURRENCY,
    ),
    accepts=(terms.MATURITY, terms.EXERCISE),
    defaults=or_else_expiry(terms.MATURITY, terms.MATURITY_TENOR),
    rules=(_TWO_CURRENCIES, _POSITIVE_STRIKE, one_of(terms.OPTION_TYPE, "call", "put")),
    is_derivative=True,
    settlement=lambda book: book.expiry,
)
