"""Compute yields under each bond market's convention, with their durations and convexity."""

from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Floats
from ..conventions.bond_markets import JAPAN, market_term
from ..conventions.dates import DAYS_PER_YEAR, add_months, leap_days_between
from ..instruments.dated_changes import has_rate_changes
from ..pricing.chunks import Chunk

_LAST_STEP = 1e-9
"""The iteration stops at a step this small, as the next one would be about its cube."""


class Yields(NamedTuple):
    """Each position's yield, durations and convexity. The yield is a decimal, or NaN for none."""

    rate: Floats
    macaulay: Floats
    modified: Floats
    convexity: Floats


def yield_moments(cash: Floats, times: Floats, value: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each position's continuous yield, and the first two moments of its payment times.

    The yield u solves sum(c exp(-u t)) = value. The moments are the means of t and of t^2, weighted
    by c exp(-u t).
    """
    with np.errstate(all="ignore"):  # Payments that are due now, or of both signs, have no yield.
        weights, room = cash, np.empty(cash.shape)
        rate = first = second = step = variance = np.zeros(len(value))
        for _ in range(50):
            total = weights.sum(axis=1)
            weights = np.multiply(weights, times, out=room)
            first = weights.sum(axis=1) / total
            second = np.einsum("pf,pf->p", weights, times) / total
            # Halley's step on the logarithm of the price, which is nearly linear in u.
            step, variance = np.log(total / value) / first, second - first**2
            step /= np.clip(1 - step * variance / (2 * first), 0.5, 2)
            rate = rate + step
            if not (np.abs(step) > _LAST_STEP).any():
                break
            weights = np.exp(np.multiply(times, -rate[:, None], out=room), out=room)
            weights *= cash
        # The moments were taken before that last step.
        first, second = first - step * variance, second - 2 * step * first * variance
    return np.where(np.abs(step) <= _LAST_STEP, rate, np.nan), first, second


def yields_of(chunk: Chunk, values: Floats) -> Yields:
    """Return the yields of a chunk with a schedule, at `values` in the reporting currency.

    At a yield y compounded f times a year, with v = 1/(1 + y/f): Macaulay duration is the mean
    of t, modified duration is that times v, and convexity is the mean of t (t + 1/f) times v^2.
    A floater counts as one payment at its next reset.
    """
    flows, book = chunk.flows[0], chunk.book
    schedule = flows.leg.schedule
    cash = flows.bought_cash
    invoice = flows.at_settlement(values)
    assert schedule is not None
    rate, first, second = yield_moments(cash, flows.times, invoice)
    if flows.leg.projection and flows.leg.repricing:
        reset = flows.leg.repricing[0][:, 0]
        first = schedule.years(np.minimum(reset, flows.settles_on), reset)
        second = first**2
    periods = book.fixed.yield_frequency
    discount = np.exp(-np.clip(rate, -50, 50) / periods)
    convexity = (second + first / periods) * discount**2
    found = Yields(periods * (1 / discount - 1), first, first * discount, convexity)
    if not flows.leg.projection and (is_japanese := book[terms.CONVENTION] == JAPAN).any():
        is_japanese &= ~(has_rate_changes(book) | book.is_perpetual) & np.isfinite(rate)
        is_japanese &= np.count_nonzero(flows.leg.principal * flows.is_bought, axis=1) == 1
        with np.errstate(all="ignore"):  # The other positions may have no yield.
            rate = np.where(is_japanese, _japanese_yields(chunk, invoice), found.rate)
        found = found._replace(rate=rate)
    is_simple = market_term(book[terms.CONVENTION], lambda market: market.has_simple_last_period)
    is_simple &= np.isfinite(rate)
    if flows.leg.projection or not is_simple.any():
        return found
    is_simple &= np.count_nonzero(cash, axis=1) == 1
    if flows.leg.settlement:  # Without its last coupon but one, a bond is not in its last period.
        is_last = schedule.running(flows.settles_on)[1] == cash.shape[1] - 1
        is_simple &= is_last | (flows.leg.settlement.detached == 0)
    with np.errstate(all="ignore"):  # The other positions may have no yield.
        simple = _last_period_yields(chunk, cash[:, -1] / invoice)
    return Yields(*(np.where(is_simple, *pair) for pair in zip(simple, found, strict=True)))


def _japanese_yields(chunk: Chunk, invoice: Floats) -> Floats:
    """Return the simple yields (c + (R - P)/T)/P, of coupon c, redemption R and clean price P.

    T is the days to maturity over 365. From one year on, it leaves out each 29 February.
    """
    flows, book = chunk.flows[0], chunk.book
    day = np.broadcast_to(flows.settles_on, len(book))
    price = (invoice - flows.leg.accrued) / flows.leg.principal[:, -1]
    days = book.maturity - day
    days -= leap_days_between(day, book.maturity) * (book.maturity >= add_months(day, 12))
    gain = np.nan_to_num(book[terms.REDEMPTION], nan=1) - price
    coupon = book.fixed.rate * (terms.FREQUENCY in chunk.instrument.takes)
    return (coupon + gain * DAYS_PER_YEAR / days) / price


def _last_period_yields(chunk: Chunk, growth: Floats) -> Yields:
    """Return the yields of positions in their last period, by simple interest: growth = 1 + y t.

    A bill of over half a year has the bond-equivalent yield, growth = (1 + y/2)(1 + y (t - 1/2));
    its t counts a year with a 29 February as 366 days. In Canada, South Africa and Australia t is
    days over 365, and a bill's yield is simple throughout.
    A longer zero coupon bond compounds twice a year.
    """
    flows, book = chunk.flows[0], chunk.book
    day = np.asarray(flows.settles_on)
    by_365 = market_term(book[terms.CONVENTION], lambda market: market.ends_by_365)
    days, is_bill = book.maturity - day, terms.FREQUENCY not in chunk.instrument.takes
    years = days / (add_months(day, 12) - day) if is_bill else flows.times[:, -1]
    years = np.where(by_365, days / DAYS_PER_YEAR, years)
    is_long = years > np.where(is_bill, np.inf, 1 / np.maximum(book.fixed.frequency, 2) + 0.01)
    half = np.where(is_bill & ~by_365 & (years > 0.5), 0.5, 0.0)
    square = half * (years - half)
    rate = 2 * (growth - 1) / (years + np.sqrt(years**2 + 4 * square * (growth - 1)))
    modified = (years + 2 * square * rate) / growth
    simple = Yields(rate, years, modified, 2 * modified**2 - 2 * square / growth)
    step = growth ** (1 / (2 * years))
    compounded = Yields(2 * (step - 1), years, years / step, years * (years + 0.5) / step**2)
    return Yields(*(np.where(is_long, *pair) for pair in zip(compounded, simple, strict=True)))
