"""Fixed coupons with their principal, and the payout that may come before them."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Days, Floats, Ints
from ...schemas.term import Term
from ..conventions.schedules import Schedule, adjust, build_schedule
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from .amortisation import Balances, balances_of
from .dated_changes import rates_by_period, with_off_cycle
from .definition import Rule


def start_needed(frequency: Term[Ints]) -> Rule:
    """Interest paid at maturity has no cycle that would tell when it began."""
    pays_interest = terms.RATE.value.fill_null(1) != 0
    is_dated = terms.MATURITY.value.is_not_null()
    return Rule(
        terms.START,
        (frequency.value == 0)
        & (pays_interest | (frequency is not terms.FREQUENCY))
        & is_dated
        & ~terms.START.is_given,
        f"is needed where {frequency.name} is 0, as interest runs from it to maturity",
    )


def fixed_leg(book: Portfolio, today: Days | int, adjust_accrual: bool) -> Leg:
    """Coupon = outstanding x rate x year fraction."""
    schedule, per_year, (outstanding, repaid, off_cycle) = book.remembered(
        (_periods, adjust_accrual), lambda: _periods(book, adjust_accrual)
    )
    leg = Leg(
        book.curve,
        schedule.pay,
        principal=repaid,
        interest=per_year * schedule.fraction,
        schedule=schedule,
        accrued=schedule.accrued(today, per_year),
    )
    return with_off_cycle(leg, off_cycle, outstanding)


def _periods(book: Portfolio, adjust_accrual: bool) -> tuple[Schedule, Floats, Balances]:
    """With the interest a year. They are the same on whichever day the book is valued."""
    schedule = build_schedule(book.fixed, adjust_accrual)
    rates = rates_by_period(book, book.fixed, schedule, book.fixed.rate)
    balances = balances_of(book, book.fixed, schedule, rates)
    return schedule, balances.outstanding * rates, balances


def is_paid_out_later(book: Portfolio) -> Bools:
    """Whether the notional is still to be paid out on the position's own date."""
    return book[terms.PAYOUT] > book.origin


def payout_legs(book: Portfolio) -> list[Leg]:
    """One if any position of a chunk is still to be paid out."""
    if book[terms.PAYOUT].max() == NO_DATE or not (is_open := is_paid_out_later(book)).any():
        return []
    day = np.where(is_open, adjust(book[terms.PAYOUT], book.fixed), book.origin)[:, None]
    amount = (-book.notional * is_open)[:, None]
    return [Leg(book.curve, day, amount, np.zeros(day.shape), is_at_market=True)]
