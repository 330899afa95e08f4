"""Which pillars of a fitted curve with very many are risk factors."""

from functools import lru_cache

import numpy as np

from ....schemas.tenors import tenor_years

MOST_PILLARS = 45
_YEARS = np.array(
    [*np.arange(7) / 12, 0.75, 1, 1.25, 1.5, 2, 2.5, *range(3, 31), *range(35, 101, 5)]
)


@lru_cache(maxsize=256)
def thinned(tenors: tuple[str, ...]) -> tuple[str, ...]:
    """All of a few. Of many, the last, and the nearest to each of some 45 usual maturities."""
    if len(tenors) <= MOST_PILLARS:
        return tenors
    years = np.array([tenor_years(tenor) for tenor in tenors])
    nearest = np.abs(years[:, None] - _YEARS).argmin(axis=0)
    return tuple(tenors[place] for place in np.union1d(nearest, [len(tenors) - 1]))
