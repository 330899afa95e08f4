"""Periods of an overnight rate, which is compounded or averaged day by day."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.calendars import adjustment_table, advance, business_days_between
from ..conventions.day_counts import BUSINESS, DAY_COUNTS, overnight_basis_days, year_fraction
from ..conventions.schedules import Schedule
from ..market.fixings import Accrual, OvernightRates
from ..market.snapshot import Market
from ..portfolio.payments import Projection
from ..portfolio.portfolio import Portfolio
from .index_periods import IndexPeriods, reject_missing, uses_stated_fixing


class _Method(NamedTuple):
    """The conventions by which a set of legs observes its overnight rate."""

    curve: int
    calendar: str
    is_named: bool
    basis_days: int
    lookback_days: int
    is_shifted: bool
    is_simple: bool
    counts_business_days: bool
    """Whether a fixing r earns (1 + r)^(1/252) - 1 on each business day, however long its night."""

    def observed(self, days: Days) -> Days:
        """Return the days whose rates apply on these days, which is `lookback_days` earlier."""
        return advance(self.calendar, days, -self.lookback_days)

    def accrual(self, market: Market, start: Days, end: Days) -> Accrual:
        """Return the interest on one unit from `start` to `end`.

        If the leg has an observation shift, these dates must already be shifted.
        """
        found = Accrual(np.zeros(len(start)), np.zeros(len(start), dtype=bool), start.copy())
        if (rows := np.flatnonzero(start < end)).size:
            start, end, curve = start[rows], end[rows], self.curve
            lookback, calendar = self.lookback_days * (not self.is_shifted), self.calendar
            first = adjustment_table(calendar, "preceding")[start.min()]
            span = int(advance(calendar, first, -lookback)), int(end.max())
            if self.is_named or self.lookback_days:
                days = business_days_between(calendar, *span)
                rates = OvernightRates.on(market, curve, days, self.basis_days)
            else:
                span = int(start.min()), span[1]
                rates = OvernightRates.as_observed(market, curve, calendar, *span, self.basis_days)
            if self.counts_business_days:
                rates = self._as_simple(rates, market.today)
            for whole, part in zip(
                found, rates.accrual(start, end, lookback, self.is_simple), strict=True
            ):
                whole[rows] = part
        return found

    def _as_simple(self, rates: OvernightRates, today: int) -> OvernightRates:
        """Return the rates with each fixing as the simple rate that earns as much in its night."""
        start, end = rates.days[:-1], rates.days[1:]
        simple = self.earned(rates.rates, start, end) * self.basis_days / (end - start)
        is_fixing = (start < today) & ~rates.is_estimated
        return replace(rates, rates=np.where(is_fixing, simple, rates.rates))

    def earned(self, rate: Floats, start: Days, end: Days) -> Floats:
        """Return the interest on one unit at a rate that is quoted as the index is."""
        if self.counts_business_days:
            return (1 + rate) ** year_fraction(
                DAY_COUNTS[BUSINESS], start, end, end, self.calendar
            ) - 1
        return rate * (end - start) / self.basis_days

    def joined(self, first: Floats, second: Floats) -> Floats:
        """Return the total interest of two consecutive intervals, compounded or added."""
        return first + second + first * second * (not self.is_simple)


class _Periods(NamedTuple):
    """The fields of `IndexPeriods` and `Projection`, with one entry for each period."""

    known: Floats
    amount: Floats
    reverse: Floats
    accrued: Floats
    start: Days
    end: Days
    is_estimated: Bools


def overnight_periods(book: Portfolio, market: Market, schedule: Schedule) -> IndexPeriods:
    """Return the fixed and projected interest of periods that pay an overnight rate.

    If the rate is compounded, the remaining days earn R - 1, with R = P(start)/P(end). With a
    lookback that is not shifted, or with averaging, they are summed day by day on today's curve. In
    a scenario that sum follows R from its value R0 today: in proportion if compounded, and by (R/R0
    - R0/R)/2 if averaged, which equals ln(R/R0) up to third-order terms.
    """
    leg, shape = book.floating, schedule.pay.shape
    days = np.full((2, *shape), market.today)
    whole = _Periods._make([*np.zeros((4, *shape)), *days, np.zeros(shape, dtype=bool)])
    is_wanted = schedule.is_live & (schedule.pay > book.held_on)
    has_fixing = uses_stated_fixing(book, schedule, schedule.start)
    for method, rows in _methods(book):
        position, period = np.nonzero(is_wanted & rows[:, None])
        if len(position):
            cells = position, period
            found = _periods(method, book, market, schedule, cells, has_fixing[cells])
            for column, part in zip(whole, found, strict=True):
                column[cells] = part
    reverse = whole.reverse if leg.is_simple.any() else None
    return IndexPeriods(
        schedule,
        whole.known,
        Projection(leg.curve, whole.start, whole.end, whole.amount, reverse),
        whole.amount != 0,
        whole.end,
        whole.accrued,
        np.any(whole.is_estimated, axis=1),
    )


def _methods(book: Portfolio) -> list[tuple[_Method, Bools]]:
    """Return each distinct set of conventions in a chunk, with a mask of its positions."""
    leg = book.floating
    columns = leg.curve, leg.index, leg.calendar, leg.day_count, leg.lookback_days
    columns = (*columns, leg.is_shifted, leg.is_simple)
    codes = np.ravel_multi_index(columns, [int(column.max()) + 1 for column in columns])
    found = []
    for row in np.unique(codes, return_index=True)[1]:
        index = leg.indices[leg.index[row]]
        day_count = DAY_COUNTS.index(index.day_count) if index.is_named else leg.day_count[row]
        method = _Method(
            int(leg.curve[row]),
            index.calendar if index.is_named else leg.calendars[leg.calendar[row]],
            index.is_named or day_count == BUSINESS,
            int(overnight_basis_days(np.asarray(day_count))),
            int(leg.lookback_days[row]),
            bool(leg.is_shifted[row]),
            bool(leg.is_simple[row]),
            bool(day_count == BUSINESS),
        )
        found.append((method, codes == codes[row]))
    return found


def _periods(
    method: _Method,
    book: Portfolio,
    market: Market,
    schedule: Schedule,
    cells: tuple[Ints, Ints],
    has_fixing: Bools,
) -> _Periods:
    """Return the interest of the periods in `cells`, which all follow one set of conventions."""
    rows, today, basis = cells[0], np.asarray(market.today), method.basis_days
    first, last = schedule.start[cells], schedule.end[cells]
    is_scaled = method.is_named and not method.counts_business_days
    years = schedule.fraction[cells] if is_scaled else (last - first) / basis
    start, end, now, stated_until = (
        method.observed(days) if method.is_shifted else days
        for days in (first, last, today, np.where(has_fixing, book[terms.AS_OF][rows], first))
    )
    has_calendar = method.is_named or method.lookback_days
    cut = adjustment_table(method.calendar, "following")[today] if has_calendar else today
    lookback = method.lookback_days * (not method.is_shifted)
    cut = advance(method.calendar, cut, lookback)
    stated_interest = method.earned(
        np.where(has_fixing, book.floating.fixing[rows], 0), start, stated_until
    )
    past = method.accrual(market, stated_until, np.minimum(end, cut))
    is_missing = np.isnan(past.interest)
    reject_missing(book, market, rows[is_missing], past.first_hole[is_missing])
    so_far = past if now == cut else method.accrual(market, stated_until, np.minimum(end, now))
    accrued = method.joined(stated_interest, so_far.interest) / np.maximum(
        np.minimum(end, now) - start, 1
    )
    accrued *= np.clip(today - first, 0, last - first) * years * basis / np.maximum(last - first, 1)

    fixed = method.joined(stated_interest, past.interest)
    rest = np.maximum(start, cut)
    is_open = end > cut
    from_day, to_day = (
        np.maximum(advance(method.calendar, days, -lookback), today) for days in (rest, end)
    )
    known, amount, reverse = np.where(is_open, -1, fixed), (1 + fixed) * is_open, 0 * fixed
    if lookback or method.is_simple:
        curve = np.asarray(method.curve)
        ratio = market.discount(curve, from_day - today) / market.discount(curve, to_day - today)
        interest = method.joined(fixed, method.accrual(market, rest, end).interest)
        if method.is_simple:
            known, amount, reverse = interest, is_open / ratio / 2, is_open * ratio / -2
        else:
            amount = (1 + interest) / ratio * is_open
    scale = years * basis / np.maximum(end - start, 1)
    return _Periods(
        scale * known, scale * amount, scale * reverse, accrued, from_day, to_day, past.is_estimated
    )
