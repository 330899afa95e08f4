"""Distinct values by sorting, which for whole numbers is many times faster than `np.unique`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...schemas.arrays import Ints


def distinct(*arrays: Ints) -> Ints:
    """Return the distinct values of all the arrays, in ascending order."""
    values = np.sort(np.concatenate(arrays, axis=None))
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = values[1:] != values[:-1]
    return values[is_new]


def distinct_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Return the first row of each distinct combination, and each row's index among those."""
    varying = [column for column in columns if (column != column[0]).any()] or [columns[0]]
    order = np.lexsort(varying)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = np.any([np.diff(column[order]) != 0 for column in varying], axis=0)
    place = np.empty(len(order), dtype=int)
    place[order] = np.cumsum(is_new) - 1
    return order[is_new], place
