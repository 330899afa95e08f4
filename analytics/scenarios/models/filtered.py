"""Filtered historical simulation, which rescales past moves from their volatility to today's."""

import numpy as np

from ...numerics.covariance import weighted_variances
from ..estimation import Estimates
from .definition import Model, Scenarios
from .historical import overlapping_sums

PERSISTENCE = 0.97
"""The share of a volatility's distance from its mean that is left a day later."""
MEAN_SHARE = 0.05
"""The least weight of the mean variance: a rate that has stood still for weeks can move again."""


def _scenarios(estimates: Estimates, horizon_days: int) -> Scenarios:
    """Return x[t, t + h] s[today]/s[t] for each factor, less its mean over the n scenarios.

    x[t, t + h] is the past move over the horizon of h days, and p below is `PERSISTENCE`.

    s[t]^2 = w v[t] + (1 - w) m forecasts the variance over the horizon from the weighted
    variance v and the window's mean m, with w = (1 - p^h)/(h (1 - p)). The past years'
    trend is no forecast, so it is taken out; that costs h/n of the variance, which is put back.
    """
    settings = estimates.parameters.estimation
    moves = estimates.as_spreads(estimates.moves)
    weight = (1 - MEAN_SHARE) * (1 - PERSISTENCE**horizon_days) / (horizon_days * (1 - PERSISTENCE))
    mean = np.mean(moves[-settings.filtered_days :] ** 2, axis=0)
    volatility = np.sqrt(weight * weighted_variances(moves, settings.decay) + (1 - weight) * mean)
    sums = overlapping_sums(moves, horizon_days)
    scale = volatility[-1] / np.maximum(volatility[: len(sums)], 1e-300)
    past = (sums * scale)[-settings.filtered_days :]
    lost_variance = _variance_of_mean(len(past), horizon_days)
    past = estimates.from_spreads((past - past.mean(axis=0)) / np.sqrt(1 - lost_variance))
    return Scenarios(past, len(past) / horizon_days, days=estimates.past.days[-len(past) :])


def _variance_of_mean(count: int, horizon_days: int) -> float:
    """Return the share of an h-day move's variance that the mean of n overlapping ones has.

    In a long window that is h/n. In a window of little more than one horizon the moves are nearly
    all the same, and it is (m/n) (1 - (m^2 - 1)/(3 n h)), with m = min(n, h).
    """
    shorter = min(count, horizon_days)
    exact = shorter / count * (1 - (shorter**2 - 1) / (3 * count * horizon_days))
    return min(max(min(horizon_days / count, 0.5), exact), 0.999)


FILTERED = Model("filtered", _scenarios, has_own_windows=True)
