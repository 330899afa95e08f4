"""Define the time steps of a projection, and how much interest each day count accrues in them."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import day_in_month, month_of, roll_day_of, tenor_offsets
from ..conventions.day_counts import DAY_COUNTS
from ..parameters.parameters import Parameters

DAYS_PER_MONTH = 365.25 / 12


class Accrual(IntEnum):
    """How a year's interest is spread over the days."""

    ACTUAL = 0
    """Evenly over each year from today, as by ACT/ACT."""
    ACTUAL_360 = 1
    ACTUAL_365 = 2
    THIRTY = 3
    """One twelfth in each month."""


def accrual_of(day_count: Ints) -> Ints:
    """Return the `Accrual` of each day count."""
    named = {"ACT/360": Accrual.ACTUAL_360, "ACT/365F": Accrual.ACTUAL_365}
    named |= {name: Accrual.THIRTY for name in DAY_COUNTS if name.startswith("30")}
    return np.array([named.get(name, Accrual.ACTUAL) for name in DAY_COUNTS])[day_count]


def month_offsets(today: int, months: int) -> Ints:
    """Return zero and the days to the end of each of the next months.

    Months end on today's day of the month. From a month end, they are calendar months.
    """
    start = np.asarray(today)
    return day_in_month(month_of(start) + np.arange(months + 1), roll_day_of(start)) - today


@dataclass(frozen=True)
class Steps:
    """Consecutive periods of at most a month. Each includes its last day."""

    today: int
    days: Ints
    """Zero, and then the days from today to the end of each step."""

    @classmethod
    def of(cls, today: int, parameters: Parameters) -> "Steps":
        """Return monthly steps for all figures of a night, split where an income period ends."""
        periods = tenor_offsets(today, (*parameters.banking.income_periods, "1Y"))
        forecast = month_offsets(today, max(parameters.income.months, 12))
        months = month_offsets(today, int(periods.max()) // 28)
        return cls(today, np.unique([*forecast, *periods, *months[months < periods.max()]]))

    def __len__(self) -> int:
        return len(self.days) - 1

    @property
    def horizon_days(self) -> int:
        return int(self.days[-1])

    @cached_property
    def years_per_day(self) -> Floats:
        """Return the years of interest that accrue on one day, as [accrual, step]."""
        months = month_offsets(self.today, 12 * (self.horizon_days // 365 + 1))
        years = np.arange(len(months)) / 12
        elapsed = [
            np.interp(self.days, months[::12], years[::12]),
            self.days / 360,
            self.days / 365,
            np.interp(self.days, months, years),
        ]
        return np.diff(elapsed) / np.diff(self.days)

    def periods(self, ends: Ints) -> Ints:
        """Return the period of each step, up to the last of these ends in days from today."""
        return np.searchsorted(ends, self.days[1:][self.days[1:] <= ends[-1]])
