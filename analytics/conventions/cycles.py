"""Cycles of regular dates: every so many months on a day of the month, or weeks on a weekday.

A date's *place* on a cycle is its month, or its week. A cycle's dates are then whole steps of
places, and the same arithmetic serves both kinds.
"""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..numerics.rows import Rows
from .dates import IMM, day_in_month, month_of

MONTHLY, WEEKS_A_YEAR = 12, 52
"""A frequency above `MONTHLY` counts its periods in weeks: 13, 26 or 52 a year."""
_WEEKLY_ROLL = IMM + 1
"""Roll days from this one on stand for the seven weekdays."""


def step_of(frequency: Ints) -> Ints:
    """Return the months or weeks in one period. A single period counts as a year."""
    return np.where(frequency > MONTHLY, WEEKS_A_YEAR, MONTHLY) // np.maximum(frequency, 1)


def weekly_roll_day(days: Days) -> Ints:
    """Return the roll day of a cycle of weeks through each date."""
    return _WEEKLY_ROLL + days % 7


def place_of(days: Days, roll_day: Ints) -> Ints:
    """Return each date's month, or the week of the nearest day with its cycle's weekday."""
    if not (in_weeks := roll_day >= _WEEKLY_ROLL).any():
        return month_of(days)
    return np.where(in_weeks, (days - (roll_day - _WEEKLY_ROLL) + 3) // 7, month_of(days))


def day_at(places: Ints, roll_day: Ints) -> Days:
    """Return the date of the roll day in each month or week."""
    if not (in_weeks := roll_day >= _WEEKLY_ROLL).any():
        return day_in_month(places, roll_day)
    by_month = day_in_month(places * ~in_weeks, roll_day)
    return np.where(in_weeks, 7 * places + (roll_day - _WEEKLY_ROLL), by_month)


@dataclass(frozen=True)
class Cycle(Rows):
    """Regular dates, every `step` months or weeks on `roll_day`, that end in the place `last`."""

    last: Ints
    roll_day: Ints
    step: Ints

    @property
    def in_weeks(self) -> Bools:
        return self.roll_day >= _WEEKLY_ROLL

    @property
    def period_years(self) -> Floats:
        return self.step / np.where(self.in_weeks, WEEKS_A_YEAR, MONTHLY)

    def dates(self, steps_back: Ints) -> Days:
        """Return the dates [position, step] that lie so many steps before the cycle's end."""
        return day_at(self.last[:, None] - steps_back * self.step[:, None], self.roll_day[:, None])

    def whole_steps_back(self, days: Days) -> Ints:
        """Return the whole steps from each date's place to the cycle's end."""
        return (self.last - place_of(days, self.roll_day)) // self.step

    def years(self, start: Days, end: Days) -> Floats:
        """Return years by ACT/ACT ICMA, where a regular period's 1/f is spread over its days."""
        return (self._steps_back(start) - self._steps_back(end)) * self.period_years

    def _steps_back(self, days: Days) -> Floats:
        steps = self.whole_steps_back(days)
        steps -= self.dates(steps[:, None])[:, 0] < days
        after, before = self.dates(steps[:, None] + np.arange(2)).T
        return steps + (after - days) / (after - before)
