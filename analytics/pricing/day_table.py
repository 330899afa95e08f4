"""The layout of a table with one cell a day, in which fixed payments are found without sorting.

Only a pair of owner and curve that has many payments gets a row. The payments of all other pairs
are listed one by one, so that memory grows with the payments, and not with owners times curves.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..market.snapshot import Market
from ..numerics.sums import sum_by
from ..portfolio.parts import payment_counts
from ..portfolio.portfolio import Portfolio
from ..pricers.claims import MAX_OFFSET_DAYS, fixed_keys
from .flows import Flows

_MAX_DAYS_PER_PAYMENT = 4
"""With more days per payment than this, a row would take more memory than a list of payments."""


class SplitPayments(NamedTuple):
    """A leg's payments: those that have a cell in the table, and a list of all others."""

    positions: Ints | slice
    """The positions of the chunk whose fixed payments are in the table."""
    cells: Ints
    """[position, period]: where those payments lie in the flattened table."""
    amounts: Floats
    """[position, period]."""
    listed: tuple[Ints, Ints, Floats]
    """The position, the claim's key and the amount of each other payment."""


class DayTable:
    """The layout [row, day] for a resolved book. An owner is a position's group or its desk."""

    def __init__(
        self, parts: Sequence[Portfolio], market: Market, owner_of: Callable[[Portfolio], Ints]
    ) -> None:
        last = max(int(book.maturity.max(initial=market.today)) for book in parts)
        # A payment can roll some days past maturity.
        self.days = min(last - market.today, MAX_OFFSET_DAYS) + 32
        self._owners = 1 + max(int(owner_of(book).max(initial=0)) for book in parts)
        payments = np.zeros(len(market.curves) * self._owners)
        for book in parts:
            pair = book.curve * self._owners + owner_of(book)
            payments += sum_by(pair, payment_counts(book).astype(float), len(payments))
        pairs = np.flatnonzero(payments * _MAX_DAYS_PER_PAYMENT >= self.days)
        self.curve, self.owner = np.divmod(pairs, self._owners)
        """The pair of each row. The rows of one curve lie together."""
        self.shape = len(pairs), self.days
        self._row_of_pair = np.full(len(payments), -1)
        self._row_of_pair[pairs] = np.arange(len(pairs))

    def split(self, flows: Flows, owner: Ints) -> SplitPayments:
        """Split the payments of a leg, given the owner of each of its positions."""
        curve, days, amounts = flows.leg.curve, flows.days, flows.due
        row = self._row_of_pair[curve * self._owners + owner]
        has_row = (row >= 0) & (days.max(initial=0) < self.days)
        positions, listed = slice(None), flows.projected
        if not has_row.all():
            positions = np.flatnonzero(has_row)
            position, period = np.nonzero((amounts != 0) & ~has_row[:, None])
            keys = fixed_keys(curve[position], days[position, period])
            listed = (
                np.concatenate([position, listed[0]]),
                np.concatenate([keys, listed[1]]),
                np.concatenate([amounts[position, period], listed[2]]),
            )
        cells = days[positions] + row[positions, None] * self.days
        return SplitPayments(positions, cells, amounts[positions], listed)
