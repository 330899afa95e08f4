"""Term rates that are reset less often or more often than they are paid."""

from dataclasses import replace

import numpy as np

from ...schemas import terms
from ...schemas.arrays import NO_DATE, Days, Ints
from ...schemas.messages.message import Message
from ..conventions.cycles import MONTHLY, day_at, place_of
from ..conventions.schedules import Schedule, adjust, build_schedule, is_roll_date, years_between
from ..portfolio.portfolio import Portfolio
from .definition import IS_OVERNIGHT, Rule

ROLL_DAYS, _WEEKLY_ROLL_DAYS = 10, 3
"""The most days by which a period's adjusted start can lie before its unadjusted start."""
_RESETS, _PAYMENTS = terms.RESET_FREQUENCY.value, terms.FLOAT_FREQUENCY.value
_SEVERAL_RATES = (_PAYMENTS > 0) & (_RESETS > _PAYMENTS) & ~IS_OVERNIGHT
WHOLE_RESETS = tuple(
    Rule(terms.RESET_FREQUENCY, _SEVERAL_RATES & holds, reason)
    for holds, reason in (
        ((_RESETS > MONTHLY) & (_PAYMENTS <= MONTHLY), Message("resets_in_weeks_paid_in_months")),
        (_RESETS % _PAYMENTS != 0, Message("term_resets_not_a_multiple")),
    )
)


def resets_against_payments(book: Portfolio) -> Ints:
    """Compare each position's reset frequency with its payment frequency.

    Return -1 where one rate covers several payments, 1 where one payment covers several rates, and
    otherwise 0.
    """
    resets, payments = book[terms.RESET_FREQUENCY], book.floating.frequency
    compared = np.sign(resets - payments) * (resets > 0) * ~book.floating.is_overnight
    return np.where(book[terms.RESET_MONTHS] > 0, -1, compared)


def latest_resets(book: Portfolio, paid: Schedule) -> Days:
    """Return the last day on which the reset can be due whose rate each period earns.

    A period of weeks earns a monthly reset only if that is not after its start.
    """
    of_weeks = _WEEKLY_ROLL_DAYS * (book[terms.RESET_FREQUENCY] > MONTHLY)
    return paid.start + np.where(paid.cycle.in_weeks, of_weeks, ROLL_DAYS)[:, None]


def reset_periods(book: Portfolio, paid: Schedule) -> Schedule:
    """Return, for each payment period, the longer reset period whose rate it earns.

    Resets count from the start, or else back from the maturity.
    """
    leg = replace(book.floating, frequency=book[terms.RESET_FREQUENCY])
    anchor = np.where(is_roll_date(leg.start, leg.cycle_day, leg), leg.start, leg.maturity)
    latest, step, roll_day = latest_resets(book, paid), leg.step[:, None], leg.cycle_day[:, None]
    place = place_of(latest, roll_day)
    place -= (place - place_of(anchor[:, None], roll_day)) % step
    place -= step * (day_at(place, roll_day) > latest)
    start = adjust(np.maximum(day_at(place, roll_day), leg.start[:, None]), leg)
    end = adjust(day_at(place + step, roll_day), leg)
    return replace(paid, start=start, end=end, fraction=years_between(leg, start, end))


def periods_paid_together(book: Portfolio) -> Schedule:
    """Return the reset periods, each paid at the end of its payment period without compounding."""
    leg = book.floating
    paid = build_schedule(leg, adjust_accrual=True)
    since = np.minimum(paid.start[paid.running(leg.origin)], leg.origin)
    short = replace(
        leg,
        origin=np.maximum(since, np.where(leg.start == NO_DATE, since, leg.start)),
        frequency=book[terms.RESET_FREQUENCY],
        has_stubs=np.zeros(len(book), dtype=bool),
    )
    schedule = build_schedule(short, adjust_accrual=True)
    within = np.zeros(schedule.end.shape, dtype=int)
    for end in paid.end.T[:-1]:
        within += schedule.end > end[:, None]
    pay = np.take_along_axis(paid.pay, within, axis=1)
    is_live = schedule.is_live & (pay > leg.origin[:, None])
    together = np.bincount((within + paid.end.shape[1] * np.arange(len(book))[:, None])[is_live])
    return replace(
        schedule,
        pay=pay,
        is_live=is_live,
        fraction=schedule.fraction * is_live,
        most_unpaid=max(together.max(initial=0) + 1, 3),
    )
