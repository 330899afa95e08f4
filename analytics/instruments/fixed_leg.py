"""Fixed coupons with their principal, and the payout that may come before them."""

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Days, Ints
from ...schemas.messages.message import Message
from ...schemas.term import Term
from ..conventions.schedules import adjust, build_schedule
from ..portfolio.payments import Leg
from ..portfolio.portfolio import Portfolio
from .balances import Balances, balances_of
from .definition import Rule
from .off_cycle import with_off_cycle

COMPOUNDS = (terms.COMPOUNDING.value != "simple", terms.DAY_COUNT.value == "BUS/252")
"""The conditions of which either may make a fixed rate compound within its periods."""


def start_needed(frequency: Term[Ints]) -> Rule:
    """Return the rule that a leg which pays all its interest at maturity needs a start date.

    Such a leg has no coupon cycle from which the start of its interest could be inferred.
    """
    pays_interest = terms.RATE.value.fill_null(1) != 0
    is_dated = terms.MATURITY.value.is_not_null()
    return Rule(
        terms.START,
        (frequency.value == 0)
        & (pays_interest | (frequency is not terms.FREQUENCY))
        & is_dated
        & ~terms.START.is_given,
        Message("term_start_needed_for_one_period", frequency=frequency.name),
    )


def fixed_leg(book: Portfolio, today: Days | int, adjust_accrual: bool) -> Leg:
    """Return a chunk's fixed leg, with coupon = outstanding x rate x year fraction."""
    schedule = build_schedule(book.fixed, adjust_accrual)
    balances = balances_of(book, book.fixed, schedule, adjust_accrual=adjust_accrual)
    return fixed_coupons(book, balances, today)


def fixed_coupons(book: Portfolio, balances: Balances, today: Days | int) -> Leg:
    """Return the fixed leg that has these balances."""
    steps, plan = balances.steps, balances.plan
    per_year = so_far = balances.by_step * balances.rates
    if book.fixed.compounding.any():
        per_year, so_far = (
            balances.by_step * plan.as_simple(balances.rates, years)
            for years in (plan.years, steps.unpaid_years(today))
        )
    leg = Leg(
        book.curve,
        steps.schedule.pay,
        principal=balances.repaid,
        interest=steps.mean(per_year) * steps.schedule.fraction,
        schedule=steps.schedule,
        accrued=steps.schedule.accrued(today, steps.mean_until(today, so_far)),
        earning=balances.earning,
    )
    return with_off_cycle(leg, balances.off_cycle)


def is_paid_out_later(book: Portfolio) -> Bools:
    """Return whether each notional is still to be paid out after the position's `origin`."""
    return book[terms.PAYOUT] > book.origin


def payout_legs(book: Portfolio) -> list[Leg]:
    """Return a leg for the notionals that are still to be paid out, or no leg if there are none."""
    if not (is_open := is_paid_out_later(book)).any():
        return []
    day = np.where(is_open, adjust(book[terms.PAYOUT], book.fixed), book.origin)[:, None]
    amount = (-book.notional * is_open)[:, None]
    return [Leg(book.curve, day, amount, np.zeros(day.shape), is_at_market=True)]
