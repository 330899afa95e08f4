"""Bond futures on one named deliverable, with no delivery option."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Days, Floats
from ...schemas.messages.message import Message
from ..conventions.bond_markets import AUSTRALIA
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments, Projection
from ..portfolio.portfolio import Portfolio
from ..pricers.rejections import reject
from .definition import Defaults, Instrument, Rule, first_given
from .fixed_leg import fixed_leg, start_needed
from .fixed_rate import COUPON_TERMS

DELIVERABLE_TERMS = (*COUPON_TERMS, terms.CONVERSION_FACTOR)
REAL_COUPON = Rule(terms.RATE, terms.IS_PAR.value, Message("future_coupon_is_par"))
_BY_YIELD = (terms.CONVENTION.value == "ASX").fill_null(False)
YIELD_QUOTE_DEFAULTS: Defaults = {
    terms.CONVERSION_FACTOR: terms.CONVERSION_FACTOR.value.fill_null(pl.when(_BY_YIELD).then(1.0))
}
YIELD_QUOTE_RULES = (
    Rule(
        terms.CONVERSION_FACTOR,
        _BY_YIELD & (terms.CONVERSION_FACTOR.value != 1),
        Message("yield_quote_with_factor"),
    ),
    Rule(
        terms.FREQUENCY,
        _BY_YIELD & (terms.FREQUENCY.value == 0),
        Message("yield_quote_needs_coupons"),
    ),
    *(
        Rule(term, _BY_YIELD & ~term.value.is_between(70, 103), Message("yield_quote_is_price"))
        for term in (terms.PRICE, terms.STRIKE_PRICE)
    ),
)


@dataclass(frozen=True)
class FuturesPrice:
    """The terms of a bond futures price, sum(flows x P(pay)/P(delivery)) - accrued.

    The amounts are for a face value of 1/conversion factor of the deliverable bond.
    """

    delivery: Days
    pay: Days
    flows: Floats
    accrued: Floats


def delivery_day(book: Portfolio) -> Days:
    """Return each position's delivery date, or its expiry if it has none."""
    return np.where(book[terms.DELIVERY] == NO_DATE, book.expiry, book[terms.DELIVERY])


def futures_price(book: Portfolio) -> FuturesPrice:
    """Return the payments of the deliverable bond that determine the futures price."""
    delivery = delivery_day(book)
    reject(delivery < book.expiry, terms.DELIVERY, Message("future_delivery_before_expiry"))
    unit = book.with_terms({terms.NOTIONAL: 1 / book[terms.CONVERSION_FACTOR]}, origin=delivery)
    bond = fixed_leg(unit, delivery, adjust_accrual=False)
    is_repaid = delivery >= np.minimum(book.maturity, bond.pay[:, -1])
    reject(is_repaid, terms.MATURITY, Message("future_bond_matures_before_delivery"))
    delivery = delivery[:, None]
    pay = np.maximum(bond.pay, delivery)
    return FuturesPrice(delivery, pay, bond.principal + bond.interest, np.asarray(bond.accrued))


def agreed_price(book: Portfolio) -> Floats:
    """Return `strike_price` as a price per unit of face value.

    Under `ASX` it is 100 less a yield y, and the price is c (1 - v^n)/i + v^n. Here i = y/f is the
    yield of one period, v = 1/(1 + i), c is a period's coupon, and n the periods from delivery.
    """
    quote, by_yield = book[terms.STRIKE_PRICE] / 100, book[terms.CONVENTION] == AUSTRALIA
    if not by_yield.any():
        return quote
    frequency = np.maximum(book.fixed.frequency, 1)
    count = np.rint((book.maturity - delivery_day(book)) * frequency / 365.25).clip(1)
    step = np.maximum(1 - quote, -0.5) * by_yield / frequency
    gone = -np.expm1(-count * np.log1p(step))
    annuity = np.where(step == 0, count, gone / np.where(step == 0, 1, step))
    return np.where(by_yield, book.fixed.rate / frequency * annuity + 1 - gone, quote)


def _expand(book: Portfolio, market: Market) -> Payments:
    """Return a leg that is worth N x (futures price - last settlement price), undiscounted."""
    price, notional = futures_price(book), book.notional[:, None]
    known = np.zeros(price.flows.shape)
    known[:, -1] = -book.notional * (price.accrued + agreed_price(book))
    face = notional / book[terms.CONVERSION_FACTOR][:, None]
    delivery = np.broadcast_to(price.delivery, price.pay.shape)
    # On its last day the future still moves with its bond, so the gap keeps both sides.
    funded = price.delivery + (price.delivery == market.today)
    leg = Leg(
        book.curve,
        np.full(known.shape, market.today),
        principal=np.zeros(known.shape),
        interest=known,
        projection=Projection(book.curve, price.pay, delivery, notional * price.flows),
        repricing=(np.hstack([funded, book.maturity[:, None]]), face * [-1, 1]),
        is_margined=True,
    )
    return Payments([leg])


_TRADED_PRICE = first_given(terms.PRICE, terms.STRIKE_PRICE)
BOND_FUTURE = Instrument(
    "bond_future",
    _expand,
    requires=DELIVERABLE_TERMS,
    accepts=(
        terms.CONVENTION,
        terms.EXPIRY,
        terms.DELIVERY,
        terms.DELIVERABLE,
        terms.PRICE,
        terms.STRIKE_PRICE,
    ),
    defaults={
        # With no deliverable and no price, the row describes the contract's notional bond.
        terms.CONVERSION_FACTOR: YIELD_QUOTE_DEFAULTS[terms.CONVERSION_FACTOR].fill_null(
            pl.when(_TRADED_PRICE.is_null() & ~terms.DELIVERABLE.is_given).then(1.0)
        ),
        # The search for a quote starts from the yield at which the bond is at par.
        terms.STRIKE_PRICE: _TRADED_PRICE.fill_null(
            pl.when(_BY_YIELD).then((100 - terms.RATE.value).clip(70, 103))
        ),
        terms.IS_PAR: _TRADED_PRICE.is_null() & terms.RATE.value.is_not_null(),
    },
    rules=(
        start_needed(terms.FREQUENCY),
        *YIELD_QUOTE_RULES,
        Rule(
            terms.EXPIRY,
            ~terms.EXPIRY.is_given & ~terms.DELIVERY.is_given,
            Message("future_expiry_needed"),
        ),
    ),
    par_term=terms.STRIKE_PRICE,
    is_derivative=True,
    settlement=delivery_day,
)
