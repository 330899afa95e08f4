"""Compute what the resets of adjustable rates add to income, on a curve that keeps its shape."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats
from ..conventions.dates import add_months
from ..conventions.schedules import adjust
from ..instruments.following_rates import stated_fixings
from ..instruments.rate_bounds import Bounds, bounded_path
from ..instruments.reset_terms import CurveRate, has_periodic_caps, reset_dates, reset_months
from ..instruments.resets import ROLL_DAYS
from ..numerics.ratios import ratio
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from .renewals import Renewals, per_year


def adjustable_income(book: Portfolio, legs: list[Leg], rate: Floats, renewals: Renewals) -> Floats:
    """Return the income beyond the current `rate`, as [position, (unchanged, *scenarios), period].

    `legs` are the positions' payments in each of those cases. Each reset moves the rate towards
    index plus margin, within its bounds. What is repaid once the rate floats is lent anew at index
    plus margin, between the same floor and cap.
    """
    today, first_leg = renewals.market.today, legs[0]
    assert first_leg.repricing
    step, first = reset_months(book)[:, None], first_leg.repricing[0][:, :1]
    resets = add_months(first, step * np.arange(renewals.horizon_days // (28 * step.min()) + 1))
    resets = np.maximum(resets, renewals.lag_ends[book.product, None])
    is_fixed = book[terms.FIXED_UNTIL] > today
    has_reset = reset_dates(book, first - ROLL_DAYS)[:, 0] > adjust(book.start, book.floating)
    is_first = is_fixed | ((book[terms.FIXED_UNTIL] == NO_DATE) & ~has_reset)
    bounds = Bounds.of(book, is_first[:, None] & (np.arange(resets.shape[1]) == 0))
    before = np.where(is_fixed, _last_fixed_rate(book, first_leg), rate)
    to_reporting = renewals.market.curve_fx[book.curve]
    income = []
    for leg, free in zip(legs, _free_rates(book, rate, renewals).T, strict=True):
        path = bounded_path(np.broadcast_to(free[:, None], resets.shape), before, bounds).rates
        renewal = np.clip(free[:, None], bounds.floor, bounds.cap)
        # A rate is compared with the current one in the day count of each.
        days_ratio = per_year(book.floating.day_count)[:, None]
        current = (
            rate * per_year(np.where(is_fixed, book.fixed.day_count, book.floating.day_count))
        )[:, None]
        changes = np.diff(path * days_ratio, axis=1, prepend=current)
        floats = leg.pay > np.maximum(book[terms.FIXED_UNTIL], today)[:, None]
        pay, principal = renewals.within_horizon(leg.pay, leg.principal * floats)
        left = renewals.since(np.maximum(pay, renewals.lag_ends[book.product, None]))
        earned = np.einsum("pf,pft->pt", principal * (renewal * days_ratio - current), left)
        for day, change in zip(resets.T, changes.T, strict=True):
            if change.any():
                years = np.maximum(renewals.since(day)[:, None] - left, 0)
                earned += change[:, None] * np.einsum("pf,pft->pt", principal, years)
        income.append(earned * to_reporting[:, None])
    return np.stack(income, axis=1)


def _free_rates(book: Portfolio, rate: Floats, renewals: Renewals) -> Floats:
    """Return index plus margin [position, (unchanged, *scenarios)], after the pass-through.

    The pass-through applies to the index's move since the last reset, where the row tells that.
    """
    market, curve_rate, margin = renewals.market, CurveRate.of(book), book.floating.margin
    now = curve_rate.spot(market) + book.index_spread
    then = np.where(has_periodic_caps(book), book[terms.FIXING], stated_fixings(book))
    then = np.where(np.isnan(then) | (book[terms.FIXED_UNTIL] > market.today), now, then)
    days = curve_rate.ends(np.full((len(book), 1), market.today))[:, 0] - market.today
    moves = (now - then)[:, None] + np.pad(
        renewals.shifts(curve_rate.curve, days), ((0, 0), (1, 0))
    )
    free = (then + margin)[:, None] + renewals.passed_on(book, slice(None), moves)
    return np.maximum(free, np.minimum(renewals.floor[book.product], rate)[:, None])


def _last_fixed_rate(book: Portfolio, leg: Leg) -> Floats:
    """Return the rate of the last period that begins before `fixed_until`."""
    assert leg.schedule is not None
    earning = leg.mean_balances() * leg.schedule.fraction
    is_fixed = (leg.schedule.start < book[terms.FIXED_UNTIL][:, None] - ROLL_DAYS) & (earning != 0)
    at = np.arange(len(book)), np.where(is_fixed, np.arange(is_fixed.shape[1]), 0).argmax(axis=1)
    return np.where(is_fixed[at], ratio(leg.interest[at], earning[at]), book.fixed.rate)
