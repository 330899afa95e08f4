"""The standard deposits and swaps of a rate index."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ....schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...conventions.calendars import adjustment_table, advance
from ...conventions.dates import day_of_month
from ...conventions.day_counts import DAY_COUNTS
from ...conventions.rate_indices import RateIndex
from ...conventions.schedules import Schedule, ScheduleTerms, build_schedule, last_payment
from .quoted_instruments import Discount, Quoted, Strip, parts_of

DatedValues = tuple[Days, Floats]


def latest(values: DatedValues, days: Days, max_age_days: int) -> Floats:
    """Return the latest value on or before each day; NaN if it is older than `max_age_days`."""
    dates, found = np.append(NO_DATE, values[0]), np.append(np.nan, values[1])
    row = np.searchsorted(dates, days, side="right") - 1
    return np.where(days - dates[row] <= max_age_days, found[row], np.nan)


def coupons(
    schedule: Schedule, days: Days, curve: str, discount: str, fixing: Floats | None = None
) -> list[Strip]:
    """Return floating coupons P(start)/P(end) - 1. The first uses its `fixing` if it has one."""
    start, end, pay = (
        np.maximum(dates - days[:, None], 0)
        for dates in (schedule.start, schedule.end, schedule.pay)
    )
    projected, known = schedule.is_live.astype(float), np.zeros(pay.shape)
    if fixing is not None and (rows := np.flatnonzero(np.isfinite(fixing))).size:
        first = rows, schedule.is_live[rows].argmax(axis=1)
        projected[first], known[first] = 0, fixing[rows] * schedule.fraction[first]
    paid = Discount(discount, pay)
    return [
        Strip(projected, 0.0, (paid, Discount(curve, start), Discount(curve, end, -1))),
        Strip(known - projected, 0.0, (paid,)),
    ]


class ScheduledQuotes(Quoted):
    """Quoted instruments whose pillar is the last payment of a leg."""

    def pillars(self, days: Days, tenors: tuple[str, ...]) -> Ints:
        months, more_days = (np.tile(part, len(days)) for part in parts_of(tenors))
        leg = self._leg(np.repeat(days, len(tenors)), months, more_days)
        return last_payment(leg).reshape(len(days), len(tenors)) - days[:, None]

    @abstractmethod
    def _leg(self, days: Days, months: Ints, more_days: Ints) -> ScheduleTerms:
        """Return the schedule terms of that leg, for each entry of quote date and tenor."""


class Swaps(ScheduledQuotes):
    """Swaps that start on the spot date, and deposits for the shortest tenors.

    The overnight quote is a deposit, and so is a term quote up to the index's tenor. An overnight
    swap of up to a year has one period.
    """

    def __init__(self, curve: str, index: RateIndex, discount: str, fixings: DatedValues) -> None:
        """Set up the swaps. A term index's fixing sets the first coupon of that day's swaps."""
        super().__init__(curve)
        self._index, self._discount, self._fixings = index, discount, fixings

    def strips(self, days: Days, months: Ints, more_days: Ints) -> list[Strip]:
        index, floating = self._index, self._leg(days, months, more_days)
        is_deposit, periods = self._is_deposit(months, more_days), build_schedule(floating, True)
        fixed_terms = replace(
            floating,
            frequency=np.where(floating.frequency > 0, index.fixed_frequency, 0),
            day_count=np.where(
                is_deposit, floating.day_count, DAY_COUNTS.index(index.fixed_day_count)
            ),
        )
        fixed = build_schedule(fixed_terms, adjust_accrual=True)
        is_set = ~is_deposit & (
            advance(index.calendar, floating.start, -index.fixing_lag_days) == days
        )
        fixing = np.where(is_set, latest(self._fixings, days, 0), np.nan)
        paid = Discount(self._discount, np.maximum(fixed.pay - days[:, None], 0))
        return [
            Strip(0.0, -fixed.fraction, (paid,)),
            *coupons(periods, days, self.curve, self._discount, fixing),
        ]

    def fixings_less_deposits(self, days: Days, tenors: tuple[str, ...], quotes: Floats) -> Floats:
        """Return each day's fixing less the deposit rate of the index's tenor, as a decimal.

        `quotes` [day, tenor] are in percent. A day that lacks either rate gives NaN.
        """
        months, more_days = parts_of(tenors)
        columns = np.flatnonzero((months == self._index.months) & (more_days == 0))
        deposits = quotes[:, columns[0]] * self.unit if columns.size else np.nan
        return latest(self._fixings, days, 0) - deposits

    def _is_deposit(self, months: Ints, more_days: Ints) -> Bools:
        return months + more_days / 30.5 <= max(self._index.months or 0, 0.05)

    def _leg(self, days: Days, months: Ints, more_days: Ints) -> ScheduleTerms:
        """Return the schedule terms of each instrument's floating leg."""
        index, is_deposit = self._index, self._is_deposit(months, more_days)
        terms = standard_leg(index, days, index.spot(days), months, more_days)
        deposit = standard_leg(
            replace(index, end_of_month=True), days, terms.start, months, more_days
        )
        is_single = is_deposit | (index.is_overnight & (months <= 12))
        return replace(
            terms,
            start=np.where(is_deposit, deposit.start, terms.start),
            maturity=np.where(is_deposit, deposit.maturity, terms.maturity),
            frequency=np.where(is_single, 0, index.float_frequency),
            payment_lag_days=np.where(is_deposit, 0, index.payment_lag_days),
        )


def standard_leg(
    index: RateIndex, days: Days, spot: Days, months: Ints, more_days: Ints
) -> ScheduleTerms:
    """Return the terms of a single period from `spot` for each tenor, with no payment lag.

    The tenor 1D starts on the day itself.
    """
    is_overnight, zeros = (months == 0) & (more_days == 1), np.zeros(len(days), dtype=int)
    start = np.where(is_overnight, adjustment_table(index.calendar, "following")[days], spot)
    maturity = index.after(start, months, more_days)
    maturity = np.where(
        months > 0, maturity, adjustment_table(index.calendar, "following")[maturity]
    )
    return ScheduleTerms(
        origin=days,
        start=start,
        maturity=maturity,
        first_coupon=zeros + NO_DATE,
        last_coupon=zeros + NO_DATE,
        has_stubs=zeros > 0,
        roll_day=np.where(months > 0, index.roll_days(start), day_of_month(maturity)),
        frequency=zeros,
        day_count=zeros + DAY_COUNTS.index(index.day_count),
        adjustment=zeros,
        adjustments=((index.calendar, index.roll),),
        payment_lag_days=zeros,
        calendar=zeros,
        calendars=(index.calendar,),
    )
