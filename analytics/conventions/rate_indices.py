"""Floating-rate indices, which curves project and floating legs pay."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...schemas.arrays import Days, Ints
from ...schemas.tenors import canonical_tenor
from .calendars import WEEKENDS, adjustment_table, advance, settlement_calendar
from .cycles import WEEKS_A_YEAR
from .dates import MONTH_END, day_in_month, day_of_month, month_of


@dataclass(frozen=True)
class RateIndex:
    """How a floating rate is fixed, and the terms of its standard swap. Lags are business days."""

    name: str
    currency: str | None
    """None for `term` and `overnight`, which take all their terms from the position."""
    months: int | None
    """0 for an overnight rate; None for `term`, whose tenor is the leg's period."""
    calendar: str = WEEKENDS
    day_count: str = "ACT/360"
    fixing_lag_days: int = 0
    spot_lag_days: int = 2
    payment_lag_days: int = 0
    fixed_frequency: int = 1
    fixed_day_count: str = "ACT/360"
    roll: str = "modified_following"
    end_of_month: bool = True
    """Whether a swap that starts on a month's last business day rolls on month ends."""
    spot_calendar: str | None = None
    """The calendar in which the spot lag counts, if it is not `calendar`. In FX, a US holiday
    before the spot date does not delay it."""
    follows: str | None = None
    """For an index without a curve of its own, such as Prime, the curve that it moves with."""
    spread: float | None = None
    """The decimal by which it lies above the curve that it follows; None to go by its fixings."""
    weeks: int = 0
    """The tenor of a rate for one, two or four weeks, whose `months` is 1."""

    @property
    def is_overnight(self) -> bool:
        return self.months == 0

    @property
    def is_named(self) -> bool:
        """Return whether this is a specific index, rather than `term` or `overnight`."""
        return self.currency is not None

    @property
    def float_frequency(self) -> int:
        """Return the floating payments a year of the index's standard swap."""
        if self.weeks:
            return WEEKS_A_YEAR // self.weeks
        return max(12 // self.months, 1) if self.months else self.fixed_frequency

    def fixing_tenors(
        self, period_months: int, curve_index: "RateIndex", period_weeks: int = 0
    ) -> tuple[str | None, ...]:
        """Return the tenors under which a period's fixings may be stored, the preferred first.

        None stands for fixings that name no tenor. They are those of the curve's own index. A rate
        for 28 days is often published as one for a month.
        """
        if self.is_overnight:
            return ("1D",) if curve_index.months else ("1D", None)
        weeks = self.weeks or period_weeks
        tenors = [f"{weeks}W"] if weeks else [canonical_tenor(f"{period_months}M")]
        tenors += ["1M"] * (weeks == 4)
        is_own = curve_index.months is None or curve_index.months == period_months
        return (*tenors, None) if is_own else tuple(tenors)

    def spot(self, days: Days) -> Days:
        """Return the start date of a swap that is traded on each day."""
        following = adjustment_table(self.calendar, "following")
        if self.spot_calendar:
            return following[advance(self.spot_calendar, days, self.spot_lag_days)]
        return advance(self.calendar, following[days], self.spot_lag_days)

    def roll_days(self, spot: Days) -> Ints:
        """Return the roll day of swaps that start on these days."""
        is_last = month_of(advance(self.calendar, spot, 1)) != month_of(spot)
        return np.where(is_last & self.end_of_month, MONTH_END, day_of_month(spot))

    def after(self, spot: Days, months: Ints, days: Ints) -> Days:
        """Return the unadjusted end date of a tenor that starts on `spot`.

        On a rate for some weeks, a tenor in months is the whole periods that fit: 1Y is 364 days.
        """
        if self.weeks:
            periods = months * self.float_frequency // 12
            return spot + np.where(months > 0, 7 * self.weeks * periods, days)
        whole = day_in_month(month_of(spot) + months, self.roll_days(spot))
        return np.where(months > 0, whole, spot + days)


TERM, OVERNIGHT = RateIndex("term", None, None), RateIndex("overnight", None, 0)


def _overnight(
    name: str, currency: str, calendar: str, day_count: str, spot_lag: int, payment_lag: int
) -> RateIndex:
    """Return an overnight index whose standard swap has the same day count on both legs."""
    return RateIndex(name, currency, 0, calendar, day_count, 0, spot_lag, payment_lag, 1, day_count)


_EURIBOR = RateIndex(
    "", "EUR", 6, "TARGET", fixing_lag_days=2, fixed_day_count="30E/360", end_of_month=False
)
RATE_INDICES = {
    index.name: index
    for index in (
        TERM,
        OVERNIGHT,
        _overnight("SOFR", "USD", "SOFR", "ACT/360", 2, 2),
        _overnight("EFFR", "USD", "USFED", "ACT/360", 2, 2),
        _overnight("ESTR", "EUR", "TARGET", "ACT/360", 2, 1),
        _overnight("SONIA", "GBP", "UK", "ACT/365F", 0, 0),
        _overnight("SARON", "CHF", "CH", "ACT/360", 2, 2),
        _overnight("TONA", "JPY", "JP", "ACT/365F", 2, 2),
        replace(_overnight("CORRA", "CAD", "CA", "ACT/365F", 1, 1), fixed_frequency=2),
        *(replace(_EURIBOR, name=f"EURIBOR-{n}M", months=n) for n in (1, 3, 6, 12)),
    )
}


def exchange_terms(index: RateIndex, pair: Collection[str], spot_lag_days: int | None) -> RateIndex:
    """Return the index with the calendars and the spot lag of a currency pair's FX market."""
    usual_lag = 1 if set(pair) == {"USD", "CAD"} else 2
    return replace(
        index,
        calendar=settlement_calendar(*pair),
        spot_calendar=settlement_calendar(*set(pair) - {"USD"}),
        spot_lag_days=usual_lag if spot_lag_days is None else spot_lag_days,
        end_of_month=True,
    )
