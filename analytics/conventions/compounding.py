"""Interest that compounds within the period for which it is paid."""

import numpy as np

from ...schemas import vocabulary
from ...schemas.arrays import Floats, Ints
from .day_counts import BUSINESS, days_a_year

_WORDS = tuple(vocabulary.COMPOUNDINGS)
_DAILY = _WORDS.index("daily")
_TIMES = np.array([int(w) if w.isdigit() else {"continuous": np.inf}.get(w, 0) for w in _WORDS])


def times_a_year(compounding: Ints, frequency: Ints, day_count: Ints) -> Floats:
    """Return how often each rate compounds in a year; zero for simple interest in each period.

    `compounding` is a place in the vocabulary, or -1 if it is not given. A rate that compounds as
    often as it is paid is a simple one, except under BUS/252, which by default compounds yearly.
    """
    is_business = day_count == BUSINESS
    times = np.where(compounding < 0, is_business, _TIMES[compounding])
    times = np.where(compounding == _DAILY, days_a_year(day_count), times)
    return np.where((times == frequency) & ~is_business, 0.0, times)


def continuous_rate(rate: Floats, times: Floats) -> Floats:
    """Return c ln(1 + r/c) for a rate r that compounds c times a year, and zero if c is zero."""
    count = np.where((times > 0) & np.isfinite(times), times, 1)
    compounded = count * np.log1p(np.maximum(rate / count, -0.99))
    return np.where(np.isinf(times), rate, compounded * (times > 0))


def accrued_share(share: Floats, growth: Floats) -> Floats:
    """Return the share of a period's interest that has accrued after a share s of its time.

    With g the logarithm of the period's growth, it is (exp(g s) - 1)/(exp(g) - 1). For simple
    interest g is given as zero, and the result is s.
    """
    if not growth.any():
        return share
    is_simple = np.abs(growth) < 1e-12
    compounded = np.expm1(growth * share) / np.where(is_simple, 1, np.expm1(growth))
    return np.where(is_simple, share, compounded)
