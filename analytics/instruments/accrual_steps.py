"""Cut interest periods into steps, on each date on which a balance or a rate changes.

Within a step nothing changes, so its interest is balance x rate x year fraction. A position with no
change between its payment dates has one step for each period.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints
from ..conventions.schedules import Schedule, ScheduleTerms, adjust
from ..numerics.searching import search_rows
from ..numerics.sums import sum_by


class Changes(NamedTuple):
    """Dated changes of a term, with one entry for each, located among the periods."""

    position: Ints
    period: Ints
    """The period that the change falls in or ends."""
    share: Floats
    """The part of that period before the change."""
    size: Floats

    @classmethod
    def of(
        cls, leg: ScheduleTerms, schedule: Schedule, position: Ints, day: Days, size: Floats
    ) -> "Changes":
        """Find the period of each change.

        A date that rolls to the same business day as a period's end counts as that end.
        """
        ends, rolled = adjust(schedule.end, leg), adjust(day, leg.take(position))
        period = search_rows(np.maximum.accumulate(ends, axis=1), position, rolled)
        cells = position, np.minimum(period, ends.shape[1] - 1)
        share = np.where(ends[cells] == rolled, 1.0, schedule.share_before(cells, day))
        return cls(position, cells[1], share, size)

    @classmethod
    def joined(cls, *parts: "Changes") -> "Changes":
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

    @classmethod
    def none(cls) -> "Changes":
        return cls(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Steps:
    """The steps of a schedule. Their arrays are [position, step]."""

    schedule: Schedule
    ends: Floats | None = None
    """The end of each step, counted in periods: 2.5 is the middle of the third period.

    It is None if no period is cut. A row with fewer steps than the others begins with empty ones.
    """

    @classmethod
    def cut_at(cls, schedule: Schedule, *changes: Changes) -> "Steps":
        """Cut the periods wherever one of these changes falls inside one."""
        position, period, share, _ = Changes.joined(*changes)
        is_inside = (share > 0) & (share < 1) & schedule.is_live[position, period]
        if not is_inside.any():
            return cls(schedule)
        order = np.argsort(position[is_inside], kind="stable")
        position, place = position[is_inside][order], (period + share)[is_inside][order]
        number = np.arange(len(position)) - np.searchsorted(position, position)
        (count, width), more = schedule.end.shape, number.max() + 1
        ends = np.zeros((count, more + width))
        ends[position, number], ends[:, more:] = place, np.arange(1, width + 1)
        return cls(schedule, np.sort(ends, axis=1))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.schedule.end.shape if self.ends is None else self.ends.shape

    @property
    def share(self) -> Floats | float:
        """Return each step's share of its period."""
        return 1.0 if self.ends is None else np.diff(self.ends, axis=1, prepend=0)

    @property
    def _period(self) -> Ints:
        assert self.ends is not None
        return np.maximum(np.ceil(self.ends).astype(int) - 1, 0)

    def of_periods(self, values: Floats) -> Floats:
        """Give each step the value of its period; `values` are [position, period or 1]."""
        if self.ends is None or values.shape[1] == 1:
            return values
        return np.take_along_axis(values, self._period, axis=1)

    def at_period_ends(self, holds: Bools) -> Bools:
        """Mark the last step of each period [position, period] for which `holds` is true."""
        if self.ends is None:
            return holds
        return np.take_along_axis(holds, self._period, axis=1) & (self.ends == self._period + 1)

    def summed(self, values: Floats) -> Floats:
        """Add the steps' values up by period."""
        if self.ends is None:
            return values
        count, width = self.schedule.end.shape
        cells = self._period + width * np.arange(count)[:, None]
        return sum_by(cells.ravel(), values.ravel(), count * width).reshape(count, width)

    def mean(self, values: Floats) -> Floats:
        """Return the mean of the steps' values over each period."""
        return values if self.ends is None else self.summed(values * self.share)

    def mean_until(self, day: Days | int, values: Floats) -> Floats:
        """Return the same as `mean`, but average a period that runs on `day` only until then."""
        if self.ends is None:
            return values
        passed = self._passed(day, otherwise=1)
        return self.summed(values * self._shares_within(passed)) / np.maximum(passed, 1e-12)

    @property
    def years(self) -> Floats:
        """Return each step's year fraction."""
        years = self.of_periods(self.schedule.fraction)
        return years if self.ends is None else years * self.share

    def unpaid_years(self, day: Days | int) -> Floats:
        """Return the years of each step that have passed by `day` and are not yet paid for."""
        passed = self._shares_within(self._passed(day, otherwise=0))
        return passed * self.of_periods(self.schedule.fraction)

    def _passed(self, day: Days | int, otherwise: float) -> Floats:
        """Return the share that has passed of each period that is running or unpaid on `day`."""
        passed = np.full(self.schedule.end.shape, float(otherwise))
        for cells, years in reversed(self.schedule.unpaid(day)):
            passed[cells] = np.clip(years / np.maximum(self.schedule.fraction[cells], 1e-9), 0, 1)
        return passed

    def _shares_within(self, passed: Floats) -> Floats:
        """Return the share of its period that each step has within the first `passed` of it."""
        if self.ends is None:
            return passed
        begins = self.ends - self.share - self._period
        return np.clip(self.of_periods(passed) - begins, 0, self.share)

    def so_far(self, changes: Changes) -> Floats:
        """Return, for each step, the sum of the changes that took effect by its start."""
        (count, width), place = self.shape, changes.period + changes.share
        if self.ends is None:
            first = np.ceil(place).astype(int)
        else:
            starts = np.column_stack([np.zeros(count), self.ends[:, :-1]])
            starts += (width + 1) * np.arange(count)[:, None]
            first = np.searchsorted(starts.ravel(), place + (width + 1) * changes.position)
            first -= width * changes.position
        sums = sum_by(changes.position * (width + 1) + first, changes.size, count * (width + 1))
        return np.cumsum(sums.reshape(count, width + 1)[:, :-1], axis=1, dtype=float)
