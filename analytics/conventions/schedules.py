"""Coupon schedules of many positions at once, as [position, period] arrays.

All rows end in the last column. A shorter row is padded at the front with periods that are not
`is_live`.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ..numerics.distinct import distinct_rows
from ..numerics.rows import Rows
from .calendars import adjustment_table, advance
from .cycles import MONTHLY, Cycle, day_at, place_of, step_of, weekly_roll_day
from .day_counts import BUSINESS, DAY_COUNTS, ICMA, year_fraction

# A payment can roll this far past its date, and then is still to come.
_ROLL_MARGIN_DAYS = 10
_SHARED_ABOVE_CELLS = 2**14


class DayCounts(Protocol):
    """Each position's day count, with the calendar whose business days BUS/252 counts."""

    @property
    def day_count(self) -> Ints: ...
    @property
    def calendar(self) -> Ints: ...
    @property
    def calendars(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class ScheduleTerms(Rows):
    """The terms of schedules, one entry a position. Payments up to `origin` are left out."""

    origin: Days
    start: Days
    maturity: Days
    first_coupon: Days
    last_coupon: Days
    has_stubs: Bools
    """Whether the two coupon dates bound irregular periods. If not, they only set the cycle."""
    roll_day: Ints
    frequency: Ints
    day_count: Ints
    adjustment: Ints
    """Index into `adjustments`, which holds (calendar, roll); negative for none."""
    adjustments: tuple[tuple[str, str], ...]
    payment_lag_days: Ints
    calendar: Ints
    """Index into `calendars`."""
    calendars: tuple[str, ...]
    goes_on: Bools | None = field(default=None, kw_only=True)
    """Whether `maturity` only ends a fixed rate, which a day count treats as any other date."""
    delay_days: Ints | None = field(default=None, kw_only=True)
    """The calendar days by which a pass-through pays late. A period that was due by `origin` has
    left the balance, and so is left out even if its payment is still under way."""
    anchor: Days | None = field(default=None, kw_only=True)
    """A date on the regular cycle, which overrides the one that the other dates imply."""

    @property
    def step(self) -> Ints:
        """Return the months in a period, or the weeks if the frequency counts in weeks."""
        return step_of(self.frequency)

    @property
    def cycle_day(self) -> Ints:
        """Return the roll day, which for a cycle of weeks is the weekday that the dates show.

        That is the weekday of the last or first coupon date, or else of the maturity. If that date
        is the business day to which the start's weekday rolls, it is the start's.
        """
        if not (in_weeks := self.frequency > MONTHLY).any():
            return self.roll_day
        known = np.where(self.last_coupon == NO_DATE, self.first_coupon, self.last_coupon)
        known = known if self.anchor is None else self.anchor
        known = np.where(known == NO_DATE, self.maturity, known)
        of_start = weekly_roll_day(self.start)
        is_rolled = is_roll_date(known, of_start, self) & (self.start != NO_DATE)
        weekday = np.where(is_rolled, of_start, weekly_roll_day(known))
        return np.where(in_weeks, weekday, self.roll_day)

    @property
    def delay(self) -> Ints | int:
        return 0 if self.delay_days is None else self.delay_days


@dataclass(frozen=True)
class Schedule(Rows):
    """Accrual periods with their payment dates and year fractions, which are zero for padding."""

    start: Days
    end: Days
    pay: Days
    fraction: Floats
    is_live: Bools
    is_regular: Bools
    cycle: Cycle
    day_count: Ints
    calendar: Ints
    calendars: tuple[str, ...]
    most_unpaid: int = 1
    """How many periods may have begun and not be paid; above two, several are paid together."""
    into_period: Floats | float = 0.0
    """For a payment between two payment dates, the years since its period began. For a delayed
    one, the delay."""

    @property
    def is_paid(self) -> Bools:
        """Return whether each period has a payment. Of several paid together, the last has it."""
        if self.most_unpaid <= 2:
            return self.is_live
        is_paid = self.is_live.copy()
        is_paid[:, :-1] &= self.pay[:, :-1] != self.pay[:, 1:]
        return is_paid

    def share_before(self, cells: tuple[Ints, Ints], day: Days) -> Floats:
        """Return the share of each of these periods that lies before a day, by the day count."""
        start, end = self.start[cells], self.end[cells]
        bounds = np.column_stack([np.clip(day, start, end), end])
        part, whole = years_between(self, start[:, None], bounds, rows=cells[0]).T
        return np.where(whole > 0, part / np.maximum(whole, 1e-9), day > start)

    def running(self, day: Days | int) -> tuple[Ints, Ints]:
        """Return the row and column of each position's first period that is paid after `day`."""
        is_due = self.is_live & (self.pay > np.reshape(day, (-1, 1)))
        is_due[:, -1] = True
        return np.arange(len(self)), is_due.argmax(axis=1)

    def years(self, start: Days, end: Days) -> Floats:
        """Return the year fraction between two dates for each position, in its day count."""
        years = _by_day_count(self, start[:, None], end[:, None], self.end[:, -1:])[:, 0]
        is_icma = self.day_count == ICMA
        return np.where(is_icma, self.cycle.years(start, end), years) if is_icma.any() else years

    def unpaid(self, day: Days | int) -> list[tuple[tuple[Ints, Ints], Floats]]:
        """Return the periods that may have begun but are unpaid on `day`, with years accrued."""
        rows, period = self.running(day)
        found = [((rows, period), self._elapsed(day, (rows, period)))]
        for later in range(1, self.most_unpaid):
            at = rows, np.minimum(period + later, self.pay.shape[1] - 1)
            found.append((at, self._elapsed(day, at) * (at[1] == period + later)))
        return found

    def accrued(self, day: Days | int, per_year: Floats) -> Floats:
        """Return the interest accrued on `day`, from annual amounts [position, period]."""
        return np.sum([per_year[at] * years for at, years in self.unpaid(day)], axis=0)

    def elapsed(self, day: Days | int) -> Floats:
        """Return the year fraction accrued on `day` in the period that is paid next."""
        return self._elapsed(day, self.running(day))

    def times(self, day: Days | int) -> Floats:
        """Return the years from `day` to each payment, summed by period as a yield counts them."""
        at = self.running(day)
        start, lead = self.start[at], -self._elapsed(day, at)
        if (start > day).any():
            lead += np.where(start > day, self.years(np.minimum(start, day), start), 0.0)
        is_due = self.pay > np.reshape(day, (-1, 1))
        years = np.cumsum(np.where(is_due, self.fraction, 0.0), axis=1)
        return years + (lead[:, None] + self.into_period)

    def _elapsed(self, day: Days | int, at: tuple[Ints, Ints]) -> Floats:
        """Return the year fraction accrued on `day` in the periods `at`, or zero once paid."""
        start, end = self.start[at], self.end[at]
        until = np.clip(day, start, end)
        by_days = self.fraction[at] * (until - start) / np.maximum(end - start, 1)
        is_even = (self.day_count == ICMA) & self.is_regular[at]
        years = np.where(is_even, by_days, self.years(start, until))
        return np.where((self.pay[at] > day) & (until > start), years, 0.0)


def build_schedule(terms: ScheduleTerms, adjust_accrual: bool) -> Schedule:
    """Build the periods from start to maturity. The first and the last may be irregular."""
    has_stub = (terms.first_coupon != NO_DATE) & (terms.start != NO_DATE) & terms.has_stubs
    first = np.where(has_stub, terms.first_coupon, terms.start + 1)
    first = np.where(terms.frequency == 0, terms.maturity, first)
    cycle, lag = _cycle(terms), terms.payment_lag_days
    if has_stub.any():  # It may be given as the business day on which it is paid.
        unadjusted = day_at(place_of(first, cycle.roll_day), cycle.roll_day)
        first = np.where(has_stub & (adjust(unadjusted, terms) == first), unadjusted, first)
    earliest = np.maximum(terms.origin - _ROLL_MARGIN_DAYS - 2 * lag, first - 1)
    # A long last period passes over some dates of the cycle.
    skipped = cycle.whole_steps_back(terms.last_coupon) - 1
    skipped = np.maximum(skipped, 0) * _has_last_coupon(terms) * terms.has_stubs
    periods = cycle.whole_steps_back(earliest) + 1
    periods = np.maximum(periods - skipped, 1)
    if len(periods) * periods.max() < _SHARED_ABOVE_CELLS:
        return _build_periods(terms, cycle, first, periods, skipped, adjust_accrual)
    # Contracts that end on one day, and began long ago, have the same periods left.
    is_old = first <= cycle.dates((periods + skipped)[:, None])[:, 0]
    unique_rows, row = distinct_rows(
        *(terms.maturity, *vars(cycle).values(), periods, skipped, terms.origin, terms.day_count),
        *(first * ~is_old, terms.start * ~is_old, terms.adjustment, terms.calendar, lag),
        *(lag if more is None else more for more in (terms.goes_on, terms.delay_days)),
    )
    if 2 * len(unique_rows) > len(row):
        return _build_periods(terms, cycle, first, periods, skipped, adjust_accrual)
    terms, cycle = terms.take(unique_rows), cycle.take(unique_rows)
    first, periods, skipped = first[unique_rows], periods[unique_rows], skipped[unique_rows]
    return _build_periods(terms, cycle, first, periods, skipped, adjust_accrual).take(row)


def _build_periods(
    terms: ScheduleTerms,
    cycle: Cycle,
    first: Days,
    periods: Ints,
    skipped: Ints,
    adjust_accrual: bool,
) -> Schedule:
    """Build the schedule's arrays.

    No period ends before `first`, and the last period passes over `skipped` dates of the cycle.
    """
    lag = terms.payment_lag_days
    steps_back = np.minimum(np.arange(periods.max(), -1, -1), periods[:, None])
    if skipped.any():
        steps_back[:, :-1] += skipped[:, None]
    regular = cycle.dates(steps_back)
    bounds = np.where(regular < first[:, None], terms.start[:, None], regular)
    bounds[:, -1] = terms.maturity
    is_on_cycle = bounds == regular
    is_regular = is_on_cycle[:, :-1] & is_on_cycle[:, 1:]
    is_regular[:, -1] &= skipped == 0

    adjusted = adjust(bounds, terms)
    accrual = adjusted if adjust_accrual else bounds
    start, end = accrual[:, :-1], accrual[:, 1:]
    pay = adjusted[:, 1:]
    if is_lagged := bool(lag.any()):
        pay = np.where(lag[:, None] > 0, business_days_after(end, lag, terms), pay)
    is_live = (pay > terms.origin[:, None]) & (end > start)
    is_live[:, -1] = pay[:, -1] + terms.delay > terms.origin
    into_period = 0.0
    if is_delayed := bool(np.any(terms.delay)):
        delay = np.reshape(terms.delay, (-1, 1))
        pay, into_period = pay + delay * is_live, delay / 365
    last = end[:, -1] if terms.goes_on is None else np.where(terms.goes_on, NO_DATE, end[:, -1])
    fraction = _by_day_count(terms, start, end, last[:, None])
    is_icma = terms.day_count == ICMA
    if is_icma.any():
        fraction[is_icma] = cycle.period_years[is_icma, None]
        rows, columns = np.nonzero(is_icma[:, None] & is_live & ~is_regular)
        if rows.size:
            fraction[rows, columns] = cycle.take(rows).years(
                start[rows, columns], end[rows, columns]
            )
    fraction *= is_live
    periods_of = start, end, pay, fraction, is_live, is_regular
    counts = terms.day_count, terms.calendar, terms.calendars
    return Schedule(*periods_of, cycle, *counts, 1 + (is_lagged or is_delayed), into_period)


def _has_last_coupon(terms: ScheduleTerms) -> Bools:
    return (terms.last_coupon != NO_DATE) & (terms.frequency > 0)


def _cycle(terms: ScheduleTerms) -> Cycle:
    """Return each position's cycle of regular dates.

    It runs through the last or first coupon date if one is given, else the maturity, else the
    start.
    """
    step, roll_day = terms.step, terms.cycle_day
    last = place_of(terms.maturity, roll_day)
    anchor = np.where(terms.last_coupon == NO_DATE, terms.first_coupon, terms.last_coupon)
    anchor = anchor if terms.anchor is None else terms.anchor
    ends_on_it = is_roll_date(terms.maturity, roll_day, terms)
    if not ends_on_it.all():
        is_from_start = ~ends_on_it & is_roll_date(terms.start, roll_day, terms)
        anchor = np.where(is_from_start & (anchor == NO_DATE), terms.start, anchor)
    elif (anchor == NO_DATE).all():
        return Cycle(last, roll_day, step)
    further = (place_of(anchor, roll_day) - last) % step * (anchor != NO_DATE)
    is_past = (further == 0) & ~ends_on_it & (day_at(last, roll_day) < terms.maturity)
    return Cycle(last + (further + step * is_past) * (terms.frequency > 0), roll_day, step)


def is_roll_date(days: Days, roll_day: Ints, terms: ScheduleTerms) -> Bools:
    """Return whether each date is its month's or week's roll day, before or after adjustment."""
    unadjusted = day_at(place_of(days, roll_day), roll_day)
    fits = unadjusted == days
    return (fits if fits.all() else fits | (adjust(unadjusted, terms) == days)) & (days != NO_DATE)


def adjust(days: Days, terms: ScheduleTerms) -> Days:
    """Return days [position, ...] rolled to each position's business days."""
    if terms.adjustment.max(initial=-1) < 0:
        return days
    adjusted = days.copy()
    for code in np.flatnonzero(np.bincount(terms.adjustment + 1)[1:]):
        rows = terms.adjustment == code
        adjusted[rows] = adjustment_table(*terms.adjustments[code])[days[rows]]
    return adjusted


def business_days_after(days: Days, count: Ints, terms: ScheduleTerms) -> Days:
    """Return days [position, ...] moved by `count` of each position's business days."""
    if not count.any():
        return days
    moved, counts = np.array(days), count.reshape(-1, *(1,) * (days.ndim - 1))
    for code in np.unique(terms.calendar[count != 0]):
        rows = (terms.calendar == code) & (count != 0)
        moved[rows] = advance(terms.calendars[code], days[rows], counts[rows])
    return moved


def last_payment(terms: ScheduleTerms) -> Days:
    """Return the day on which each schedule's last period is paid."""
    due = business_days_after(adjust(terms.maturity, terms), terms.payment_lag_days, terms)
    return due + terms.delay


def years_between(
    counts: DayCounts, start: Days, end: Days, rows: Ints | slice = slice(None)
) -> Floats:
    """Return years [position, period] in the day counts of `rows`, with ICMA as ACT/365F."""
    start, never = np.broadcast_to(start, end.shape), np.full((len(end), 1), NO_DATE)
    years = _by_day_count(counts, start, end, never, rows)
    return np.where((counts.day_count[rows] == ICMA)[:, None], (end - start) / 365, years)


def _by_day_count(
    counts: DayCounts, start: Days, end: Days, maturity: Days, rows: Ints | slice = slice(None)
) -> Floats:
    fraction, kind = np.zeros(start.shape), counts.day_count[rows]
    if (is_business := kind == BUSINESS).any():
        kind = kind + len(DAY_COUNTS) * counts.calendar[rows] * is_business
    kinds = np.flatnonzero(np.bincount(kind))
    for each in kinds[kinds != ICMA].tolist():
        calendar, code = divmod(each, len(DAY_COUNTS))
        at = slice(None) if len(kinds) == 1 else kind == each
        fraction[at] = year_fraction(
            DAY_COUNTS[code], start[at], end[at], maturity[at], counts.calendars[calendar]
        )
    return fraction
