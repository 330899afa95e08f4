"""Fixed rates and strikes that change by steps or by a schedule."""

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.dates import add_months
from ..conventions.schedules import Schedule, ScheduleTerms
from ..portfolio.portfolio import Portfolio
from .accrual_steps import Changes, Steps


def has_rate_changes(book: Portfolio) -> Bools:
    """Return whether each position has rate steps, or rates in a schedule."""
    counts = (dated.count for name in ("rates", "steps") if (dated := book.dated.get(name)))
    return sum(counts, np.zeros(len(book), dtype=int)) > 0


def rate_changes(book: Portfolio, leg: ScheduleTerms, schedule: Schedule, first: Floats) -> Changes:
    """Return by how much each position's rate changes, and when, beginning with the rate `first`.

    `rate_steps_pct` holds until the first rate of a schedule.
    """
    found: list[tuple[Ints, Days, Floats]] = []
    scheduled_from = np.full(len(book), np.iinfo(int).max)
    if (dated := book.dated.get("rates")) and dated.count.any():
        found.append(dated.entries())
        np.minimum.at(scheduled_from, found[0][0], found[0][1])
    if (dated := book.dated.get("steps")) and dated.count.any():
        position, months, rate = dated.entries()
        day = add_months(book.start[position], months)
        is_used = day < scheduled_from[position]
        found.append((position[is_used], day[is_used], rate[is_used]))
    if not found:
        return Changes.none()
    position, day, rate = map(np.concatenate, zip(*found, strict=True))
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
