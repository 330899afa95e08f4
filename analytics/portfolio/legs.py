"""The terms of a position's fixed and floating legs: a schedule, and how the rate is set."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..conventions.compounding import accrued_share, continuous_rate
from ..conventions.rate_indices import RateIndex
from ..conventions.schedules import ScheduleTerms


@dataclass(frozen=True)
class FixedTerms(ScheduleTerms):
    """Coupons at a fixed rate. A positive notional receives them."""

    rate: Floats
    """The annual rate, as a decimal."""
    compounding: Floats
    """How often the rate compounds in a year; zero for simple interest in each period."""

    @property
    def yield_frequency(self) -> Floats:
        """Return how often a year the yield compounds: as the rate does, or else as it is paid."""
        has_own = (self.compounding > 0) & np.isfinite(self.compounding)
        return np.where(has_own, self.compounding, np.maximum(self.frequency, 1))

    def accrued_share(self, share: Floats, years: Floats) -> Floats:
        """Return the share of a period's interest that has accrued after a share of its `years`.

        Both are [position, period].
        """
        return accrued_share(share, continuous_rate(self.rate, self.compounding)[:, None] * years)


@dataclass(frozen=True)
class FloatingTerms(ScheduleTerms):
    """Coupons at an index plus a margin."""

    index: Ints
    """The position's index as a number in `indices`, or -1 if it has no floating rate."""
    indices: tuple[RateIndex, ...]
    curve: Ints
    """The curve that projects the index."""
    margin: Floats
    """The annual margin, as a decimal."""
    fixing: Floats
    """The index rate of the period that runs on `as_of`, as a decimal; NaN to look it up."""
    lookback_days: Ints
    is_shifted: Bools
    """Whether a lookback has an observation shift, so that the observed days give the weights."""
    is_simple: Bools
    """Whether an overnight rate is averaged, and not compounded."""

    @property
    def is_overnight(self) -> Bools:
        return np.array([*(index.is_overnight for index in self.indices), False])[self.index]
