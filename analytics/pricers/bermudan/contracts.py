"""Rights to receive the rest of some payments on any of several dates."""

from dataclasses import dataclass

import numpy as np

from ....schemas.arrays import Bools, Floats, Ints
from ...market.snapshot import Market
from ...numerics.rows import Rows
from ..claims import Claims


@dataclass(frozen=True)
class Contracts(Rows):
    """Bermudan rights, each on a list of payments that are called its entries.

    Exercise i gives the entries with since <= i < until. Days count from the valuation date.
    Entries are written for a receiver of the fixed rate, who pays the call price for the coupons
    and principal that follow. All are for one unit of notional. Shorter rows are padded with zeros
    at their end.
    """

    sign: Floats
    """1 for that receiver's right, and -1 for the other side's."""
    strike: Floats
    """The fixed rate."""
    curve: Ints
    series: Ints
    """The number of its volatility's block."""
    exercises: Ints
    """The number of its exercise dates."""
    expiry_days: Ints
    """[contract, exercise]: the days until the exercise is decided."""
    years: Floats
    """[contract, exercise]: the mean life of the payments that remain at that exercise."""
    keys: Ints
    """[contract, entry]: the key of the entry's claim."""
    amount: Floats
    accrual: Floats
    """The entry's part of the annuity, which is balance x year fraction."""
    principal: Floats
    """The entry's principal, for the repricing gap."""
    days: Ints
    """The day from which the model discounts the entry."""
    since: Ints
    """The first exercise that gives the entry."""
    until: Ints
    """One past the last exercise that gives the entry."""
    set_apart: Floats
    """The share of each entry that is valued as a plain payment, and so is deducted here."""

    @property
    def is_exercise(self) -> Bools:
        """Return [contract, exercise] whether a column is an exercise date, and not padding."""
        return np.arange(self.expiry_days.shape[1]) < self.exercises[:, None]

    def unit_values(self, market: Market) -> Floats:
        """Return the present value of one unit of each entry's claim, as [contract, entry]."""
        return Claims.of(self.keys.ravel()).unit_values(market).reshape(self.keys.shape)

    def by_exercise(self, entry_values: Floats) -> Floats:
        """Sum a figure [contract, entry] over the entries that each exercise gives."""
        count, width = len(self), self.expiry_days.shape[1] + 1
        first, size = width * np.arange(count)[:, None], count * width
        steps = np.bincount((first + self.since).ravel(), entry_values.ravel(), size)
        steps -= np.bincount((first + self.until).ravel(), entry_values.ravel(), size)
        return np.cumsum(steps.reshape(count, width), axis=1, dtype=float)[:, :-1]
