"""Choose the pillars that serve as risk factors, for a fitted curve that has very many."""

from functools import lru_cache

import numpy as np

from ....schemas.tenors import tenor_years

MAX_PILLARS = 45
_STANDARD_YEARS = np.array(
    [*np.arange(7) / 12, 0.75, 1, 1.25, 1.5, 2, 2.5, *range(3, 31), *range(35, 101, 5)]
)


@lru_cache(maxsize=256)
def select_pillars(tenors: tuple[str, ...]) -> tuple[str, ...]:
    """Return the tenors that serve as risk factors.

    Up to `MAX_PILLARS` tenors are all kept. Of more, it keeps the last one and the nearest to each
    standard maturity.
    """
    if len(tenors) <= MAX_PILLARS:
        return tenors
    years = np.array([tenor_years(tenor) for tenor in tenors])
    nearest = np.abs(years[:, None] - _STANDARD_YEARS).argmin(axis=0)
    return tuple(tenors[place] for place in np.union1d(nearest, [len(tenors) - 1]))
