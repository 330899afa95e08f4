"""Weighted variances, principal components and roots of covariance matrices."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats

_SEED_DAYS = 30
_BLOCK_DAYS = 500


class Components(NamedTuple):
    """The leading principal components of one curve's key rates."""

    loadings: Floats
    """[component, key rate], each row of length one."""
    variances: Floats
    total_variance: float


def weighted_variances(moves: Floats, decay: float) -> Floats:
    """Return the exponentially weighted variances v[t + 1] = decay v[t] + (1 - decay) x[t]^2.

    Row t forecasts move t, and the extra last row forecasts tomorrow's.
    """
    squares = moves**2
    blocks = [squares[:_SEED_DAYS].mean(axis=0, keepdims=True)]
    # The recursion as a cumulative sum, in blocks short enough for decay^-t not to overflow.
    for first in range(0, len(moves), _BLOCK_DAYS):
        block = squares[first : first + _BLOCK_DAYS]
        powers = decay ** np.arange(1.0, len(block) + 1)[:, None]
        blocks.append(powers * (blocks[-1][-1] + (1 - decay) * np.cumsum(block / powers, axis=0)))
    return np.concatenate(blocks)


def principal_components(covariance: Floats, count: int) -> Components:
    """Return the first `count` principal components of a covariance matrix.

    Their signs are chosen so that the level rises, the steepness steepens and the curvature lifts
    the middle.
    """
    variances, vectors = np.linalg.eigh(covariance)
    loadings, size = vectors.T[::-1][:count], len(covariance)
    order = np.arange(len(loadings))[:, None]
    shapes = np.cos(np.pi * order * (np.arange(size) + 0.5) / size) * np.where(order, -1, 1)
    signs = np.where((loadings * shapes).sum(axis=1) < 0, -1, 1)[:, None]
    leading = np.maximum(variances[::-1][:count], 0)
    return Components(loadings * signs, leading, float(np.trace(covariance)))


def symmetric_root(covariance: Floats) -> Floats:
    """Return R with R R' = C, for a covariance matrix C.

    It is built from the symmetric root of the correlations, which is unique, so every machine finds
    the same one.
    """
    scale = np.sqrt(np.diag(covariance))
    used = np.flatnonzero(scale > 0)
    root = np.zeros(covariance.shape)
    cells = np.ix_(used, used)
    variances, vectors = np.linalg.eigh(covariance[cells] / np.outer(scale[used], scale[used]))
    variances[variances < 1e-12] = 0
    root[cells] = scale[used, None] * (vectors * np.sqrt(variances)) @ vectors.T
    return root
