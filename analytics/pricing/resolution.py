"""Fix a book's open terms for one date: tenors become dates, `par` a rate, a price a spread."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Floats
from ...schemas.messages.message import Message
from ...schemas.term import Term
from ..conventions.calendars import adjustment_table
from ..conventions.dates import DAYS_PER_YEAR, add_months, add_weekdays, day_of_month, to_date
from ..conventions.rate_indices import TERM, RateIndex, exchange_terms
from ..conventions.schedules import last_payment
from ..instruments.fixed_leg import is_paid_out_later
from ..instruments.following_rates import index_spreads
from ..instruments.loan_terms import LOAN_TERMS
from ..instruments.non_maturity import profile_repayments
from ..instruments.registry import INSTRUMENTS, has_trait
from ..instruments.reset_terms import follows_curve
from ..market.snapshot import Market
from ..numerics.distinct import distinct_rows
from ..portfolio.portfolio import Portfolio
from ..portfolio.reference_rates import reference_rates
from ..pricers.claims import MAX_OFFSET_DAYS
from ..pricers.rejections import Rejection
from .chunks import Chunk, expand

_TOLERANCE = 1e-12
_SPREAD_BOUNDS = -5.0, 1e4
"""The range of valid spreads, as decimals. Days before maturity, a distressed price is a spread of
thousands of percent."""
_MAX_SPREAD_FACTOR = 1000
"""The largest factor by which a negative spread may raise the last payment of a position with a
right. Beyond it, payments and right nearly cancel, and their sensitivities are numerical noise."""
_FIXED_PERIOD_TERMS = (
    *(*LOAN_TERMS, terms.FIXED_UNTIL, terms.CAPITALISE_UNTIL),
    *(terms.FIRST_COUPON, terms.LAST_COUPON, terms.PAYMENT_LAG, terms.EXPIRY),
    terms.PAYMENT_DELAY,
)


def resolve(book: Portfolio, market: Market, rejections: list[Rejection]) -> Portfolio:
    """Return the book with its terms fixed for the market's date, less rejected positions.

    A dated position takes its par rate or spread from the market of its own `as_of`, and keeps it
    while its file ages; a constant-maturity position is resolved anew.
    """
    book = _resolve_tenors(replace(book, held_on=market.today), market)
    if (has_profile := has_trait(book, lambda instrument: instrument.has_profile)).any():
        profile = profile_repayments(book, has_profile, market.today)
        book = replace(book, dated={**book.dated, "profile": profile})
    book = _end_expired_fixed_rates(_with_reference_rates(book, market), market, rejections)
    book = _with_index_spreads(_with_market_data(book, market, rejections), market, rejections)
    has_yield = has_trait(book, lambda instrument: not instrument.is_derivative)
    is_open = book.is_par | (np.isfinite(book[terms.PRICE]) & has_yield)
    is_open &= _is_alive(book, market.today)
    if not is_open.any():
        return book
    open_terms = {terms.SPREAD, *(INSTRUMENTS[name].par_term for name in book.types)}
    solved = {term: np.array(book[term]) for term in open_terms}
    failed: list[Rejection] = []
    for origin in np.unique(book.origin[is_open]):
        then = market.on(int(origin))
        rows = np.flatnonzero(is_open & (book.origin == origin))
        part = replace(book.take(rows), held_on=then.today, row=rows)
        part = _with_market_data(_with_reference_rates(part, then), then, failed)
        part = part if then is market else _with_index_spreads(part, then, failed)
        for chunk in expand(part, then, failed):
            _solve(chunk, solved, failed)
    rejected = [replace(rejection, rows=book.row[rejection.rows]) for rejection in failed]
    rejections += rejected
    return book.with_terms(solved).without(rejected)


def _with_reference_rates(book: Portfolio, market: Market) -> Portfolio:
    """Return the book with the rates from which its customers' responses are counted."""
    return (
        replace(book, reference_rate=reference_rates(book, market)) if book.responds.any() else book
    )


def _with_index_spreads(book: Portfolio, market: Market, rejections: list[Rejection]) -> Portfolio:
    """Return the book with the spreads of indices that follow a curve, less those that lack one."""
    if not follows_curve(book).any():
        return book
    book = replace(book, index_spread=index_spreads(book, market))
    is_unknown = np.isnan(book.index_spread)
    is_lost = is_unknown & _is_alive(book, market.today)
    for number in np.unique(book.index[is_lost]).tolist():
        reason = Message("index_spread_unknown", index=book.indices[number].name)
        rows = book.row[is_lost & (book.index == number)]
        rejections.append(Rejection(rows, terms.FIXING.name, reason))
    return book.where(~is_unknown)


def _end_expired_fixed_rates(
    book: Portfolio, market: Market, rejections: list[Rejection]
) -> Portfolio:
    """Turn each balance whose fixed rate has ended into an overnight one at that rate.

    If the rate has ended since the file's date, the balance is what the repayments have left by
    then. A position whose repayments cannot be worked out is rejected.
    """
    today, until = market.today, book[terms.FIXED_UNTIL]
    is_open = (until != NO_DATE) & (until <= today) & (book.index < 0)
    is_open &= (book.contract_end > today) | (book.contract_end == NO_DATE)
    if not is_open.any():
        return book
    notional = np.array(book.notional)
    rows = np.flatnonzero(is_open & (until > book.origin))
    failed: list[Rejection] = []
    for chunk in expand(book.take(rows), market, failed):
        notional[rows[chunk.rows]] = chunk.payments.legs[0].principal[:, -1]
    rejections += failed
    changes: dict[Any, Any] = {
        terms.START: today,
        terms.MATURITY: add_weekdays(today, 1),
        terms.FREQUENCY: 0,
        terms.PRICE: np.nan,
    } | {term: term.absent for term in _FIXED_PERIOD_TERMS}
    book = book.with_terms(
        {
            term: np.where(is_open, value, book[term]).astype(book[term].dtype)
            for term, value in changes.items()
        }
        | {terms.NOTIONAL: notional},
        origin=np.where(is_open, today, book.origin),
        volatility=np.where(is_open, -1, book.volatility),
        adjustment=np.where(is_open, -1, book.adjustment),
        dated={
            name: replace(entries, count=entries.count * ~is_open)
            for name, entries in book.dated.items()
        },
    )
    return book.without(failed)


def _is_alive(book: Portfolio, today: int) -> Bools:
    """Return whether a payment is still to come, or a derivative is settled today or later."""
    is_alive = (last_payment(book.fixed) > today) | (book.maturity == NO_DATE)
    for number, name in enumerate(book.types):
        settlement = INSTRUMENTS[name].settlement
        if settlement and (rows := np.flatnonzero(book.type == number)).size:
            is_alive[rows] = settlement(book.take(rows)) >= today
    return is_alive


def _spot_starting(book: Portfolio, market: Market) -> Iterator[tuple[Bools, RateIndex]]:
    """Yield masks of derivatives whose tenors count from a spot date, each with its index."""
    factors = market.factors
    is_derivative = has_trait(book, lambda instrument: instrument.is_derivative)
    for number in np.unique(book.index[is_derivative & (book.index >= 0)]).tolist():
        if book.indices[number].is_named:
            yield is_derivative & (book.index == number), book.indices[number]
    is_leg = has_trait(book, lambda instrument: terms.TRADE_ID in instrument.takes)
    for first in distinct_rows(book.curve, book.counter_curve)[0] if len(book) else ():
        pair = int(book.curve[first]), int(book.counter_curve[first])
        rows = (book.curve == pair[0]) & (book.counter_curve == pair[1])
        if implied := [factors.implied[curve][1] for curve in pair if curve in factors.implied]:
            yield rows & is_derivative, implied[0].index
        elif pair[1] >= 0:
            currencies = [factors.currencies[factors.curve_currency[curve]] for curve in pair]
            yield rows & is_leg, exchange_terms(TERM, currencies, None)


def _resolve_tenors(book: Portfolio, market: Market) -> Portfolio:
    """Return the book with tenors replaced by dates, counted from today or from the spot date."""
    today = market.today
    if not book.tenors.any():
        return book
    months, days = np.moveaxis(book.tenors, 2, 0)
    is_tenor = (months > 0) | (days > 0)
    stated_dates = np.column_stack([book.start, book.maturity, book.expiry])
    dates = np.where(is_tenor, add_months(np.asarray(today), months) + days, stated_dates)
    is_constant, starts_now = is_tenor[:, 1], is_tenor[:, 1] & (dates[:, 0] == NO_DATE)
    dates[starts_now, 0] = today
    # Its periods count from today, whether or not the maturity happens to end a month.
    roll_day = np.full(len(book), day_of_month(np.asarray(today)))
    for uses_index, index in _spot_starting(book, market):
        rows = uses_index & is_constant & (starts_now | is_tenor[:, 0])
        spot = index.spot(np.asarray(today))
        dates[rows, :2] = index.after(spot, months[rows, :2], days[rows, :2])
        roll_day[rows] = index.roll_days(spot)
        if index.spot_calendar:
            rows &= book.adjustment < 0
            dates[rows, 1] = adjustment_table(index.calendar, index.roll)[dates[rows, 1]]
    start, maturity, expiry = dates.T
    roll_day = np.where(days[:, 1] > 0, day_of_month(maturity), roll_day)
    return book.with_terms(
        {terms.START: start, terms.MATURITY: maturity, terms.EXPIRY: expiry},
        origin=np.where(is_constant, today, book.origin),
        roll_day=np.where(is_constant & (book[terms.ROLL_DAY] < 0), roll_day, book.roll_day),
    )


def _with_market_data(book: Portfolio, market: Market, rejections: list[Rejection]) -> Portfolio:
    """Return the book without positions that lack market data or have inconsistent dates.

    Those that are still alive are added to `rejections`.
    """
    factors, day = market.factors, to_date(market.today)
    days = market.history.max_age_days
    is_alive = _is_alive(book, market.today)
    is_dropped = np.zeros(len(book), dtype=bool)

    def reject(is_bad: Bools, term: Term, reason: str) -> None:
        is_new = is_bad & is_alive & ~is_dropped
        if is_new.any():
            rejections.append(Rejection(book.row[is_new], term.name, reason))
        is_dropped[is_bad] = True

    used = (
        (terms.CURVE, book.curve),
        (terms.FORWARD_CURVE, book.forward_curve),
        (terms.CURVE, book.counter_curve),
    )
    for number, name in enumerate(factors.curves):
        currency = factors.currencies[factors.curve_currency[number]]
        for term, curves in used:
            if market.curves[number] is None:
                reason = market.history.curves[number].extrapolation_error(market.today) or Message(
                    "position_curve_unquoted", curve=name, day=day, days=days
                )
            elif np.isnan(market.curve_fx[number]):
                reason = Message("position_fx_unquoted", currency=currency, day=day, days=days)
            else:
                break
            reject(curves == number, term, reason)
    for number, block in enumerate(factors.volatilities):
        if market.levels[block] is None:
            name = factors.blocks[block].name
            reason = Message("position_volatility_unquoted", series=name, day=day, days=days)
            has_option = (book.expiry == NO_DATE) | (book.expiry >= market.today)
            has_option |= has_trait(book, lambda instrument: terms.NOTICE in instrument.takes)
            reject(has_option & (book.volatility == number), terms.VOLATILITY, reason)
    matures = book.maturity != NO_DATE
    starts_late, expires_late = book.start >= book.maturity, book.expiry > book.maturity
    reject(matures & starts_late, terms.START, Message("resolved_date_not_before_maturity"))
    reject(matures & expires_late, terms.EXPIRY, Message("resolved_expiry_after_maturity"))
    is_far = book.maturity - market.today > MAX_OFFSET_DAYS - 30
    reject(is_far, terms.MATURITY, Message("resolved_maturity_too_far"))
    return book.where(~is_dropped)


def _solve(chunk: Chunk, solved: dict[Term[Floats], Floats], failed: list[Rejection]) -> None:
    """Write the chunk's par terms and spreads into `solved`, by `Portfolio.row`."""
    instrument, market, term = chunk.instrument, chunk.market, chunk.instrument.par_term
    for is_par in np.unique(chunk.book.is_par):
        part, book = chunk, chunk.book.take(chunk.book.is_par == is_par)
        if len(book) < len(chunk.book):
            part = Chunk.of(instrument, book, market, book.row)

        def par_gap(value: Floats, part: Chunk = part) -> Floats:
            book = part.book.with_terms({term: value})
            return _price_gap(Chunk.of(instrument, book, market, book.row), 1)

        def price_gap(spread: Floats, part: Chunk = part) -> Floats:
            return _price_gap(part.with_spread(spread), part.book[terms.PRICE])

        unknown, input_term = (term, terms.RATE) if is_par else (terms.SPREAD, terms.PRICE)
        at_start = _price_gap(part, 1 if is_par else book[terms.PRICE])
        root = _secant(par_gap if is_par else price_gap, book[unknown], at_start, not is_par)
        is_solved = (
            np.isfinite(root) if is_par else (root > _SPREAD_BOUNDS[0]) & (root < _SPREAD_BOUNDS[1])
        )
        solved[unknown][book.row[is_solved]] = root[is_solved]
        years = (book.maturity - market.today) / DAYS_PER_YEAR
        is_extreme = is_solved & (not is_par) & (-root * years > np.log(_MAX_SPREAD_FACTOR))
        if (is_extreme := is_extreme & part.has_pricer).any():
            reason = Message("price_far_above_call")
            failed.append(Rejection(book.row[is_extreme], input_term.name, reason))
        if not is_solved.all():
            reason = Message("par_rate_not_found") if is_par else Message("price_spread_not_found")
            failed.append(Rejection(book.row[~is_solved], input_term.name, reason))


def _price_gap(chunk: Chunk, price: Floats | float) -> Floats:
    """Return the pricing error that the solver brings to zero, per unit of notional.

    It is the clean value less `price`, or the full value if that price is dirty. For a derivative
    it is the value, or the moneyness if the strike is solved for.
    """
    book = chunk.book
    scale = book.notional_divisor * chunk.market.curve_fx[book.curve]
    if not chunk.instrument.is_derivative:
        price, is_clean = price - is_paid_out_later(book), np.isnan(book[terms.DIRTY_PRICE])
        scale = scale * np.nan_to_num(book[terms.INDEX_RATIO], nan=1)
        if not chunk.flows or (flows := chunk.flows[0]).leg.settlement is None:
            value = chunk.values() - chunk.accrued() * is_clean
            return value / scale - price * (book.notional != 0)
        bought = (flows.leg.principal * flows.is_bought).sum(axis=1)
        value = flows.at_settlement(chunk.values()) - flows.leg.accrued * is_clean
        return value / np.where(bought == 0, np.inf, bought) - price * (bought != 0)
    if chunk.instrument.par_term is not terms.STRIKE_RATE:
        return chunk.values() / scale
    gaps = (prices.by_owner(prices.moneyness(), len(book)) for prices in chunk.prices)
    # A cap with no period left to fix has no strike that is at the money.
    return np.where(chunk.has_pricer, sum(gaps, np.zeros(len(book))) / scale, np.nan)


def _secant(
    gap_at: Callable[[Floats], Floats], start: Floats, at_start: Floats, is_falling: bool
) -> Floats:
    """Find each position's root by the secant method; NaN where none is found.

    Once a root is bracketed, a step that would leave the bracket is replaced by bisection.
    """
    x, gap = np.array(start, dtype=float), at_start
    step, (above, below) = np.full(len(x), 1e-3), np.full((2, len(x)), np.nan)
    with np.errstate(all="ignore"):  # A price that no spread can give ends as NaN.
        for _ in range(80):
            above, below = np.where(gap > 0, x, above), np.where(gap < 0, x, below)
            if is_falling:  # The price of a bond about to be called barely depends on its spread.
                step = np.sign(gap) * np.minimum(np.abs(step), 0.05 + 8 * np.abs(x))
            # Value is convex in a spread: a long step down would overshoot by orders of magnitude.
            step = np.maximum(step, -0.1 - np.abs(x))
            is_astray = (x + step - above) * (x + step - below) >= 0
            step = np.where(is_astray, (above + below) / 2 - x, step)
            step = np.where((np.abs(gap) > _TOLERANCE) & np.isfinite(step), step, 0)
            if not (np.abs(step) > 1e-15).any():
                break
            x, previous, gap = x + step, gap, gap_at(x + step)
            step = gap * step / (previous - gap)
    is_root = (np.abs(gap) <= 1e3 * _TOLERANCE) | (np.abs(above - below) < _TOLERANCE)
    return np.where(is_root, x, np.nan)
