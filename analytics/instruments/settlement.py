"""Apply the settlement lags and ex-coupon periods with which securities are traded."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats
from ..conventions.bond_markets import CANADA, market_term
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.schedules import Schedule, business_days_after
from ..market.snapshot import Market
from ..portfolio.payments import Leg, Payments, Settlement
from ..portfolio.portfolio import Portfolio

SETTLEMENT_TERMS = (terms.CONVENTION, terms.SETTLEMENT, terms.EX_COUPON)


def as_settled(payments: Payments, book: Portfolio, market: Market) -> Payments:
    """Return the payments without coupons that a buyer would not get, and accrued to settlement.

    Which coupons are kept is decided on `book.held_on`. A coupon that goes ex later stays with the
    book, so that P&L does not jump.
    """
    has_market = book[terms.CONVENTION] >= 0
    if not (book[terms.SETTLEMENT].any() or book[terms.EX_COUPON].any() or has_market.any()):
        return payments
    (leg, *others), today = payments.legs, market.today
    schedule = leg.schedule
    assert schedule is not None
    coupon = leg.coupons + (leg.projection.cash(market) if leg.projection else 0)
    whole = np.maximum(schedule.fraction, 1e-12)
    day = _settlement_day(book, schedule, today)
    at = schedule.running(day)

    def accrued_on(until: Days | int) -> Floats:
        found = np.zeros(len(book))
        for cells, years in schedule.unpaid(until):
            share = (years / whole[cells])[:, None]
            if not leg.projection:
                share = book.fixed.accrued_share(share, whole[cells][:, None])
            found += coupon[cells] * share[:, 0]
        return found

    # An overnight rate has accrued as it was fixed, and not evenly.
    uneven = (leg.accrued - accrued_on(today)) * (at[1] == schedule.running(today)[1])
    is_ex = _is_detached(book, schedule, day)[at] & (schedule.pay[at] > day)
    accrued = accrued_on(day) + uneven - coupon[at] * is_ex
    by_365 = market_term(book[terms.CONVENTION], lambda market: market.accrues_by_365)
    if by_365.any() and not leg.projection:
        years = _years_by_365(book, schedule, day, is_ex)
        accrued = np.where(by_365, coupon[at] / whole[at] * years, accrued)
    holding_settlement = (
        day if book.held_on == today else _settlement_day(book, schedule, book.held_on)
    )
    is_kept = ~_is_detached(book, schedule, holding_settlement)
    settlement = Settlement(
        day,
        spread_from=np.where(np.isfinite(book[terms.PRICE]), day, today),
        detached=(coupon * ~is_kept * (leg.pay > today)).sum(axis=1),
    )
    settled: Leg = replace(
        leg,
        interest=leg.interest - leg.coupons * ~is_kept,
        projection=leg.projection and leg.projection.scaled(is_kept),
        accrued=accrued,
        settlement=settlement,
    )
    # A payout is discounted at the spread from the same day as what it buys.
    others = [
        replace(other, settlement=settlement) if other.is_at_market else other for other in others
    ]
    return replace(payments, legs=[settled, *others])


def _settlement_day(book: Portfolio, schedule: Schedule, today: int) -> Days:
    """Return the day on which a trade of today settles, which is not before the issue date.

    A security that is repaid before the trade would settle is valued for today.
    """
    day = business_days_after(np.full(len(book), today), book[terms.SETTLEMENT], book.fixed)
    day = np.where(day > today, np.maximum(day, book.start), day)
    return np.where(day < np.minimum(schedule.end[:, -1], schedule.pay[:, -1]), day, today)


def _is_detached(book: Portfolio, schedule: Schedule, day: Days) -> Bools:
    """Return whether a trade that settles on `day` is ex coupon, as [position, period]."""
    is_detached, days = schedule.pay <= day[:, None], book[terms.EX_COUPON]
    at = schedule.running(day)
    is_detached[at] |= (days > 0) & (day > business_days_after(schedule.end[at], -days, book.fixed))
    usual = market_term(book[terms.CONVENTION], lambda market: market.ex_calendar_days)
    is_detached[at] |= (days == 0) & (usual > 0) & (day >= schedule.end[at] - usual)
    return is_detached


def _years_by_365(book: Portfolio, schedule: Schedule, day: Days, is_ex: Bools) -> Floats:
    """Return the accrued year fraction in a market that pays equal coupons and accrues days/365.

    Ex coupon, it is minus the remaining days/365. It never exceeds the period's whole fraction: in
    the last days of a long half-year, Canada deducts the remaining days/365 from that.
    """
    at = schedule.running(day)
    start, end, whole = schedule.start[at], schedule.end[at], schedule.fraction[at]
    years = np.clip(day - start, 0, end - start) / DAYS_PER_YEAR * (schedule.pay[at] > day)
    left = np.maximum(end - day, 0) / DAYS_PER_YEAR
    years = np.where(years < whole, years, whole - left * (book[terms.CONVENTION] == CANADA))
    return np.where(is_ex, -left, years)
