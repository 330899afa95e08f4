"""Work out when an adjustable rate is reset, and which rate of a curve it is reset to."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR, add_months, day_in_month, day_of_month, month_of
from ..conventions.day_counts import DAY_COUNTS
from ..conventions.schedules import adjust, is_roll_date, years_between
from ..market.snapshot import Market
from ..numerics.rows import Rows
from ..portfolio.portfolio import Portfolio

_LONGEST_SIMPLE_TREASURY_MONTHS = 6
"""Longer Treasury yields are compounded twice a year."""


class Method(IntEnum):
    """How an adjustable rate observes its index."""

    TERM = 0
    """As a floater does: a rate for the reset period, set in advance."""
    OVERNIGHT = 1
    """As a floater does: compounded or averaged over each period."""
    TENOR = 2
    """The curve's rate for a tenor of its own, set in advance."""
    DAILY = 3
    """An administered rate, which applies from the day on which it changes."""


def follows_curve(book: Portfolio) -> Bools:
    """Return whether each position's index follows a curve, as Prime does."""
    return np.array([*(bool(index.follows) for index in book.indices), False])[book.index]


def has_periodic_caps(book: Portfolio) -> Bools:
    """Return whether each position limits the change of its rate at a reset."""
    return np.isfinite(book[terms.FIRST_CAP]) | np.isfinite(book[terms.PERIODIC_CAP])


def payment_months(book: Portfolio) -> Ints:
    """Return the months between floating payments. A single period has its length.

    Periods of weeks have zero.
    """
    frequency = book[terms.FLOAT_FREQUENCY]
    start = np.maximum(book[terms.FIXED_UNTIL], book.start)
    whole = np.maximum(np.rint((book.maturity - start) * 12 / DAYS_PER_YEAR), 1).astype(int)
    return np.where(frequency > 0, 12 // np.maximum(frequency, 1), np.minimum(whole, 1200))


def _index_months(book: Portfolio) -> Ints:
    return np.array([*(index.months or 0 for index in book.indices), 0])[book.index]


def _stated_reset_months(book: Portfolio) -> Ints:
    frequency = book[terms.RESET_FREQUENCY]
    return np.where(frequency > 0, 12 // np.maximum(frequency, 1), book[terms.RESET_MONTHS])


def reset_months(book: Portfolio) -> Ints:
    """Return the months between resets, and at least one.

    By default that is one payment period, or the tenor of a Treasury index if it is longer.
    """
    return np.maximum(_whole_reset_months(book), 1)


def resets_less_often(book: Portfolio) -> Bools:
    """Return whether each position's rate holds for more than one payment period."""
    return _whole_reset_months(book) > payment_months(book)


def _whole_reset_months(book: Portfolio) -> Ints:
    usual = np.maximum(payment_months(book), _index_months(book) * follows_curve(book))
    stated = _stated_reset_months(book)
    is_used = (stated > 0) & (~book.floating.is_overnight | (stated > usual))
    return np.where(is_used, stated, usual)


def methods(book: Portfolio) -> Ints:
    """Return each position's `Method`."""
    is_overnight, follows = book.floating.is_overnight, follows_curve(book)
    stated, paid = _stated_reset_months(book), payment_months(book)
    return np.select(
        [
            follows & is_overnight & (stated < np.maximum(paid, 1)) & ~has_periodic_caps(book),
            follows | (book[terms.RESET_MONTHS] > 0) | (is_overnight & (stated > paid)),
            is_overnight,
        ],
        [Method.DAILY, Method.TENOR, Method.OVERNIGHT],
        Method.TERM,
    )


def reset_dates(book: Portfolio, days: Days, resets_later: int = 0) -> Days:
    """Return the last reset on or before each day [position, day], or so many resets later.

    Resets count from `fixed_until`, or else from the start, or else back from the maturity. The
    first one is the day on which the rate begins to float.
    """
    leg, until, step = book.floating, book[terms.FIXED_UNTIL], reset_months(book)[:, None]
    anchor = np.where(is_roll_date(leg.start, leg.roll_day, leg), leg.start, leg.maturity)
    anchor = month_of(np.where(until == NO_DATE, anchor, until))[:, None]
    is_on_cycle = (until == NO_DATE) | is_roll_date(until, leg.roll_day, leg)
    roll_day = np.where(is_on_cycle, leg.roll_day, day_of_month(until))[:, None]
    month = month_of(days) - (month_of(days) - anchor) % step
    month += step * (resets_later - (day_in_month(month, roll_day) > days))
    return adjust(
        np.maximum(day_in_month(month, roll_day), np.maximum(leg.start, until)[:, None]), leg
    )


@dataclass(frozen=True)
class CurveRate(Rows):
    """The rate of its forward curve that each position's index is, or follows.

    With R = P(start)/P(end) over y years, compounded c times on the way, it is c (R^(1/c) - 1)/y.
    """

    curve: Ints
    months: Ints
    """The tenor; zero for an overnight rate."""
    compoundings: Floats
    day_count: Ints
    calendar: Ints
    calendars: tuple[str, ...]

    @classmethod
    def of(cls, book: Portfolio) -> "CurveRate":
        """Return the rate of a named index's own tenor, or else that of the reset period.

        A Treasury index of over half a year is compounded twice a year, a rate for a reset period
        of over a year as often as it is paid, and any other not at all.
        """
        leg, own, follows = book.floating, _index_months(book), follows_curve(book)
        has_own = (own > 0) | follows | (methods(book) == Method.OVERNIGHT)
        months = np.where(has_own, own, reset_months(book))
        is_compounded = months > np.where(follows, _LONGEST_SIMPLE_TREASURY_MONTHS, 12)
        paid = np.where(leg.frequency > 0, 12 / np.maximum(leg.frequency, 1), payment_months(book))
        count = np.where(is_compounded, months / np.where(follows, 6, paid), 1)
        named = [DAY_COUNTS.index(i.day_count) if i.is_named else -1 for i in book.indices]
        day_count = np.array([*named, -1])[book.index]
        day_count = np.where(day_count < 0, leg.day_count, day_count)
        return cls(leg.curve, months, count, day_count, leg.calendar, leg.calendars)

    def ends(self, start: Days, overnight_days: int = 1) -> Days:
        """Return the end of the tenor that begins on each day [position, day]."""
        months = self.months[:, None]
        return np.where(months > 0, add_months(start, months), start + overnight_days)

    def from_growth(self, growth: Floats, start: Days, end: Days) -> tuple[Floats, Floats]:
        """Return the rate for each ratio R [position, day], and its derivative by R.

        Over several days, an overnight rate is the mean of those days' rates.
        """
        days = np.maximum(end - start, 1)
        count = np.where(self.months[:, None] > 0, self.compoundings[:, None], days)
        years = np.maximum(years_between(self, start, start + days), 1 / 366)
        each = np.expm1(np.log(growth) / count)
        return count * each / years, (1 + each) / growth / years

    def spot(self, market: Market) -> Floats:
        """Return each position's rate in a market."""
        start = np.full((len(self), 1), market.today)
        end = self.ends(start)
        growth = 1 / market.discount(self.curve[:, None], end - start)
        return self.from_growth(growth, start, end)[0][:, 0]

    def on(self, market: Market, days: Days) -> Floats:
        """Return each position's rate on the stored curve of its day; NaN where there is none."""
        start, zero = days[:, None], np.empty((len(self), 1))
        end = self.ends(start)
        for curve in np.unique(self.curve).tolist():
            rows, stored = self.curve == curve, market.history.curves[curve]
            zero[rows] = stored.at(np.minimum(days[rows], market.known_until), (end - start)[rows])
        return self.from_growth(np.exp(zero * (end - start) / DAYS_PER_YEAR), start, end)[0][:, 0]
