"""Store terms of which a position can have any number, each with a date, such as repayments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...schemas.arrays import Bools, Days, Floats, Ints


@dataclass(frozen=True)
class DatedTerms:
    """A list of dated values for each position, stored in flat arrays.

    Position i has the `count[i]` entries from `first[i]` on, earliest first. Positions with the
    same terms can share entries.
    """

    first: Ints
    count: Ints
    days: Days
    values: Floats

    @classmethod
    def of(cls, count: Ints, days: Days, values: Floats) -> "DatedTerms":
        """Build the lists from entries ordered by position, of which each has `count`."""
        return cls(np.cumsum(count) - count, count, days, values)

    def take(self, rows: Ints | Bools | slice) -> "DatedTerms":
        """Return the terms of the selected positions."""
        return replace(self, first=self.first[rows], count=self.count[rows])

    def entries(self) -> tuple[Ints, Days, Floats]:
        """Return the position, day and value of every entry, ordered by position."""
        position = np.repeat(np.arange(len(self.count)), self.count)
        entry = (self.first - np.cumsum(self.count) + self.count)[position]
        entry += np.arange(len(position))
        return position, self.days[entry], self.values[entry]

    def padded(self, day: int) -> tuple[Days, Floats]:
        """Return the days and the values as [position, entry], aligned at the last entry.

        A shorter row is padded at the front with values of zero on `day`.
        """
        back = np.arange(self.count.max(), 0, -1)
        is_there = back <= self.count[:, None]
        entry = np.where(is_there, (self.first + self.count)[:, None] - back, 0)
        return np.where(is_there, self.days[entry], day), self.values[entry] * is_there


def join_dated_terms(parts: Sequence[DatedTerms]) -> DatedTerms:
    """Concatenate the terms of several sets of positions."""
    _, days, values = zip(*(part.entries() for part in parts), strict=True)
    count = np.concatenate([part.count for part in parts])
    return DatedTerms.of(count, np.concatenate(days), np.concatenate(values))
