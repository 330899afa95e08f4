"""FRAs and futures on one period of an index. Positive receives fixed, or is long the future."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Days, Floats, Ints
from ...schemas.messages.message import Message
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.rate_indices import TERM
from ..conventions.schedules import Schedule, build_schedule
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments, Projection
from ..portfolio.portfolio import Portfolio
from ..pricers.futures_convexity import FuturesConvexity
from ..pricers.rejections import reject
from ..pricers.volatility_terms import series_of, volatility_terms
from .definition import IS_OVERNIGHT, Defaults, Instrument, Rule, first_given, or_else_expiry
from .floating_leg import OBSERVATION_TERMS, index_periods
from .index_periods import IndexPeriods

ONE_PERIOD: Defaults = {
    **or_else_expiry(terms.START, terms.START_TENOR),
    terms.FLOAT_FREQUENCY: pl.lit(0, dtype=pl.Int64),
    terms.FLOAT_DAY_COUNT: first_given(terms.FLOAT_DAY_COUNT, terms.DAY_COUNT, otherwise="ACT/360"),
}
"""The period runs from `start_date`, or else from `expiry_date`, to `maturity_date`."""


_MAX_FUTURE_YEARS = 1.1
_TOO_LONG = Message("future_period_too_long")
_ONE_RATE = Rule(
    terms.STRIKE_RATE,
    (terms.STRIKE_RATE.value != 0)
    & ((terms.STRIKE_RATE.value != terms.RATE.value) | terms.IS_PAR.value),
    Message("term_rate_given_twice"),
)


def single_period(book: Portfolio) -> Schedule:
    """Return the single period of an FRA or a future, between adjusted dates."""
    return build_schedule(book.floating, adjust_accrual=True)


def accrual_years(period: Schedule) -> Floats:
    """Return the year fraction of a future's period as [position, 1].

    Positions whose period is empty or too long for a rate future are rejected.
    """
    years = period.fraction[:, -1:]
    reject(years[:, 0] <= 0, terms.MATURITY, Message("future_period_empty"))
    reject(years[:, 0] > _MAX_FUTURE_YEARS, terms.MATURITY, _TOO_LONG)
    return years


def contract_years(start: Days, end: Days) -> Floats:
    """Return the period's length rounded to whole months, in years: 0.25 for three months."""
    return np.maximum(np.rint((end - start) / 30.4), 1) / 12


def _period_start(book: Portfolio) -> Days:
    return single_period(book).start[:, -1]


def _fra(book: Portfolio, market: Market) -> Payments:
    """Return a leg that pays N tau (K - F)/(1 + F tau) at the start of the period.

    That equals N ((1 + K tau) P(end)/P(start) - 1).
    """
    as_term = np.where(book.floating.is_overnight, book.indices.index(TERM), book.index)
    index = index_periods(replace(book, index=as_term), market)
    period, notional = index.schedule, book.notional[:, None]
    start, end, is_open = period.start[:, -1:], period.end[:, -1:], index.is_projected[:, -1:]
    amount = notional * (1 + book.fixed.rate[:, None] * period.fraction[:, -1:])
    # The index's day count may differ from the contract's. That effect is kept at today's value.
    growth = 1 + (index.known + index.projection.cash(market))[:, -1:]
    back = Projection(
        book.floating.curve,
        np.maximum(end, market.today),
        np.maximum(start, market.today),
        1.0 * is_open,
    )
    leg = Leg(
        book.curve,
        start,
        principal=np.zeros(start.shape),
        interest=amount / growth * ~is_open - notional,
        projection=back.scaled(amount / growth / np.where(is_open, back.cash(market), 1)),
        repricing=(np.hstack([start, end]), np.hstack([-notional, notional]) * is_open),
        is_estimated=index.is_estimated,
    )
    return Payments([leg])


def _future(book: Portfolio, market: Market) -> Payments:
    """Return a leg that is worth N x contract years x (K - F), undiscounted.

    F is the forward rate. If the position names a volatility, a convexity adjustment makes it the
    futures rate.
    """
    # Held to the end of its last day, so that the final settlement has a value.
    yesterday = np.minimum(book.origin, market.today - 1)
    book = replace(book, origin=yesterday, held_on=NO_DATE)
    index = index_periods(book, market)
    start, end = index.schedule.start[:, -1:], index.schedule.end[:, -1:]
    size = book.notional[:, None] * contract_years(start, end)
    per_growth = size / accrual_years(index.schedule)
    is_last = np.arange(index.known.shape[1]) == index.known.shape[1] - 1
    is_open = index.is_projected[:, -1:]
    leg = Leg(
        book.curve,
        np.full(index.known.shape, market.today),
        principal=np.zeros(index.known.shape),
        interest=(size * book.fixed.rate[:, None] - per_growth * index.known) * is_last,
        projection=index.projection.scaled(-per_growth * is_last),
        repricing=(
            np.hstack([np.maximum(start, market.today + 1), end]),
            book.notional[:, None] * [-1, 1] * is_open,
        ),
        is_margined=True,
        is_estimated=index.is_estimated,
    )
    rows = np.flatnonzero((book.volatility >= 0) & is_open[:, 0])
    return Payments([leg], [_convexity(book, market, index, rows, per_growth)] if rows.size else [])


def _convexity(
    book: Portfolio, market: Market, index: IndexPeriods, rows: Ints, per_growth: Floats
) -> FuturesConvexity:
    """Return the Ho-Lee convexity adjustment of the futures in `rows`.

    A period that starts at t and lasts tau grows by sigma^2 g more than the curve implies. g is t^2
    tau/2 + t tau^2 for a term rate, and tau^3/3 more for a compounded one. For an averaged one it
    is t^2 tau/2 + t tau^2/2 + tau^3/6.
    """
    projection, leg = index.projection, book.floating
    days = projection.start[:, -1] - market.today
    start, length = days / DAYS_PER_YEAR, (projection.end - projection.start)[:, -1] / DAYS_PER_YEAR
    within = start * length**2 + length**3 / 3 * leg.is_overnight
    interest = (index.known + projection.cash(market))[:, -1]
    growth = start**2 * length / 2 + within
    growth = np.where(
        leg.is_simple & leg.is_overnight, growth - within / 2, growth * (1 + interest)
    )
    series = series_of(market, book.volatility)
    _, shift, is_black = volatility_terms(market, series)
    rate = interest / index.schedule.fraction[:, -1] + shift
    size = -per_growth[:, 0] * growth * np.where(is_black, rate**2, 1)
    columns = size, book.curve, series, days, np.rint(12 * length) / 12
    return FuturesConvexity(rows, *(column[rows] for column in columns))  # pyright: ignore[reportArgumentType]


def _final_settlement(book: Portfolio) -> Days:
    """Return the end of the period for an overnight future, and its start for any other."""
    period = single_period(book)
    return np.where(book.floating.is_overnight, period.end[:, -1], period.start[:, -1])


FRA = Instrument(
    "fra",
    _fra,
    requires=(terms.START, terms.MATURITY, terms.RATE),
    accepts=(terms.EXPIRY, terms.STRIKE_RATE, terms.INDEX, terms.FIXING),
    defaults=ONE_PERIOD | {terms.RATE: first_given(terms.RATE, terms.STRIKE_RATE)},
    rules=(_ONE_RATE,),
    is_derivative=True,
    settlement=_period_start,
)

_TRADED_RATE = pl.coalesce(
    terms.RATE.value, terms.STRIKE_RATE.value, 100 - first_given(terms.PRICE, terms.STRIKE_PRICE)
)
_DAYS = (terms.MATURITY.value - first_given(terms.START, terms.EXPIRY)).dt.total_days()
# Of the one-month contracts, only Montreal's compounds.
_AVERAGING = terms.AVERAGING.value.fill_null(
    pl.when(IS_OVERNIGHT & (_DAYS <= 33) & (terms.CURRENCY.value != "CAD")).then(pl.lit("simple"))
)

RATE_FUTURE = Instrument(
    "rate_future",
    _future,
    requires=(terms.START, terms.MATURITY),
    accepts=(
        *(terms.EXPIRY, terms.INDEX, terms.FIXING, terms.VOLATILITY, *OBSERVATION_TERMS),
        *(terms.RATE, terms.PRICE, terms.STRIKE_RATE, terms.STRIKE_PRICE),
    ),
    defaults=ONE_PERIOD
    | {terms.RATE: _TRADED_RATE, terms.IS_PAR: _TRADED_RATE.is_null(), terms.AVERAGING: _AVERAGING},
    rules=(
        _ONE_RATE,
        Rule(
            terms.PRICE,
            (100 - terms.PRICE.value - terms.RATE.value).abs() > 1e-9,
            Message("future_price_contradicts_rate"),
        ),
    ),
    is_derivative=True,
    is_listed=True,
    settlement=_final_settlement,
)
