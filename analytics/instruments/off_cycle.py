"""Repayments and drawings between two payment dates."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...schemas.arrays import NO_DATE, Days, Floats, Ints
from ..portfolio.payments import Leg


class OffCycle(NamedTuple):
    """Principal that is paid between two payment dates, sorted by position and then by day."""

    position: Ints
    day: Days
    amount: Floats


def with_off_cycle(leg: Leg, more: OffCycle) -> Leg:
    """Return the leg with each of these payments as a period that is not live and earns nothing."""
    if not len(more.position):
        return leg
    old, count = leg.schedule, len(leg.pay)
    assert old is not None
    place = np.arange(len(more.position)) - np.searchsorted(more.position, more.position)
    cells, shape = (more.position, place), (count, place.max() + 1)
    days, amounts = np.array(np.broadcast_to(old.start[:, :1], shape)), np.zeros(shape)
    days[cells], amounts[cells] = np.minimum(more.day, old.pay[more.position, -1]), more.amount
    days = np.minimum(days, old.pay[:, -1:])
    is_filler = np.hstack([amounts == 0, np.zeros(leg.pay.shape, dtype=bool)])
    order = np.argsort(
        np.where(is_filler, NO_DATE, np.hstack([days, leg.pay])), axis=1, kind="stable"
    )

    def merged(new: ArrayLike, of_periods: ArrayLike) -> NDArray[Any]:
        both = np.hstack([np.broadcast_to(new, shape), np.broadcast_to(of_periods, leg.pay.shape)])
        return np.take_along_axis(both, order, axis=1)

    within = (old.pay[:, None, :] < days[:, :, None]).sum(axis=2)
    start = np.minimum(np.take_along_axis(old.start, within, axis=1), days)
    schedule = replace(
        old,
        start=merged(days, old.start),
        end=merged(days, old.end),
        pay=merged(days, old.pay),
        fraction=merged(0.0, old.fraction),
        is_live=merged(False, old.is_live),
        is_regular=merged(False, old.is_regular),
        into_period=merged((days - start) / 365, old.into_period),
    )
    projection = leg.projection
    if projection:
        first, reverse = projection.start[:, :1], projection.reverse
        projection = replace(
            projection,
            start=merged(first, projection.start),
            end=merged(first, projection.end),
            amount=merged(0.0, projection.amount),
            reverse=None if reverse is None else merged(0.0, reverse),
        )
    return replace(
        leg,
        pay=schedule.pay,
        principal=merged(amounts, leg.principal),
        earning=None if leg.earning is None else merged(0.0, leg.earning),
        interest=merged(0.0, leg.interest),
        projection=projection,
        schedule=schedule,
    )
