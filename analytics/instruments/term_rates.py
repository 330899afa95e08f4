"""Periods of a term rate, which is set before each begins."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Days, Floats
from ..conventions.calendars import adjustment_table, advance
from ..conventions.cycles import MONTHLY, step_of
from ..conventions.day_counts import year_fraction
from ..conventions.schedules import Schedule
from ..market.fixings import estimated_interest, published_fixings
from ..market.snapshot import Market
from ..portfolio.payments import Projection
from ..portfolio.portfolio import Portfolio
from .index_periods import IndexPeriods, reject_missing, uses_stated_fixing


def term_periods(
    book: Portfolio, market: Market, schedule: Schedule, observed: Schedule, is_option: bool
) -> IndexPeriods:
    """Return the fixed and projected interest of periods that pay a term rate.

    A period earns its year fraction times (P(start)/P(end) - 1)/tau, with tau in the index's day
    count. Today's fixing of a named index is projected until it is published. If `is_option`, all
    periods are projected. `observed` has, for each period, the period whose rate it earns.
    """
    leg, today = book.floating, market.today
    fixed_on, start, end, years = _observed(book, observed)
    is_named = np.array([index.is_named for index in leg.indices])[leg.index]
    is_projected = ((fixed_on > today) | is_option) & schedule.is_live
    cells = np.nonzero(~is_projected & schedule.is_live & (schedule.pay > book.held_on))
    rows, reset = cells[0], fixed_on[cells]
    rates = np.where(uses_stated_fixing(book, observed, fixed_on)[cells], leg.fixing[rows], np.nan)
    resets = book[terms.RESET_FREQUENCY][rows]
    frequency = np.where(resets > 0, resets, leg.frequency[rows])
    length = np.rint((end - start)[cells] / 30.4).astype(int)
    months = np.maximum(np.where(frequency > 0, 12 // np.maximum(frequency, 1), length), 1)
    index_months = np.array([index.months or 0 for index in leg.indices])[leg.index[rows]]
    weeks = np.array([index.weeks for index in leg.indices])[leg.index[rows]]
    weeks = np.where((index_months == 0) & (frequency > MONTHLY), step_of(frequency), weeks)
    series = (leg.curve[rows] * 4096 + np.where(index_months > 0, index_months, months)) * 8 + weeks
    is_estimated = np.zeros(len(rows), dtype=bool)
    for code in np.unique(series[np.isnan(rates)]).tolist():
        missing = np.flatnonzero(np.isnan(rates) & (series == code))
        curve, tenor_months = divmod(code // 8, 4096)
        rates[missing] = published_fixings(market, curve, tenor_months, reset[missing], code % 8)
        missing = missing[np.isnan(rates[missing])]
        at, is_estimated[missing] = (rows[missing], cells[1][missing]), reset[missing] < today
        interest = estimated_interest(market, curve, reset[missing], start[at], end[at])
        is_projected[at] = is_named[at[0]] & (reset[missing] == today)
        rates[missing] = interest / np.maximum(years[at], 1e-9)
    reject_missing(book, market, rows[np.isnan(rates)], reset[np.isnan(rates)])
    fixed = np.zeros(start.shape)
    fixed[cells] = rates
    weight = is_projected * (
        schedule.fraction / np.maximum(years, 1e-9)
        if is_named.any() or observed is not schedule
        else 1.0
    )
    accrued = np.zeros(start.shape)
    for at, elapsed in schedule.unpaid(today):
        accrued[at] += fixed[at] * elapsed
    return IndexPeriods(
        schedule,
        np.where(is_projected, -weight, fixed * schedule.fraction),
        Projection(leg.curve, np.maximum(start, today), np.maximum(end, today), weight),
        is_projected,
        fixed_on,
        accrued,
        np.bincount(rows[is_estimated], minlength=len(book)) > 0,
    )


def _observed(book: Portfolio, schedule: Schedule) -> tuple[Days, Days, Days, Floats]:
    """Return each period's fixing date, and the start, end and year fraction of its index rate."""
    leg, found = book.floating, [schedule.start, schedule.start, schedule.end, schedule.fraction]
    for number in np.unique(leg.index).tolist():
        if (index := leg.indices[number]).is_named:
            rows, calendar, lag = leg.index == number, index.calendar, index.fixing_lag_days
            fixed_on, next_fixed_on = (
                adjustment_table(calendar, "preceding")[advance(calendar, days[rows], -lag)]
                for days in (schedule.start, schedule.end)
            )
            start = advance(calendar, fixed_on, lag)
            end = np.maximum(advance(calendar, next_fixed_on, lag), start + 1)
            found = [np.array(column) for column in found]
            years = year_fraction(index.day_count, start, end, end)
            for column, values in zip(found, (fixed_on, start, end, years), strict=True):
                column[rows] = values
    return found[0], found[1], found[2], found[3]  # pyright: ignore[reportReturnType]
