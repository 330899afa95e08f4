"""Carry a pricer's scenario P&L and parallel derivatives through the curves' extrapolation.

A pricer moves its claims by exp(L x). What a Smith-Wilson curve adds to that is of the second
order, and is taken from the claims that replicate the pricer's items. The error is of the third.
"""

from __future__ import annotations

import numpy as np
import scipy

from ...schemas.arrays import Floats, Ints
from ..conventions.units import BASIS_POINT
from ..numerics.sums import summing_matrix
from ..pricers.compression import compress
from ..pricers.nonlinearity import Nonlinearity
from ..pricers.pricer import Prices

_BLOCK_CELLS = 2**18


def pnl_of(prices: Prices, moves: Floats, columns: int) -> Floats:
    """Return the change in value [scenario, owner] under factor moves [scenario, factor]."""
    pnl = prices.pnl(moves, columns)
    return pnl + _remainder(prices, moves, columns) if prices.market.extrapolated else pnl


def mean_pnl_of(prices: Prices, moves: Floats, weights: Floats, desk: Ints) -> Floats:
    """Return `Prices.mean_pnl`, in agreement with `pnl_of`."""
    means = prices.mean_pnl(moves, weights, desk)
    if not prices.market.extrapolated:
        return means
    return means + np.einsum("pfs,sp->pf", weights[desk], _remainder(prices, moves, len(desk)))


def parallel_derivatives_of(prices: Prices, columns: int) -> Floats:
    """Return -dV/dz and d2V/dz2 [2, owner], for a parallel move of all liquid zero rates.

    A pricer's own formulas move every rate alike. On an extrapolated curve they give way to
    differences of its scenario P&L.
    """
    market = prices.market
    replication = prices.replication() if market.extrapolated else None
    if not replication or not any(replication[0].discounts_on(n) for n in market.extrapolated):
        return prices.parallel_derivatives(columns)
    steps = np.array([1, -1, prices.convexity_step_bp, -prices.convexity_step_bp]) * BASIS_POINT
    moves = np.zeros((len(steps), market.factors.count))
    moves[:, market.factors.rates] = steps[:, None]
    up, down, far_up, far_down = pnl_of(prices, moves, columns)
    return np.stack([(down - up) / (2 * steps[0]), (far_up + far_down) / steps[2] ** 2])


def _remainder(prices: Prices, moves: Floats, columns: int) -> Floats:
    """Return what the replicating claims gain beyond exp(L x), as [scenario, owner]."""
    market, pnl = prices.market, np.zeros((len(moves), columns))
    if not (replication := prices.replication()):
        return pnl
    claims, by_item = replication
    values = scipy.sparse.csr_array((summing_matrix(prices.owner, columns) @ by_item).T)
    claims, values = compress(claims, values, market)
    if nonlinearity := Nonlinearity(claims, market):
        loadings, step = claims.loadings(market), _BLOCK_CELLS // len(claims) + 1
        for first in range(0, len(moves), step):
            these = slice(first, first + step)
            linear = np.expm1(loadings @ moves[these].T)
            pnl[these] = (
                values.T @ (nonlinearity.corrected(linear.copy(), moves[these]) - linear)
            ).T
    return pnl
