"""Binary search in many rows of dates at once."""

import numpy as np

from ...schemas.arrays import Days, Ints

_ROW_OFFSET_DAYS = 2**21
"""An offset longer than any span of dates, so that all rows can be searched as one sorted array."""


def search_rows(table: Days, rows: Ints, days: Days) -> Ints:
    """Return for each day how many dates in its row of `table` lie before it.

    Each row of `table` must be sorted.
    """
    ordered = table + _ROW_OFFSET_DAYS * np.arange(len(table))[:, None]
    return np.searchsorted(ordered.ravel(), days + _ROW_OFFSET_DAYS * rows) - rows * table.shape[1]
