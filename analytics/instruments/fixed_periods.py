"""Treat a contract whose fixed rate ends before its maturity as due when that rate ends."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools
from ..conventions.dates import day_in_month, month_of
from ..conventions.schedules import is_roll_date
from ..portfolio.portfolio import Portfolio


def due_at_end_of_fixed_rate(book: Portfolio, applies: Bools | bool = True) -> Portfolio:
    """Return the book with `fixed_until` as the maturity, and the maturity as `contract_end`.

    Payments keep their cycle. It is that of the coupon dates if they are given, or of the start if
    the fixed period is a whole number of periods, or else of the maturity. The last period may
    therefore be short. Positions for which `applies` is false stay as they are.
    """
    until = book[terms.FIXED_UNTIL]
    if not (is_cut := (until != NO_DATE) & applies).any():
        return book
    leg, end = book.fixed, np.where(is_cut, book.maturity, NO_DATE)
    step, first = leg.step_months, book[terms.FIRST_COUPON]
    short = replace(leg, maturity=np.where(is_cut, until, leg.maturity))
    is_whole = is_roll_date(leg.start, leg.roll_day, leg) & is_roll_date(until, leg.roll_day, leg)
    is_whole &= (month_of(until) - month_of(leg.start)) % step == 0
    anchor = np.where(is_whole | (end == NO_DATE), until, end)
    anchor = month_of(np.where(first == NO_DATE, anchor, first))
    month = month_of(until) - (month_of(until) - anchor) % step
    is_on_cycle = (month == month_of(until)) & is_roll_date(until, leg.roll_day, short)
    month -= step * (day_in_month(month, leg.roll_day) > until)
    last = day_in_month(month, leg.roll_day)
    last = np.where(is_on_cycle | (last <= leg.start) | (last < first), NO_DATE, last)
    return book.with_terms(
        {
            terms.MATURITY: short.maturity,
            terms.LAST_COUPON: np.where(is_cut, last, book[terms.LAST_COUPON]),
            terms.FIRST_COUPON: np.where(is_cut & (first > until), NO_DATE, first),
        },
        contract_end=end,
    )
