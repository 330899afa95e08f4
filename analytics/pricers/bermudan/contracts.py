"""Rights to receive the rest of some payments on any of several dates."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....schemas.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Rows:
    """Arrays with one row a contract. Shorter rows are padded with zeros at their end."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Bools | slice) -> Self:
        """Return the selected rows of every array."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate the rows of several parts, padding the narrower arrays with zeros."""
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return parts[0] if len(parts) == 1 else cls(*map(_stacked, columns))


R = TypeVar("R", bound=Rows)


def _stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    shape = np.max([array.shape for array in arrays], axis=0)
    whole, first = np.zeros((sum(map(len, arrays)), *shape[1:]), np.result_type(*arrays)), 0
    for array in arrays:
        whole[(slice(first, first + len(array)), *map(slice, array.shape[1:]))] = array
        first += len(array)
    return whole


@dataclass(frozen=True)
class Contracts(Rows):
    """Bermudan rights, each on a list of payments that are called its entries.

    Exercise i gives the entries with since <= i < until. Days count from the valuation date.
    Entries are written for a receiver of the fixed rate, who pays the call price for the coupons
    and principal that follow. All are for one unit of notional.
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
