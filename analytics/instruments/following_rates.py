"""Periods of an index that is a curve's rate plus a spread, such as Prime or a Treasury yield."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.tenors import canonical_tenor
from ..conventions.rate_indices import RateIndex
from ..conventions.schedules import Schedule
from ..market.fixings import published_fixings
from ..market.quote_reads import FIRST_DAY
from ..market.snapshot import Market
from ..portfolio.payments import Projection
from ..portfolio.portfolio import Portfolio
from .index_periods import IndexPeriods, reject_missing, uses_stated_fixing
from .reset_terms import CurveRate, Method, follows_curve, has_periodic_caps, methods, reset_dates

_TERM_FIXING_DAYS = 7
"""For so long a fixing of a term rate stays valid. An administered rate stays until it changes."""
_RECENT_DAYS = 31
"""A fixing whose day has no curve is compared with today's curve if it is at most so old."""
_SMOOTHING_DAYS = 30
"""An overnight rate on a later reset date is projected as the mean of so many days."""


def index_spreads(book: Portfolio, market: Market) -> Floats:
    """Return how far each position's index lies above its curve; NaN if nothing tells.

    That is the index's `spread_bp`. Without one it is the index's last fixing, or else the
    position's, less the curve's rate. That is today's rate for an administered index, and for a
    term rate the one of the fixing's day. A position does not tell the index while its rate is
    fixed, nor by a rate that a periodic cap may have held back.
    """
    spreads = np.zeros(len(book))
    for number in np.unique(book.index[follows_curve(book)]).tolist():
        index, rows = book.indices[number], np.flatnonzero(book.index == number)
        if index.spread is not None:
            spreads[rows] = index.spread
            continue
        part, (days, fixings) = book.take(rows), _fixings(index, market)
        if len(days):
            fixing = fixings[-1]
            day = np.full(len(rows), market.today if index.is_overnight else days[-1])
        else:
            fixing = np.where(has_periodic_caps(part), part[terms.FIXING], stated_fixings(part))
            fixing[part[terms.FIXED_UNTIL] > part.origin] = np.nan
            day = last_resets(part)
        rate = CurveRate.of(part)
        then = rate.on(market, day)
        is_recent = part.origin - day <= _RECENT_DAYS
        spreads[rows] = fixing - np.where(np.isnan(then) & is_recent, rate.spot(market), then)
    return spreads


def stated_fixings(book: Portfolio) -> Floats:
    """Return the index rate that each row states, or that its rate implies; NaN for neither.

    A rate that is fixed, or stands at its cap or floor, says nothing of the index.
    """
    rate, fixing = book[terms.RATE], book[terms.FIXING]
    is_bound = (rate <= book[terms.FLOOR] + 1e-9) | (rate >= book[terms.CAP] - 1e-9)
    is_free = (rate != 0) & ~is_bound & (book[terms.FIXED_UNTIL] <= book.origin)
    return np.where(np.isnan(fixing) & is_free, rate - book[terms.MARGIN], fixing)


def last_resets(book: Portfolio) -> Days:
    """Return the day on which the index rate that each row states was fixed."""
    last = np.minimum(reset_dates(book, book.origin[:, None])[:, 0], book.origin)
    return np.where(methods(book) == Method.DAILY, book.origin, last)


def _fixings(index: RateIndex, market: Market) -> tuple[Days, Floats]:
    """Return the dates and rates of all of an index's fixings that are known in a market."""
    tenor = canonical_tenor(f"{index.months}M") if index.months else "1D"
    last = min(market.today, market.known_until)
    return market.history.fixings(index.name, (tenor, None), FIRST_DAY, last)


def published_rates(index: RateIndex, market: Market, days: Days) -> Floats:
    """Return the published fixing that applies on each day, or NaN."""
    fixed_on, fixings = _fixings(index, market)
    if not len(fixed_on):
        return np.full(len(days), np.nan)
    latest = np.searchsorted(fixed_on, days, side="right") - 1
    is_valid = index.is_overnight | (days - fixed_on[latest] <= _TERM_FIXING_DAYS)
    return np.where((latest >= 0) & is_valid, fixings[latest], np.nan)


def _past_rates(
    book: Portfolio, market: Market, rate: CurveRate, rows: Ints, days: Days
) -> tuple[Floats, Bools]:
    """Return the index of some positions on past days, and whether it was taken from the curve."""
    rates, keys = (
        np.full(len(rows), np.nan),
        np.stack([book.index, rate.curve, rate.months])[:, rows],
    )
    for number, curve, months in np.unique(keys, axis=1).T.tolist():
        index, these = book.indices[number], np.equal(keys.T, [number, curve, months]).all(axis=1)
        if index.follows:
            rates[these] = published_rates(index, market, days[these])
        else:
            rates[these] = published_fixings(market, curve, months, days[these])
    if (is_estimated := np.isnan(rates)).any():
        missing = rows[is_estimated]
        rates[is_estimated] = rate.take(missing).on(market, days[is_estimated])
        rates[is_estimated] += book.index_spread[missing]
    return rates, is_estimated


def tenor_periods(
    book: Portfolio, market: Market, schedule: Schedule, observed: Schedule
) -> IndexPeriods:
    """Return the interest of periods whose rate is that of the index on their reset date.

    `observed` has each period's reset period. A compounded rate is not linear in P(start)/P(end),
    so the projection is its tangent at today's curve.
    """
    rate, today, reset = CurveRate.of(book), market.today, observed.start
    is_projected = (reset > today) & schedule.is_live
    start = np.maximum(reset, today)
    end = rate.ends(start, _SMOOTHING_DAYS)
    growth = Projection(rate.curve, start, end, np.ones(start.shape)).cash(market)
    rates, slope = rate.from_growth(growth, start, end)
    rates += book.index_spread[:, None] - slope * growth

    is_stated = uses_stated_fixing(book, observed, reset)
    rates = np.where(is_stated, book.floating.fixing[:, None], rates)
    is_projected &= ~is_stated
    cells = np.nonzero(schedule.is_live & ~is_projected & ~is_stated)
    rates[cells], is_estimated = _past_rates(book, market, rate, cells[0], reset[cells])
    is_missing = np.isnan(rates[cells])
    reject_missing(book, market, cells[0][is_missing], reset[cells][is_missing])
    is_estimated &= reset[cells] < today
    return IndexPeriods(
        schedule,
        rates * schedule.fraction,
        Projection(rate.curve, start, end, slope * schedule.fraction * is_projected),
        is_projected,
        reset,
        rates * ~is_projected * elapsed_years(schedule, today),
        np.bincount(cells[0][is_estimated], minlength=len(book)) > 0,
    )


def daily_periods(book: Portfolio, market: Market, schedule: Schedule) -> IndexPeriods:
    """Return the interest of periods that earn each day's administered rate, without compounding.

    The days that have passed are within the position's cap and floor already.
    """
    rate, today = CurveRate.of(book), market.today
    elapsed, is_projected = (
        elapsed_years(schedule, today),
        (schedule.end > today) & schedule.is_live,
    )
    start = np.maximum(schedule.start, today)
    end = np.maximum(schedule.end, start + 1)
    growth = Projection(rate.curve, start, end, np.ones(start.shape)).cash(market)
    rates, slope = rate.from_growth(growth, start, end)
    rates += book.index_spread[:, None] - slope * growth

    cells, past = np.nonzero(schedule.is_live & (schedule.start < today)), np.zeros(start.shape)
    past[cells], is_estimated = _mean_past_rates(
        book, market, rate, cells[0], schedule.start[cells], np.minimum(schedule.end[cells], today)
    )
    ahead = (schedule.fraction - elapsed) * is_projected
    return IndexPeriods(
        schedule,
        past * elapsed + rates * ahead,
        Projection(rate.curve, start, end, slope * ahead),
        is_projected,
        end,
        past * elapsed,
        np.bincount(cells[0][is_estimated], minlength=len(book)) > 0,
    )


def _mean_past_rates(
    book: Portfolio, market: Market, rate: CurveRate, rows: Ints, start: Days, end: Days
) -> tuple[Floats, Bools]:
    """Return the mean index of some positions from `start` to `end`, and whether it is estimated.

    A stated fixing holds up to and on the position's `as_of`.
    """
    fixing, margin = book.floating.fixing[rows], book.floating.margin[rows]
    lowest, highest = book[terms.FLOOR][rows] - margin, book[terms.CAP][rows] - margin
    stated_end = np.clip(np.where(np.isnan(fixing), start, book.origin[rows] + 1), start, end)
    total = np.nan_to_num(np.fmin(np.fmax(fixing, lowest), highest)) * (stated_end - start)
    entry = np.repeat(np.arange(len(rows)), count := end - stated_end)
    days = np.arange(len(entry)) + (stated_end - np.cumsum(count) + count)[entry]
    rates, is_estimated = _past_rates(book, market, rate, rows[entry], days)
    reject_missing(book, market, rows[entry][np.isnan(rates)], days[np.isnan(rates)])
    rates = np.fmin(np.fmax(rates, lowest[entry]), highest[entry])
    total += np.bincount(entry, rates, len(rows))
    return total / np.maximum(end - start, 1), np.bincount(entry, is_estimated, len(rows)) > 0


def elapsed_years(schedule: Schedule, today: int) -> Floats:
    """Return the part of each period's year fraction [position, period] that lies before today."""
    years = schedule.fraction * (schedule.end <= today)
    rows, periods = np.nonzero(schedule.is_live & (schedule.start < today) & (schedule.end > today))
    if len(rows):
        cells = rows, periods
        years[cells] = schedule.fraction[cells] * schedule.share_before(cells, np.asarray(today))
    return years
