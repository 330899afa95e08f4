"""The payments of a contract whose rate is fixed until a date, and floats from then on.

The fixed period is expanded like any fixed-rate contract that ends on that date. The balance that
it leaves is then the notional of an adjustable-rate contract that starts there.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Floats
from ..conventions.dates import month_of
from ..conventions.schedules import Cycle, build_schedule, years_between
from ..market.snapshot import Market
from ..portfolio.dated_terms import DatedTerms
from ..portfolio.payments import Leg, Payments, Projection
from ..portfolio.portfolio import ANNUITY, BULLET, Portfolio
from .adjustable_leg import adjustable_payments
from .balances import Balances, balances_of
from .fixed_leg import fixed_coupons, payout_legs
from .fixed_periods import due_at_end_of_fixed_rate


def fixed_to_floating_payments(book: Portfolio, market: Market, adjust_accrual: bool) -> Payments:
    """Return one leg with the fixed periods and then the floating ones, and its options."""
    early, late = _split_at_end_of_fixed_rate(book)
    early = due_at_end_of_fixed_rate(early)
    schedule = build_schedule(early.fixed, adjust_accrual)
    balances = balances_of(early, early.fixed, schedule, adjust_accrual=adjust_accrual)
    last_rate, balloon = balances.rates[:, -1], balances.balloon
    fixed = fixed_coupons(early, balances, market.today)
    principal = np.column_stack([fixed.principal[:, :-1], fixed.principal[:, -1] - balloon])
    fixed = replace(fixed, principal=principal, earning=fixed.mean_balances())
    nothing = np.full(len(book), np.nan)
    late = late.with_terms(
        {
            terms.NOTIONAL: balloon,
            terms.RESIDUAL: _final_balloon(book, balances),
            terms.INSTALMENT: nothing,
            terms.INITIAL_REPAYMENT: nothing,
        }
    )
    floating = adjustable_payments(late, market, last_rate)
    leg = _joined(fixed, floating.legs[0], market.today)
    return Payments([leg, *payout_legs(book)], floating.pricers)


def _split_at_end_of_fixed_rate(book: Portfolio) -> tuple[Portfolio, Portfolio]:
    """Return the positions with their listed repayments before `fixed_until`, and with the rest."""
    repayments = book.dated_terms("repayments")
    if not repayments.count.any():
        return book, book
    position, day, size = repayments.entries()
    is_early = day < book[terms.FIXED_UNTIL][position]
    amortisation = np.where(repayments.count > 0, BULLET, book[terms.AMORTISATION])
    early, late = (
        DatedTerms.of(np.bincount(position[kept], minlength=len(book)), day[kept], size[kept])
        for kept in (is_early, ~is_early)
    )
    book = book.with_terms({terms.AMORTISATION: amortisation})
    return (
        replace(book, dated={**book.dated, "repayments": early}),
        replace(book, dated={**book.dated, "repayments": late}),
    )


def _final_balloon(book: Portfolio, fixed: Balances) -> Floats:
    """Return the balance that a stated instalment would leave at maturity, if the rate stayed.

    Later instalments are set to leave the same. With B the balance at the end of the fixed rate, A
    the instalment, and n periods at the rate i, that is B (1 + i)^n - A ((1 + i)^n - 1)/i.
    """
    stated = (terms.INSTALMENT, terms.RESIDUAL, terms.INITIAL_REPAYMENT)
    is_stated = np.isfinite([book[term] for term in stated]).any(axis=0)
    begin = np.maximum(book[terms.FIXED_UNTIL], book[terms.CAPITALISE_UNTIL])
    step, first = book.fixed.step_months, book[terms.FIRST_REPAYMENT]
    count = np.ceil((month_of(book.maturity) - month_of(begin)) / step).clip(1)
    years = years_between(book.fixed.day_count, begin[:, None], book.maturity[:, None])[:, 0]
    rate = (fixed.rates[:, -1] + book.servicing_fee) * years / count
    rate = np.where(book[terms.AMORTISATION] == ANNUITY, np.maximum(rate, -0.99), 0)
    if (first != NO_DATE).any():
        due = (month_of(book.maturity) - month_of(np.maximum(first, begin))) // step + 1
        count = np.minimum(count, np.maximum(due, 1))
    is_flat, growth = np.abs(rate) < 1e-12, (1 + rate) ** count
    paid = np.where(is_flat, count, (growth - 1) / np.where(is_flat, 1, rate))
    left = np.abs(fixed.balloon) * growth - fixed.instalment * paid
    left = np.where(np.isnan(left), book[terms.RESIDUAL], left)
    return np.where(is_stated, np.maximum(left, 0), np.nan)


def _joined(fixed: Leg, floating: Leg, today: int) -> Leg:
    """Return one leg with the periods of both, and the padding of both at the front."""
    early, late, old = fixed.schedule, floating.schedule, floating.projection
    assert early and late and old and floating.repricing
    legs, schedules = (fixed, floating), (early, late)
    is_used = np.hstack(
        [s.is_live | (leg.principal != 0) for leg, s in zip(legs, schedules, strict=True)]
    )
    order = np.argsort(is_used, axis=1, kind="stable")[:, -max(is_used.sum(axis=1).max(), 1) :]
    is_used = np.take_along_axis(is_used, order, axis=1)

    def merged(first: ArrayLike, second: ArrayLike, padding: ArrayLike = False) -> NDArray[Any]:
        parts = np.broadcast_to(first, fixed.pay.shape), np.broadcast_to(second, floating.pay.shape)
        return np.where(is_used, np.take_along_axis(np.hstack(parts), order, axis=1), padding)

    def of_running_stage(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        return np.where(early.end[:, -1] > today, first, second)

    before = np.minimum(early.start[:, :1], today)
    schedule = replace(
        late,
        start=merged(early.start, late.start, before),
        end=merged(early.end, late.end, before),
        pay=merged(early.pay, late.pay, before),
        fraction=merged(early.fraction, late.fraction),
        is_live=merged(early.is_live, late.is_live),
        is_regular=merged(early.is_regular, late.is_regular),
        into_period=merged(early.into_period, late.into_period),
        cycle=Cycle(*map(of_running_stage, vars(early.cycle).values(), vars(late.cycle).values())),
        day_count=of_running_stage(early.day_count, late.day_count),
        most_unpaid=max(early.most_unpaid, late.most_unpaid),
    )
    projection = Projection(
        old.curve,
        merged(today, old.start, today),
        merged(today, old.end, today),
        merged(0.0, old.amount),
        None if old.reverse is None else merged(0.0, old.reverse),
    )
    leg = replace(
        floating,
        pay=schedule.pay,
        principal=merged(fixed.principal, floating.principal),
        interest=merged(fixed.interest, floating.interest),
        earning=merged(fixed.mean_balances(), floating.mean_balances()),
        projection=projection,
        schedule=schedule,
        accrued=fixed.accrued + floating.accrued,
    )
    return leg.repriced_on(floating.repricing[0][:, 0], today)
