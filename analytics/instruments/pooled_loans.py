"""Value the repayment rights of many small loans by interpolating between standard loans."""

from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.schedules import adjust
from ..market.snapshot import Market
from ..market.volatility.surfaces import Surface
from ..numerics.sums import sums_to_end
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.bermudan.grid_placement import Loans, Places, place
from ..pricers.bermudan.pooled import PooledRights, by_node, policies
from ..pricers.bermudan.standard_loans import (
    FREQUENCIES,
    NOTICE_STEP_DAYS,
    SPREADS,
    YEAR_DAYS,
    Kinds,
    balances,
    chance_at,
    curvature_for,
    interval_periods,
)
from ..pricers.volatility_terms import series_of, volatility_terms
from .early_exercise import roll_days

_MAX_MISFIT = 0.007
"""The tolerance for the area under a loan's balance, up to any date, against its standard loan.

It is a share of the whole area. A growing balance gets a quarter of this tolerance.
"""
_MAX_MISSED_GAIN = 3e-4
"""The share of the balance that may be lost because a standard loan lacks the best date."""
_MAX_SPREAD = 0.03
_MIN_VOLATILITY = 0.0025
"""Below this normal volatility, a right's value bends too sharply to be interpolated."""
_IMMINENT_DAYS = 21
"""A decision that is due within this many days depends on the exact length of the next period."""
_PROBES = np.linspace(0, 1, 11)[1:]


class _Repayable(NamedTuple):
    """The balances that can be repaid early, which do not depend on the market.

    The two-dimensional arrays are [position, period], for the periods in `periods`.
    """

    periods: slice
    balance: Floats
    """The balance before each period that an early repayment would remove, and otherwise zero."""
    interest: Floats
    accrual: Floats
    years: Floats
    """The years from the first repayment date to each period's payment."""
    first: Days
    """The first repayment date. This and the following fields have one entry for each position."""
    first_paid: Days
    opening: Floats
    """The balance on that date."""
    accrued: Floats
    """The share of a period's interest that has accrued on that date."""
    at: Ints
    """The index of the first period that a repayment would remove."""
    open_periods: Ints
    is_actual_360: Bools

    @property
    def last(self) -> Ints:
        return np.maximum(self.at + self.open_periods - 1, 0)

    @property
    def length_years(self) -> Floats:
        return np.maximum(self.years[np.arange(len(self.at)), self.last], 1e-3)


def pooled_rights(
    book: Portfolio, leg: Leg, market: Market, is_put: Bools, share: Floats
) -> tuple[Payments, Bools]:
    """Return the pooled rights, and a mask of the loans whose rights must be valued one by one.

    `leg` is what the loans are expected to pay without their rights. `share` is the part of each
    balance whose right is exercised when that is profitable.
    """
    repayable = _repayable(book, leg, market.today)
    has_right = (
        (repayable.open_periods > 0) & (book.volatility >= 0) & (share > 0) & (book.notional != 0)
    )
    if not has_right.any():
        return Payments(), has_right
    loans, is_like = _standard_loan_terms(
        book, repayable, leg.pay[:, repayable.periods], market, is_put
    )
    places = place(loans, has_right & is_like & _has_standard_terms(book, loans, market), market)
    if not places.is_placed.any():
        return Payments(), has_right
    size, rows = np.where(is_put, share, -share), np.flatnonzero(places.is_placed)
    legs = _expected_changes(
        book,
        leg,
        repayable,
        _repayment_probabilities(repayable, places, market) * size[:, None],
        market,
    )
    rights = PooledRights.of(
        rows, places.keys, places.notionals * (size * book.notional)[rows, None], market
    )
    return Payments(legs, [rights]), has_right & ~places.is_placed


def _repayable(book: Portfolio, leg: Leg, today: int) -> _Repayable:
    """Find the first repayment date and what follows it, by the rules of `calls_of`."""
    schedule, rows = leg.schedule, np.arange(len(book))
    assert schedule is not None
    earliest, slack = today + book[terms.NOTICE], roll_days(book)
    is_later = schedule.end >= np.maximum(earliest, book.expiry + slack + 1)[:, None]
    next_end = schedule.end[rows, (is_later & schedule.is_live).argmax(axis=1)]
    first = np.where(book.expiry >= earliest, book.expiry, next_end)
    is_open = schedule.is_live & (schedule.end > (first + slack)[:, None])
    is_open &= ((first >= earliest) & (first >= book.expiry))[:, None]
    periods = slice(int(is_open.any(axis=0).argmax()), None)
    balance = sums_to_end(leg.principal[:, periods])
    is_open = is_open[:, periods] & (np.abs(balance) > 1e-9 * np.abs(book.notional)[:, None])
    balance, at = balance * is_open, is_open.argmax(axis=1)
    start, end, fraction = (
        values[:, periods] for values in (schedule.start, schedule.end, schedule.fraction)
    )
    accrued = schedule.share_before((rows, at + periods.start), first)
    days, years = (
        np.einsum("pf,pf->p", values * 1.0, is_open) for values in (end - start, fraction)
    )
    first_paid = np.maximum(adjust(first, book.fixed), today)
    return _Repayable(
        periods,
        balance,
        leg.interest[:, periods] * is_open,
        balance * fraction,
        np.maximum(leg.pay[:, periods] - first_paid[:, None], 0) / YEAR_DAYS,
        first,
        first_paid,
        balance[rows, at],
        accrued * (first > start[rows, at] + slack),
        at,
        is_open.sum(axis=1),
        years * 362.5 > days,
    )


def _frequency(book: Portfolio) -> Ints:
    """Return each loan's place in `FREQUENCIES`. Periods of weeks go with monthly ones."""
    return np.searchsorted(FREQUENCIES[:-1], book.fixed.frequency)


def _standard_loan_terms(
    book: Portfolio, repayable: _Repayable, pay: Days, market: Market, is_put: Bools
) -> tuple[Loans, Bools]:
    """Return the terms of the standard loan that matches each loan, and whether it fits well.

    A spread lowers the rate, and shrinks the balance by its discount factor.
    """
    rows, curve, today = np.arange(len(book)), book.curve[:, None], market.today
    opening = np.where(repayable.opening == 0, 1, repayable.opening)
    discount = market.discount(curve, np.maximum(pay - today, 0))
    discount /= market.discount(curve, (repayable.first_paid - today)[:, None])
    shape = repayable.balance / opening[:, None]
    if book.spread.any():
        per_day, since = book.spread[:, None] / DAYS_PER_YEAR, pay - repayable.first_paid[:, None]
        discount *= np.exp(-per_day * since)
        shape *= np.exp(-per_day * (pay - pay[rows, repayable.at, None]))
    paid = repayable.interest - np.diff(repayable.balance, append=0) * (repayable.balance != 0)
    value = (
        np.einsum("pf,pf->p", paid, discount)
        - repayable.accrued * repayable.interest[rows, repayable.at]
    )
    annuity = (
        np.einsum("pf,pf->p", repayable.accrual, discount)
        - repayable.accrued * repayable.accrual[rows, repayable.at]
    )
    annuity = np.where(annuity / opening > 1e-6, annuity / opening, 1e-6)
    residual, share_unpaid, is_like = _fitted_shape(shape, repayable, 1 / book.fixed.frequency)
    gains = (
        _gains_by_date(repayable, paid, discount)
        * np.where(is_put, -1, 1)[:, None]
        / opening[:, None]
    )
    missed = _missed_between_dates(gains, repayable, book)
    notice_days, days = book[terms.NOTICE], repayable.first_paid - today
    worth = (
        opening * market.discount(book.curve, days) * np.exp(-book.spread * days / DAYS_PER_YEAR)
    )
    series = series_of(market, book.volatility)
    kinds = Kinds(
        curve=book.curve,
        series=series,
        is_put=is_put,
        notice=np.rint(notice_days / NOTICE_STEP_DAYS).astype(int),
        frequency=_frequency(book),
        is_actual_360=repayable.is_actual_360,
        spread=np.abs(_spread_for_life(book, series, market)[:, None] - SPREADS).argmin(axis=1),
    )
    loans = Loans(
        kinds,
        length_years=repayable.length_years,
        wait_days=np.maximum(repayable.first - notice_days - today, 0),
        residual=residual,
        share_unpaid=share_unpaid,
        moneyness=(value / opening - 1) / annuity,
        rate=book.fixed.rate,
        annuity_years=annuity,
        size=worth / book.notional_divisor,
    )
    return loans, is_like & (missed * loans.size <= _MAX_MISSED_GAIN)


def _gains_by_date(repayable: _Repayable, paid: Floats, discount: Floats) -> Floats:
    """Return what the borrower gains by repaying before each period, on today's forward rates."""
    later = sums_to_end(paid * discount)
    before = np.column_stack([np.ones(len(paid)), discount[:, :-1]])
    before[np.arange(len(paid)), repayable.at] = 1
    return (later - repayable.balance * before) * (repayable.balance != 0)


def _missed_between_dates(gains: Floats, repayable: _Repayable, book: Portfolio) -> Floats:
    """Return how much of the best date's gain is lost by the coarser dates of standard loans.

    That is large where the forward rates jump across the loan's rate, as on a humped curve.
    """
    rows, best = np.arange(len(gains)), gains.argmax(axis=1)
    half = interval_periods(np.maximum(best - repayable.at, 0), book.fixed.frequency) // 2
    earlier, later = (
        gains[rows, np.clip(best + step, repayable.at, repayable.last)] for step in (-half, half)
    )
    return (gains[rows, best] - (earlier + later) / 2) * (gains[rows, best] > 0)


def _spread_for_life(book: Portfolio, series: Ints, market: Market) -> Floats:
    """Return each spread, or zero where the volatility does not depend on the loan's life."""
    return book.spread * np.array([isinstance(level, Surface) for level in market.levels])[series]


def _fitted_shape(
    shape: Floats, repayable: _Repayable, period_years: Floats
) -> tuple[Floats, Floats, Bools]:
    """Fit a standard loan's balance curve to each loan.

    Return the curve's residual, its share unpaid, and whether it fits within the tolerance. `shape`
    [position, period] is the balance divided by the first balance.
    """
    rows, first, last = np.arange(len(shape)), repayable.at, repayable.last
    residual = np.maximum(2 * shape[rows, last] - shape[rows, np.maximum(last - 1, first)], 0)
    years = repayable.years
    length = repayable.length_years
    spans = np.diff(repayable.years, prepend=0)
    probes = rows[:, None], first[:, None] + ((last - first)[:, None] * _PROBES).astype(int)
    areas = np.cumsum(shape * spans, axis=1)[probes]
    # A balance that falls in steps has half a period's more area than the curve through its steps.
    mean = (areas[:, -1] - (1 - residual) * period_years / 2) / length
    is_level = np.abs(1 - residual) < 1e-4
    share_unpaid = np.where(is_level, 0.5, (mean - residual) / np.where(is_level, 1, 1 - residual))
    share_unpaid = np.clip(share_unpaid, 0.02, 0.98)
    u = np.pad(years[probes] / length[:, None], ((0, 0), (1, 0)))
    curve = residual[:, None], curvature_for(share_unpaid)[:, None]
    ends, middles = balances(*curve, u), balances(*curve, (u[:, 1:] + u[:, :-1]) / 2)
    fitted = np.cumsum(np.diff(u) * (ends[:, :-1] + 4 * middles + ends[:, 1:]) / 6, axis=1)
    fitted = fitted * length[:, None] + (1 - ends[:, 1:]) * period_years[:, None] / 2
    most = np.where(residual > 1, _MAX_MISFIT / 4, _MAX_MISFIT) * areas[:, -1]
    return residual, share_unpaid, np.abs(areas - fitted).max(axis=1) <= most


def _has_standard_terms(book: Portfolio, loans: Loans, market: Market) -> Bools:
    """Return whether each loan is free of the terms that no standard loan has."""
    series = loans.kinds.series
    # Such quotes depend on the rate itself, which for a standard loan is net of the spread.
    is_by_rate = market.smiles(series, 0 * series, 0.0 * series).is_absolute
    is_by_rate |= volatility_terms(market, series).is_lognormal
    return (
        (book.fixed.frequency >= FREQUENCIES[0])
        & (book[terms.LAST_EXERCISE] == NO_DATE)
        & (book[terms.PAYMENT_LAG] <= 0)
        & (book.start <= book.expiry)
        & (np.abs(book.spread) <= _MAX_SPREAD)
        & ((book.fixed.frequency >= 12) | (loans.wait_days > _IMMINENT_DAYS))
        & (np.abs(_spread_for_life(book, series, market) - SPREADS[loans.kinds.spread]) < 0.0013)
        & ~(is_by_rate & (book.spread != 0))
        & ~(_typical_volatility(loans, market) < _MIN_VOLATILITY)
    )


def _typical_volatility(loans: Loans, market: Market) -> Floats:
    """Return the median at-the-money quote of each loan's series, as a normal volatility."""
    medians = np.array([np.median(level.values) if level else np.nan for level in market.levels])
    _, shift, is_lognormal = volatility_terms(market, loans.kinds.series)
    return medians[loans.kinds.series] * np.where(is_lognormal, loans.rate + shift, 1)


def _repayment_probabilities(repayable: _Repayable, places: Places, market: Market) -> Floats:
    """Return the chance that each period is removed by a repayment, as [position, period]."""
    keys, node = np.unique_inverse(places.keys)
    blended = by_node(node, places.weights, len(keys)) @ policies(keys, market).chance
    chance = np.zeros((len(repayable.first), blended.shape[1]))
    chance[places.is_placed] = blended
    middles = (repayable.years - np.diff(repayable.years, prepend=0) / 2) / repayable.length_years[
        :, None
    ]
    return chance_at(chance, middles) * (repayable.balance != 0)


def _expected_changes(
    book: Portfolio, leg: Leg, repayable: _Repayable, chance: Floats, market: Market
) -> list[Leg]:
    """Return a leg of the payments that early repayment is expected to remove.

    It holds each period's payments times `chance`, less the balances that are repaid instead.
    """
    first = np.arange(len(book)), repayable.at
    removed, interest = chance * repayable.balance, chance * repayable.interest
    principal = -np.diff(removed, append=0) * (repayable.balance != 0)
    # A ladder holds nothing that is paid today, so that is paid tomorrow with a day's interest.
    is_today = repayable.first_paid == market.today
    growth = np.exp(book.spread * is_today / DAYS_PER_YEAR) / market.discount(
        book.curve, is_today * 1
    )
    pay = np.column_stack([repayable.first_paid + is_today, leg.pay[:, repayable.periods]])
    principal = np.column_stack([-removed[first] * growth, principal])
    interest = np.column_stack([-repayable.accrued * interest[first], interest])
    return [Leg(book.curve, pay, principal, interest, is_of_option=True)]
