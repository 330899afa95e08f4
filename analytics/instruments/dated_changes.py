"""Fixed rates and strikes that change by steps or by a schedule."""

import numpy as np

from ...schemas.arrays import Bools, Floats
from ..conventions.dates import add_months
from ..conventions.schedules import Schedule, ScheduleTerms
from ..portfolio.portfolio import Portfolio
from .accrual_steps import Changes, Steps


def has_rate_changes(book: Portfolio) -> Bools:
    """Return whether each position has rate steps, or rates in a schedule."""
    return book.dated_terms("rates").count + book.dated_terms("steps").count > 0


def rate_changes(book: Portfolio, leg: ScheduleTerms, schedule: Schedule, first: Floats) -> Changes:
    """Return by how much each position's rate changes, and when, beginning with the rate `first`.

    `rate_steps_pct` holds until the first rate of a schedule.
    """
    if not has_rate_changes(book).any():
        return Changes.none()
    position, day, rate = book.dated_terms("rates").entries()
    scheduled_from = np.full(len(book), np.iinfo(int).max)
    np.minimum.at(scheduled_from, position, day)
    step_position, months, step_rate = book.dated_terms("steps").entries()
    step_day = add_months(book.start[step_position], months)
    is_used = step_day < scheduled_from[step_position]
    position = np.append(position, step_position[is_used])
    day, rate = np.append(day, step_day[is_used]), np.append(rate, step_rate[is_used])
    order = np.lexsort((day, position))
    position, day, rate = position[order], day[order], rate[order]
    before = np.where(np.diff(position, prepend=-1) > 0, first[position], np.roll(rate, 1))
    return Changes.of(leg, schedule, position, day, rate - before)


def rates_by_period(
    book: Portfolio, leg: ScheduleTerms, schedule: Schedule, first: Floats
) -> Floats:
    """Return the mean rate of each period [position, period], beginning with the rate `first`."""
    changes = rate_changes(book, leg, schedule, first)
    steps = Steps.cut_at(schedule, changes)
    return steps.mean(first[:, None] + steps.so_far(changes))
