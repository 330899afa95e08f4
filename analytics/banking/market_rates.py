"""Compute matched-maturity market rates: the par rate of a contract's terms on a day's curve."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR, add_months, day_of_month, month_of
from ..conventions.day_counts import DAY_COUNTS, ICMA, year_fraction
from ..instruments.reset_terms import CurveRate
from ..market.snapshot import Market
from ..portfolio.portfolio import ANNUITY, LINEAR


class Contracts(NamedTuple):
    """The terms that determine a par rate, with one entry for each contract."""

    curve: Ints
    start: Days
    end: Days
    frequency: Ints
    day_count: Ints
    amortisation: Ints
    residual: Floats
    """The share that is not amortised."""

    def take(self, rows: Ints) -> "Contracts":
        return Contracts(*(column[rows] for column in self))  # pyright: ignore[reportArgumentType]


def par_rates(market: Market, contracts: Contracts, *, on_own_dates: bool = False) -> Floats:
    """Return each contract's par rate on the curve of its start date, or NaN if that is missing.

    Up to one period it is simple interest. Longer terms are interpolated between the par rates
    of whole periods, which contracts that start on one day share.

    Each month counts as a twelfth of a year, in discounting and in the day count, so that one
    curve gives one rate on every day. With `on_own_dates`, both follow the calendar instead. Under
    30/360, a month's rate is then a tenth lower in February than in March.
    """
    # Periods of weeks have nearly the par rate of monthly ones.
    contracts = contracts._replace(frequency=np.minimum(contracts.frequency, 12))
    start, end = contracts.start, contracts.end
    months, is_whole = whole_months(start, end)
    if on_own_dates:
        before, after = add_months(start, months), add_months(start, months + 1)
        months = months + ~is_whole * (end - before) / (after - before)
        term_years, years = (end - start) / DAYS_PER_YEAR, _years(contracts)
    else:
        end = np.where(is_whole, add_months(start, months), end)
        months = term_months(start, end)
        term_years, years = months / 12, months / 12 * per_year(contracts.day_count)
    periods = months * contracts.frequency / 12
    kind = contracts.curve * 16 + contracts.frequency * (periods >= 1)
    rates = np.empty(len(start))
    for code in np.flatnonzero(np.bincount(kind)).tolist():
        rows, (curve, frequency) = np.flatnonzero(kind == code), divmod(code, 16)
        if frequency:
            chosen = contracts.take(rows)
            rate = _per_period(market, curve, frequency, chosen, periods[rows], on_own_dates)
            a_year = np.where(chosen.day_count == ICMA, frequency, periods[rows] / years[rows])
            rates[rows] = rate * a_year
        else:
            zero = _zero_rates(market, curve, start[rows], (end - start)[rows, None])
            rates[rows] = np.expm1(zero[:, 0] * term_years[rows]) / years[rows]
    return rates


def index_rates(market: Market, index: CurveRate) -> Floats:
    """Return today's rate of each index, with a month as a twelfth of a year as in `par_rates`."""
    days = index.ends(np.full((len(index), 1), market.today))[:, 0] - market.today
    zero = -np.log(market.discount(index.curve, days)) * DAYS_PER_YEAR / days
    years = np.where(index.months > 0, index.months / 12 / index.compoundings, 1 / DAYS_PER_YEAR)
    return np.expm1(zero * years) / years / per_year(index.day_count)


def whole_months(start: Days, end: Days) -> tuple[Ints, Bools]:
    """Return the calendar months from `start` to `end`, and whether that is the exact term."""
    months = month_of(end) - month_of(start)
    joins_month_ends = (day_of_month(start + 1) == 1) & (day_of_month(end + 1) == 1)
    return months, joins_month_ends | (add_months(start, months) == end)


def term_months(start: Days, end: Days) -> Floats:
    """Return a term of whole months as their number, and any other in twelfths of 365 days."""
    months, is_whole = whole_months(start, end)
    return np.where(is_whole, months, 12 * (end - start) / DAYS_PER_YEAR)


def per_year(day_count: Ints) -> Floats:
    """Return the years of interest that each day count gives for one calendar year."""
    return np.where(day_count == DAY_COUNTS.index("ACT/360"), 365 / 360, 1.0)


def _years(contracts: Contracts) -> Floats:
    start, end = contracts.start, contracts.end
    years = (end - start) / DAYS_PER_YEAR
    for code in set(np.flatnonzero(np.bincount(contracts.day_count)).tolist()) - {ICMA}:
        rows = contracts.day_count == code
        years[rows] = year_fraction(DAY_COUNTS[code], start[rows], end[rows], end[rows])
    return np.maximum(years, 1 / 366)


def _zero_rates(market: Market, curve: int, days: Days, offsets: Ints) -> Floats:
    """Return zero rates [day, offset], each from the curve of its day."""
    zero = market.curves[curve]
    if zero and days.min() >= market.today:
        return zero.at(offsets)
    return market.history.curves[curve].at(np.minimum(days, market.known_until), offsets)


def _per_period(
    market: Market,
    curve: int,
    frequency: int,
    contracts: Contracts,
    periods: Floats,
    on_own_dates: bool,
) -> Floats:
    """Return each contract's par rate for one period.

    With discount factors D and S_n = D_1 + ... + D_n, a bullet pays (1 - D_n)/S_n, a linear loan (n
    - S_n)/(S_1 + ... + S_n), and an annuity the r with (1 - (1 + r)^-n)/r = S_n. A loan that leaves
    a residual is a bullet and a fully repaid loan, each weighted by its mean balance.
    """
    whole = periods.astype(int)
    days, row = np.unique_inverse(contracts.start)
    months = np.arange(1, whole.max() + 2) * (12 // frequency)
    offsets = add_months(days[:, None], months) - days[:, None]
    years = offsets / DAYS_PER_YEAR if on_own_dates else months / 12
    discounts = np.exp(-_zero_rates(market, curve, days, offsets) * years)
    sums, n = np.cumsum(discounts, axis=1), whole + np.arange(2)[:, None]
    annuity = sums[row, n - 1]
    rate = bullet = (1 - discounts[row, n - 1]) / annuity
    if contracts.amortisation.any():
        linear = (n - annuity) / np.cumsum(sums, axis=1)[row, n - 1]
        rate = np.where(contracts.amortisation == LINEAR, linear, rate)
        is_annuity = contracts.amortisation == ANNUITY
        rate[:, is_annuity] = _annuity_rate(
            annuity[:, is_annuity], n[:, is_annuity], linear[:, is_annuity]
        )
        kept = contracts.residual * annuity
        repaid = (1 - contracts.residual) * np.cumsum(sums, axis=1)[row, n - 1] / n
        rate += (bullet - rate) * kept / (kept + repaid)
    return rate[0] + (rate[1] - rate[0]) * (periods - whole)


def _annuity_rate(annuity: Floats, periods: Ints, rate: Floats) -> Floats:
    """Solve (1 - (1 + r)^-periods)/r = annuity for r, starting from `rate`."""
    for _ in range(5):  # Newton's steps, from a rate that is already close.
        rate = np.where(np.abs(rate) < 1e-9, 1e-9, rate)
        gone = -np.expm1(-periods * np.log1p(rate))
        slope = (periods * (1 - gone) / (1 + rate) - gone / rate) / rate
        rate = rate - (gone / rate - annuity) / slope
    return rate
