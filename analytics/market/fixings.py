"""Past values of floating-rate indices: published where we have them, else estimated."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Days, Floats
from ..conventions.calendars import business_days_between
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.rate_indices import OVERNIGHT, TERM
from .snapshot import Market

_LONG_WEEKEND_DAYS = 4


def published_fixings(
    market: Market, curve: int, months: int, reset: Days, weeks: int = 0
) -> Floats:
    """Return the published decimal rates of a tenor on each reset date; NaN if it has none.

    A tenor of some `weeks` has one of `months`.
    """
    history = market.history.curves[curve]
    last = min(int(reset.max(initial=market.today)), market.known_until)
    first = int(reset.min(initial=last)) - _LONG_WEEKEND_DAYS
    tenors = TERM.fixing_tenors(months, history.index, weeks)
    days, published = market.history.fixings(curve, tenors, first, last)
    if not len(days):
        return np.full(len(reset), np.nan)
    # A reset on a holiday takes the last fixing; one on a business day takes only its own.
    latest = np.searchsorted(days, np.minimum(reset, market.known_until), side="right") - 1
    curve_rows, _ = history.series.rows(np.stack([reset, days[latest]]))
    is_near = (reset - days[latest] <= _LONG_WEEKEND_DAYS) & (reset <= market.known_until)
    is_found = (latest >= 0) & is_near & (curve_rows[0] == curve_rows[1])
    return np.where(is_found, published[latest], np.nan)


def estimated_interest(market: Market, curve: int, reset: Days, start: Days, end: Days) -> Floats:
    """Return the interest P(start)/P(end) - 1 on each reset date's curve; NaN without one."""
    ahead = np.column_stack([start, end]) - reset[:, None]
    zero = market.history.curves[curve].at(np.minimum(reset, market.known_until), ahead)
    return np.expm1(np.diff(zero * ahead)[:, 0] / DAYS_PER_YEAR)


class Accrual(NamedTuple):
    """The interest that an overnight rate accrues over some periods."""

    interest: Floats
    """The interest on one unit; NaN if a day has neither a fixing nor a curve."""
    is_estimated: Bools
    first_hole: Days
    """The first day from each period's start that has no rate."""


@dataclass(frozen=True)
class OvernightRates:
    """Overnight rates, each of which applies from its business day to the next.

    Past days use fixings, or estimates from their own curve. From today on the rates are forwards.
    """

    days: Days
    rates: Floats
    is_estimated: Bools
    basis_days: int

    @classmethod
    def on(cls, market: Market, curve: int, days: Days, basis_days: int) -> "OvernightRates":
        """Return the rates of these business days. The last day only ends the last night."""
        start, end, is_past = days[:-1], days[1:], days[:-1] < market.today
        interest, rates = np.full((2, len(start)), np.nan)
        ahead = market.discount(np.asarray(curve), np.maximum(days - market.today, 0))
        interest[~is_past] = (ahead[:-1] / ahead[1:] - 1)[~is_past]
        if is_past.any():
            tenors = OVERNIGHT.fixing_tenors(0, market.history.curves[curve].index)
            last = min(int(start[is_past][-1]), market.known_until)
            fixed_on, published = market.history.fixings(curve, tenors, int(days[0]), last)
            rates[np.isin(start, fixed_on)] = published[np.isin(fixed_on, start)]
        if (is_estimated := is_past & np.isnan(rates)).any():
            day, night = start[is_estimated], np.ones(is_estimated.sum(), dtype=int)
            one_night = estimated_interest(market, curve, day, day, day + night)
            interest[is_estimated] = np.expm1(np.log1p(one_night) * (end - start)[is_estimated])
        rates = np.where(np.isnan(rates), interest * basis_days / (end - start), rates)
        return cls(days, rates, is_estimated, basis_days)

    @classmethod
    def as_observed(
        cls, market: Market, curve: int, calendar: str, first: int, last: int, basis_days: int
    ) -> "OvernightRates":
        """Return the rates from `first` to `last`, for an index whose calendar is uncertain.

        A past day with neither a fixing nor a curve counts as a holiday.
        """
        history = market.history.curves[curve]
        span = (first - _LONG_WEEKEND_DAYS, market.known_until)
        fixed_on, _ = market.history.fixings(
            curve, OVERNIGHT.fixing_tenors(0, history.index), *span
        )
        seen = np.union1d(fixed_on, history.series.days_between(*span))
        to_come = business_days_between(calendar, market.known_until, max(last, market.today + 1))
        days = np.union1d(seen, [*range(market.known_until, market.today + 1), *to_come[1:]])
        reach = _LONG_WEEKEND_DAYS + 1
        holes = days[:-1][(np.diff(days) > reach) & (days[:-1] < market.known_until)] + reach
        holes = np.append(holes, [first] * int(first < days[0])).astype(int)
        found = cls.on(market, curve, np.union1d(days, holes), basis_days)
        return replace(found, rates=np.where(np.isin(found.days[:-1], holes), np.nan, found.rates))

    def accrual(self, start: Days, end: Days, lookback: int, is_simple: bool) -> Accrual:
        """Return the interest of each period from `start` to `end`.

        Simple interest is the sum of r n/basis, and compound interest is the product of (1 + r
        n/basis) less one, for a rate r that applies for n nights. Each business day takes the rate
        of `lookback` business days earlier.
        """
        days, count = self.days[lookback:], len(self.rates) - lookback
        rates, is_hole = np.nan_to_num(self.rates[:count]) / self.basis_days, np.isnan(self.rates)
        first, last = np.searchsorted(days, start, "right") - 1, np.searchsorted(days, end) - 1

        def earned(row: Days | slice, nights: Days) -> Floats:
            return rates[row] * nights if is_simple else np.log1p(rates[row] * nights)

        def summed(values: Floats | Bools, begin: Days, stop: Days) -> Floats:
            sums = np.append(0, np.cumsum(values))
            return sums[stop] - sums[np.minimum(begin, stop)]

        total = earned(first, np.minimum(days[first + 1], end) - start)
        total += summed(earned(slice(None), np.diff(days)), first + 1, last)
        total += earned(last, end - days[last]) * (last > first)
        total[summed(is_hole, first, last + 1) > 0] = np.nan
        holes = np.append(np.flatnonzero(is_hole), len(is_hole))
        return Accrual(
            total if is_simple else np.expm1(total),
            summed(self.is_estimated, first, last + 1) > 0,
            self.days[holes[np.searchsorted(holes, first)]],
        )
