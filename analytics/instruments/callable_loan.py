"""Loans that the borrower may repay early, and deposits that the saver may withdraw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..market.snapshot import Market
from ..numerics.distinct import distinct_places
from ..numerics.sums import sum_by
from ..portfolio.behaviour import after_prepayment
from ..portfolio.payments import Leg, Payments
from ..portfolio.portfolio import Portfolio
from ..pricers.bermudan.pooled import PooledRights, policies
from ..pricers.bermudan.standard_loans import (
    BALANCES,
    DATES,
    LENGTHS,
    period_years,
    periods_of,
    surrounding,
)
from .callable_bond import is_put, with_right_to_end
from .definition import first_given, one_of
from .fixed_leg import fixed_leg, payout_legs
from .fixed_rate import DEPOSIT, LOAN

_ROLL_DAYS = 4


def _own(book: Portfolio, market: Market) -> Payments:
    return with_right_to_end(
        book, market, adjust_accrual=True, share=book.exercised * (1 - book.withdrawal)
    )


class _Repayable(NamedTuple):
    """What may be repaid early, in any market: [position, period] for the periods `own`."""

    own: slice
    balance: Floats
    area: Floats
    """Balance x days."""
    interest: Floats
    cells: Ints
    """Into [position, period of its standard loan]."""
    areas: Floats
    """In those cells. The rest have one entry a position."""
    has_right: Bools
    notice_months: Ints
    wait_years: Floats
    length: Ints
    rate: Floats


def _repayable(book: Portfolio, leg: Leg, today: int) -> _Repayable:
    assert leg.schedule is not None
    expected = after_prepayment(leg, book, today)
    notice = np.rint(book[terms.NOTICE] * 12 / DAYS_PER_YEAR).astype(int)
    decided = np.rint(notice * DAYS_PER_YEAR / 12).astype(int) + today
    start, end = leg.schedule.start, leg.schedule.end
    # Each period that follows a payment date on which it can be repaid.
    is_open = start >= np.maximum(book.expiry - _ROLL_DAYS, decided)[:, None]
    is_open[:, 1:] &= leg.schedule.is_live[:, :-1] & (leg.pay[:, :-1] > today)
    is_open[:, 0] = False
    is_open &= ((book.volatility >= 0) & (book.exercised > 0))[:, None]
    own = slice(max(int(is_open.any(axis=0).argmax()) - 1, 0), None)
    is_open, start, end = is_open[:, own], start[:, own], end[:, own]
    balance = np.cumsum(expected.principal[:, own][:, ::-1], axis=1)[:, ::-1] * is_open
    area, interest = balance * (end - start), expected.interest[:, own] * is_open
    total = area.sum(axis=1)
    has_right = total * book.notional > 0
    first, periods = start[np.arange(len(book)), is_open.argmax(axis=1)], book.fixed.frequency
    rate = interest.sum(axis=1) / np.where(has_right, total, np.inf) * DAYS_PER_YEAR
    rate = periods * np.log1p(np.maximum(rate / periods, -0.5)) - book.spread
    years = (np.where(area != 0, end, 0).max(axis=1) - first) / DAYS_PER_YEAR
    length = np.minimum(np.searchsorted(LENGTHS, years), len(LENGTHS) - 1)
    cells = periods_of(length, start - first[:, None]) + DATES * np.arange(len(book))[:, None]
    areas = sum_by(cells.ravel(), area.ravel(), len(book) * DATES).reshape(-1, DATES)
    wait_years = np.maximum(first - decided, 0) / DAYS_PER_YEAR
    return _Repayable(
        own, balance, area, interest, cells, areas, has_right, notice, wait_years, length, rate
    )


def _pooled(book: Portfolio, market: Market) -> Payments:
    leg = fixed_leg(book, market.today, adjust_accrual=True)
    legs, held_on = [leg, *payout_legs(book)], book.held_on if book.prepayment.any() else None
    loans = book.remembered(
        (_repayable, market.today, held_on), lambda: _repayable(book, leg, market.today)
    )
    if not (has_right := loans.has_right).any():
        return Payments(legs)
    series, put = np.array(market.factors.volatilities)[book.volatility], is_put(book)
    kind, rate, cells = (book.curve, series, put * 1, loans.notice_months), loans.rate, loans.cells
    keys, weights, rates = surrounding(kind, loans.wait_years, loans.length, rate)
    share = book.exercised * (1 - book.withdrawal) * np.where(put, 1, -1) * has_right
    keys[~has_right] = keys[has_right.argmax()]
    distinct, corner = distinct_places(keys)
    found = policies(distinct, market)

    def blended(of: Floats, by: Floats) -> Floats:
        return np.einsum("pc,pck->pk", by, of[corner])

    # Another loan's policy gains less than its own would: by half of what the first order says.
    lost = blended(found.chance, weights * (rate[:, None] - rates) / 2)
    chance, time_value = blended(found.chance, weights), blended(found.time_value, weights)
    # As much of the standard loans as has the same gamma, which is time value over variance.
    years = period_years(loans.length)
    ahead = np.cumsum(years, axis=1) + loans.wait_years[:, None]
    gamma = (np.abs(blended(found.worth, weights)) + 1e-9) / ahead
    size = (loans.areas / DAYS_PER_YEAR / years * gamma).sum(axis=1) / (gamma @ BALANCES)
    chance = (chance * share[:, None]).take(cells)
    principal = chance * loans.balance
    principal[:, :-1] -= principal[:, 1:].copy()
    interest = chance * loans.interest
    interest += ((time_value - lost) * (share / DAYS_PER_YEAR)[:, None]).take(cells) * loans.area
    called = Leg(book.curve, leg.pay[:, loans.own], principal, interest, is_of_option=True)
    rows, sizes = np.flatnonzero(has_right), weights * (share * size)[:, None]
    return Payments([*legs, called], [PooledRights.of(rows, keys[rows], sizes[rows], market)])


CALLABLE_LOANS = {
    f"{plain.name}/{variant}": replace(
        plain,
        expand=expand,
        accepts=(
            *plain.accepts,
            terms.EXPIRY,
            terms.VOLATILITY,
            terms.EXERCISE,
            terms.NOTICE,
            terms.OPTION_TYPE,
            terms.STRIKE_PRICE,
        ),
        defaults={
            **plain.defaults,
            terms.EXERCISE: first_given(terms.EXERCISE, otherwise="bermudan"),
            terms.OPTION_TYPE: first_given(terms.OPTION_TYPE, otherwise=right),
            # A right that begins when the fixed rate ends is worth nothing.
            terms.EXPIRY: pl.when(
                terms.EXPIRY.value
                >= pl.min_horizontal(terms.MATURITY.value, terms.FIXED_UNTIL.value)
            )
            .then(pl.min_horizontal(terms.MATURITY.value, terms.FIXED_UNTIL.value))
            .otherwise(terms.EXPIRY.value),
        },
        rules=(*plain.rules, one_of(terms.OPTION_TYPE, "call", "put")),
        is_fixed=False,
        variants=(),
    )
    for plain, right in ((LOAN, "call"), (DEPOSIT, "put"))
    for variant, expand in (("callable", _own), ("pooled", _pooled))
}
