"""Give the distribution of a correct model's number of exceptions when horizons overlap.

Outcomes over h days that start k days apart are taken as normal with correlation 1 - k / h.
That gives the count's variance exactly; its distribution is taken as the beta-binomial with that
mean and variance.
"""

from functools import lru_cache

import numpy as np
import scipy

from ...schemas.arrays import Bools, Floats, Ints, Numbers


def overlapping_pairs(observed: Bools, horizon_days: int) -> Ints:
    """Count the pairs of observed days that lie 1, 2, ... horizon_days - 1 days apart."""
    lags = range(1, horizon_days)
    return np.array([np.count_nonzero(observed[k:] & observed[:-k]) for k in lags], dtype=int)


@lru_cache(maxsize=64)
def exception_correlations(horizon_days: int, rate: float) -> Floats:
    """Return the correlation of exceptions that lie 1, 2, ... horizon_days - 1 days apart.

    Two normals with correlation r both exceed z with probability
    rate - 2 T(z, sqrt((1 - r) / (1 + r))), where T is Owen's function.
    """
    lags = np.arange(1, horizon_days)
    owen = scipy.special.owens_t(
        scipy.special.ndtri(rate), np.sqrt(lags / (2 * horizon_days - lags))
    )
    return 1 - 2 * owen / (rate * (1 - rate))


def variance_inflation(days: int, pairs: Numbers, correlations: Floats) -> float:
    """Return the variance of a sum over days, relative to that for independent days.

    It is 1 + 2 sum(pairs x correlation) / days.
    """
    return 1 + 2 * float(pairs @ correlations) / days


@lru_cache(maxsize=256)
def count_probabilities(days: int, rate: float, inflation: float) -> Floats:
    """Return the probabilities of 0, 1, ... `days` exceptions; binomial if `inflation` is one."""
    count = np.arange(days + 1)
    log = -np.log(days + 1) - scipy.special.betaln(count + 1, days - count + 1)
    if inflation == 1:
        return np.exp(log + count * np.log(rate) + (days - count) * np.log1p(-rate))
    size = (days - inflation) / (inflation - 1)
    a, b = rate * size, (1 - rate) * size
    return np.exp(
        log + scipy.special.betaln(count + a, days - count + b) - scipy.special.betaln(a, b)
    )
