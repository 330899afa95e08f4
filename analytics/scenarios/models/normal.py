"""Jointly normal moves: revalued in full (pca), or to first or second order (Feger and Marek)."""

from functools import partial

import numpy as np
import scipy

from ....schemas.arrays import Floats
from ...numerics.quadratic_form import quadratic_tail
from ..estimation import Estimates
from .definition import Model, Scenarios, normal_draws


def _scenarios(name: str, estimates: Estimates, horizon_days: int) -> Scenarios:
    draws = normal_draws(estimates, name, estimates.factors.count)
    return Scenarios(draws @ (np.sqrt(horizon_days) * estimates.root.T), len(draws))


def _linear_tail(
    delta: Floats, gamma: Floats, root: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Return the delta-normal quantile z s and expected shortfall s n(z)/(1 - a).

    Here s = sqrt(d'C d) for the deltas d and the covariance C, and z is the normal quantile at the
    confidence a.
    """
    deviation, z = np.linalg.norm(delta @ root, axis=1), scipy.special.ndtri(confidence)
    return z * deviation, deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - confidence)


PCA = Model("pca", partial(_scenarios, "pca"))
DELTA_NORMAL = Model("delta_normal", partial(_scenarios, "delta_normal"), _linear_tail)
DELTA_GAMMA = Model("delta_gamma", partial(_scenarios, "delta_gamma"), quadratic_tail)
