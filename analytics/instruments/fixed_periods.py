"""Treat a contract whose fixed rate ends before its maturity as due when that rate ends."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Bools, Ints
from ..conventions.cycles import MONTHLY, day_at, place_of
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
    step, first = leg.step, book[terms.FIRST_COUPON]
    short = replace(leg, maturity=np.where(is_cut, until, leg.maturity))

    def is_whole_on(roll_day: Ints) -> Bools:
        fits = is_roll_date(leg.start, roll_day, leg) & is_roll_date(until, roll_day, leg)
        return fits & ((place_of(until, roll_day) - place_of(leg.start, roll_day)) % step == 0)

    # A cycle of weeks takes its weekday from the date that anchors it.
    is_whole = is_whole_on(short.cycle_day)
    anchor = np.where(is_whole | (end == NO_DATE), until, end)
    has_own_cycle = (leg.frequency > MONTHLY) & (leg.start != NO_DATE) & (end == NO_DATE)
    anchor = np.where(first == NO_DATE, np.where(has_own_cycle, leg.start, anchor), first)
    roll_day = replace(leg, anchor=anchor).cycle_day
    ends_in = place_of(until, roll_day)
    place = ends_in - (ends_in - place_of(anchor, roll_day)) % step
    is_on_cycle = (place == ends_in) & is_roll_date(until, roll_day, short)
    last = day_at(place - step * (day_at(place, roll_day) > until), roll_day)
    last = np.where(is_on_cycle | (last <= leg.start) | (last < first), NO_DATE, last)
    return book.with_terms(
        {
            terms.MATURITY: short.maturity,
            terms.LAST_COUPON: np.where(is_cut, last, book[terms.LAST_COUPON]),
            terms.FIRST_COUPON: np.where(is_cut & (first > until), NO_DATE, first),
        },
        contract_end=end,
    )
