"""Infer from a schedule's dates the day of the month on which it rolls."""

import numpy as np

from ...schemas.arrays import NO_DATE, Bools, Ints
from .cycles import MONTHLY, place_of
from .dates import IMM, day_in_month, day_of_month, month_of, roll_day_of
from .schedules import ScheduleTerms, is_roll_date


def inferred_roll_days(terms: ScheduleTerms, may_be_imm: Bools) -> Ints:
    """Return the roll day that best fits the coupon dates, then the maturity, then the start.

    A date fits if it is that day, or the business day to which that day rolls.
    """
    start, maturity = terms.start, terms.maturity
    coupon = np.where(terms.last_coupon == NO_DATE, terms.first_coupon, terms.last_coupon)
    anchor = np.where(coupon == NO_DATE, maturity, coupon)
    is_in_step = (start != NO_DATE) & ((month_of(anchor) - month_of(start)) % terms.step == 0)
    may_be_imm = may_be_imm & is_in_step & (month_of(start) % 3 == 2) & (month_of(anchor) % 3 == 2)
    candidates = [
        rule(day) for day in (maturity, anchor, start) for rule in (roll_day_of, day_of_month)
    ]
    candidates.append(np.where(may_be_imm, IMM, candidates[0]))

    def score(roll_day: Ints) -> Ints:
        first, last, ends, starts = (
            is_roll_date(day, roll_day, terms)
            for day in (terms.first_coupon, terms.last_coupon, maturity, start)
        )
        is_exact = day_in_month(month_of(start), roll_day) == start
        return 8 * first + 8 * last + 4 * ends + is_in_step * (2 * starts + is_exact)

    return np.choose(np.argmax([*map(score, candidates)], axis=0), candidates)


def fits_no_cycle(terms: ScheduleTerms, is_roll_day_given: Bools) -> Bools:
    """Return whether a schedule has an irregular period, and its terms do not say at which end."""
    is_open = (
        (terms.first_coupon == NO_DATE) & (terms.last_coupon == NO_DATE) & (terms.frequency > 0)
    )
    roll_day = terms.cycle_day
    starts, ends = (is_roll_date(day, roll_day, terms) for day in (terms.start, terms.maturity))
    places = place_of(terms.maturity, roll_day) - place_of(terms.start, roll_day)
    is_in_step, in_weeks = places % terms.step == 0, terms.frequency > MONTHLY
    is_roll_day_given = is_roll_day_given & ~in_weeks
    is_regular = (starts & ends & is_in_step) | (ends & (terms.start == NO_DATE))
    is_short = terms.maturity - terms.start < np.where(in_weeks, 7, 28) * terms.step
    return is_open & ~is_regular & ~is_short & ~(is_roll_day_given & (starts | ends))


def looks_like_imm(terms: ScheduleTerms) -> Bools:
    """Return whether start and maturity are IMM dates, though the roll day is a fixed day."""
    first, last = (
        (day_in_month(month_of(day), IMM) == day) & (month_of(day) % 3 == 2)
        for day in (terms.start, terms.maturity)
    )
    is_by_day = (terms.roll_day != IMM) & (terms.frequency <= MONTHLY)
    return first & last & is_by_day & (terms.maturity - terms.start > 300)
