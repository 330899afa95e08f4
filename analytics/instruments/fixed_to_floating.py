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
from ..conventions.compounding import continuous_rate
from ..conventions.cycles import Cycle, place_of
from ..conventions.schedules import Schedule, build_schedule, years_between
from ..market.snapshot import Market
from ..portfolio.dated_terms import DatedTerms
from ..portfolio.payments import Leg, Payments, Projection
from ..portfolio.portfolio import ANNUITY, BULLET, Portfolio
from .adjustable_leg import AdjustableLeg
from .balances import Balances, balances_of
from .fixed_leg import fixed_coupons
from .fixed_periods import due_at_end_of_fixed_rate


class FixedToFloating:
    """The payments of a chunk of such contracts, in any market of one day."""

    def __init__(self, book: Portfolio, today: int, adjust_accrual: bool) -> None:
        early, late = _split_at_end_of_fixed_rate(book)
        early = due_at_end_of_fixed_rate(early)
        schedule = build_schedule(early.fixed, adjust_accrual)
        balances = balances_of(early, early.fixed, schedule, adjust_accrual=adjust_accrual)
        fixed, nothing = fixed_coupons(early, balances, today), np.full(len(book), np.nan)
        principal = fixed.principal.copy()
        principal[:, -1] -= balances.balloon
        self._fixed = replace(fixed, principal=principal, earning=fixed.mean_balances())
        later_terms = {
            terms.NOTIONAL: balances.balloon,
            terms.RESIDUAL: _final_balloon(book, balances),
            terms.INSTALMENT: nothing,
            terms.INITIAL_REPAYMENT: nothing,
        }
        self._floating = AdjustableLeg(late.with_terms(later_terms), today, balances.rates[:, -1])
        self._join: _Join | None = None

    def payments(self, market: Market) -> Payments:
        """Return one leg with the fixed periods and then the floating ones, and its options."""
        floating = self._floating.payments(market)
        self._join = self._join or _Join(self._fixed, floating.legs[0], market.today)
        return replace(floating, legs=[self._join.joined(floating.legs[0])])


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
    step, roll_day, first = book.fixed.step, book.fixed.cycle_day, book[terms.FIRST_REPAYMENT]
    last = place_of(book.maturity, roll_day)
    count = np.ceil((last - place_of(begin, roll_day)) / step).clip(1)
    years = years_between(book.fixed, begin[:, None], book.maturity[:, None])[:, 0] / count
    rate, times = fixed.rates[:, -1] + book.servicing_fee, book.fixed.compounding
    rate = np.where(times > 0, np.expm1(continuous_rate(rate, times) * years), rate * years)
    rate = np.where(book[terms.AMORTISATION] == ANNUITY, np.maximum(rate, -0.99), 0)
    if (first != NO_DATE).any():
        due = (last - place_of(np.maximum(first, begin), roll_day)) // step + 1
        count = np.minimum(count, np.maximum(due, 1))
    is_flat, growth = np.abs(rate) < 1e-12, (1 + rate) ** count
    paid = np.where(is_flat, count, (growth - 1) / np.where(is_flat, 1, rate))
    left = np.abs(fixed.balloon) * growth - fixed.instalment * paid
    left = np.where(np.isnan(left), book[terms.RESIDUAL], left)
    return np.where(is_stated, np.maximum(left, 0), np.nan)


class _Join:
    """The layout of one leg that has the periods of two, with the padding of both at the front."""

    def __init__(self, fixed: Leg, floating: Leg, today: int) -> None:
        early, late = fixed.schedule, floating.schedule
        assert early and late
        self._fixed, self._floating_shape, self._today = fixed, floating.pay.shape, today
        is_used = np.hstack(
            [early.is_live | (fixed.principal != 0), late.is_live | (floating.principal != 0)]
        )
        order = np.argsort(is_used, axis=1, kind="stable")[:, -max(is_used.sum(axis=1).max(), 1) :]
        self._cells = order + is_used.shape[1] * np.arange(len(order))[:, None]
        self._is_padding = ~is_used.take(self._cells)

        def of_running_stage(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
            return np.where(early.end[:, -1] > today, first, second)

        before, merged = np.minimum(early.start[:, :1], today), self._merged
        cycles = vars(early.cycle).values(), vars(late.cycle).values()
        self._schedule = Schedule(
            start=merged(early.start, late.start, before),
            end=merged(early.end, late.end, before),
            pay=merged(early.pay, late.pay, before),
            fraction=merged(early.fraction, late.fraction),
            is_live=merged(early.is_live, late.is_live),
            is_regular=merged(early.is_regular, late.is_regular),
            cycle=Cycle(*map(of_running_stage, *cycles)),
            day_count=of_running_stage(early.day_count, late.day_count),
            calendar=early.calendar,
            calendars=early.calendars,
            most_unpaid=max(early.most_unpaid, late.most_unpaid),
            into_period=merged(early.into_period, late.into_period),
        )

    def _merged(self, first: ArrayLike, second: ArrayLike, padding: Any = False) -> NDArray[Any]:
        first = np.broadcast_to(first, self._fixed.pay.shape)
        both = np.hstack([first, np.broadcast_to(second, self._floating_shape)]).take(self._cells)
        np.copyto(both, padding, where=self._is_padding)
        return both

    def joined(self, floating: Leg) -> Leg:
        """Return the fixed leg followed by the floating one."""
        fixed, old, today, merged = self._fixed, floating.projection, self._today, self._merged
        assert old and floating.repricing
        projection = Projection(
            old.curve,
            merged(today, old.start, today),
            merged(today, old.end, today),
            merged(0.0, old.amount),
            None if old.reverse is None else merged(0.0, old.reverse),
        )
        leg = replace(
            floating,
            pay=self._schedule.pay,
            principal=merged(fixed.principal, floating.principal),
            interest=merged(fixed.interest, floating.interest),
            earning=merged(fixed.mean_balances(), floating.mean_balances()),
            projection=projection,
            schedule=self._schedule,
            accrued=fixed.accrued + floating.accrued,
        )
        return leg.repriced_on(floating.repricing[0][:, 0], today)
