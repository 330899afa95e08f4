"""Apply an adjustable rate's first, periodic and lifetime bounds, reset by reset."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...schemas import terms
from ...schemas.arrays import Bools, Floats, Ints
from ..market.snapshot import Market
from ..portfolio.payments import Projection
from ..portfolio.portfolio import Portfolio
from .index_periods import IndexPeriods


class Bounds(NamedTuple):
    """The bounds on a rate, each [position, reset or 1]. A missing bound is infinite."""

    floor: Floats
    cap: Floats
    change: Floats
    """The most by which a reset may move the rate."""

    @classmethod
    def of(cls, book: Portfolio, is_first: Bools) -> "Bounds":
        """Return the positions' bounds. `is_first` marks a contract's first reset."""
        first, periodic = book[terms.FIRST_CAP][:, None], book[terms.PERIODIC_CAP][:, None]
        change = np.where(is_first & np.isfinite(first), first, periodic)
        floor, cap = book[terms.FLOOR][:, None], book[terms.CAP][:, None]
        return cls(np.fmax(floor, -np.inf), np.fmin(cap, np.inf), np.fmin(change, np.inf))


class Path(NamedTuple):
    """A rate after its bounds, as [position, reset]."""

    rates: Floats
    source: Ints
    """The reset with whose index the rate moves, or -1 if it stands at a bound that is known.

    A rate that a periodic cap holds back moves with the rate before it.
    """


def bounded_path(free: Floats, before: Floats, bounds: Bounds) -> Path:
    """Return the rates that follow from index plus margin, which `free` [position, reset] holds.

    Each is brought within `change` of the one before it, and then between floor and cap. `before`
    is each position's rate before the first of these resets, or NaN if that one has no such limit.
    """
    floor, cap, change = (np.broadcast_to(bound, free.shape) for bound in bounds)
    rates, own = np.clip(free, floor, cap), np.arange(free.shape[1])
    source = np.where(rates == free, own, -1)
    if np.isfinite(bounds.change).any():
        last, last_source = before, np.full(len(free), -1)
        for reset in own:
            room = np.where(np.isnan(last), np.inf, change[:, reset])
            last = np.nan_to_num(last)
            held = np.clip(free[:, reset], last - room, last + room)
            last = rates[:, reset] = np.clip(held, floor[:, reset], cap[:, reset])
            moves_with = np.where(held == free[:, reset], reset, last_source)
            last_source = source[:, reset] = np.where(last == held, moves_with, -1)
    return Path(rates, source)


def by_period(free: Floats, is_reset: Bools, before: Floats, bounds: Bounds) -> Path:
    """Return `bounded_path` for arrays [position, period], of which `is_reset` marks the resets.

    Other periods keep the rate of the last reset. Each source is a period.
    """
    count = np.cumsum(is_reset, axis=1)
    period = np.argsort(~is_reset, axis=1, kind="stable")[:, : max(count[:, -1].max(), 1)]

    def at_resets(values: Floats) -> Floats:
        return np.take_along_axis(np.broadcast_to(values, free.shape), period, axis=1)

    path = bounded_path(at_resets(free), before, Bounds(*map(at_resets, bounds)))
    reset = np.maximum(count - 1, 0)
    rates = np.take_along_axis(path.rates, reset, axis=1)
    source = np.take_along_axis(path.source, reset, axis=1)
    earlier = np.where(source < 0, -1, np.take_along_axis(period, source, axis=1))
    return Path(rates, np.where(source == reset, np.arange(free.shape[1]), earlier))


def paying(index: IndexPeriods, path: Path, margin: Floats, market: Market) -> IndexPeriods:
    """Return the periods with the index that, with the margin, pays the rates of a path.

    A period is projected from its source, so its sensitivity to the curve is exact.
    """
    old, fraction, source = index.projection, index.schedule.fraction, np.maximum(path.source, 0)

    def of_source(values: Floats) -> Floats:
        return np.take_along_axis(values, source, axis=1)

    start, end = (np.take_along_axis(days, source, axis=1) for days in (old.start, old.end))
    reverse = None if old.reverse is None else of_source(old.reverse)
    share = (path.source >= 0) * fraction / np.maximum(of_source(fraction), 1e-9)
    projection = Projection(old.curve, start, end, of_source(old.amount), reverse).scaled(share)
    known = (path.rates - margin[:, None]) * fraction - projection.cash(market)
    return replace(index, known=known, projection=projection)
