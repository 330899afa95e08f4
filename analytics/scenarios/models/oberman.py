"""Oberman's model: one normal draw moves the short and the long rate."""

import numpy as np

from ....schemas.arrays import Floats
from ...conventions.dates import tenor_offsets
from ...numerics.covariance import symmetric_root
from ...numerics.interpolation import tents
from ..estimation import Estimates
from .definition import Model, Scenarios, normal_draws

_ANCHORS = ("3M", "10Y")


def unit_moves(estimates: Estimates) -> tuple[Floats, Floats]:
    """Return the moves [series, factor] for a draw of one, and daily drivers [day, series].

    The drivers are the past moves from which the correlations between series are estimated.

    A curve or spread moves by the recent volatility of its 3M and 10Y rates, linear in maturity
    between them and flat outside. A volatility or FX rate moves by its own.
    """
    market, factors = estimates.market, estimates.factors
    settings = estimates.parameters.estimation
    moves = estimates.as_spreads(
        estimates.moves[-max(settings.window_days, settings.oberman_days) :]
    )
    anchors = tenor_offsets(market.today, _ANCHORS)
    shapes, drivers = np.zeros((len(factors.series), factors.count)), []
    for number, block in enumerate(factors.series):
        is_curve, knots = number < len(factors.curves), market.knots[number]
        series_moves = moves[:, block] @ tents(anchors, knots).T if is_curve else moves[:, block]
        volatility = series_moves[-settings.oberman_days :].std(axis=0, ddof=1)
        shapes[number, block] = tents(knots, anchors) @ volatility if is_curve else volatility
        drivers.append(series_moves.mean(axis=1))
    return shapes, np.column_stack(drivers)


def _scenarios(estimates: Estimates, horizon_days: int) -> Scenarios:
    """Return the moves sqrt(T) s e, for the horizon T and the unit moves s.

    Each series has one normal draw e. The draws are correlated as over the rolling window.
    """
    shapes, drivers = unit_moves(estimates)
    root = symmetric_root(np.atleast_2d(np.cov(drivers, rowvar=False)))
    root /= np.maximum(np.linalg.norm(root, axis=1, keepdims=True), 1e-300)
    draws = normal_draws(estimates, "oberman", len(shapes))
    per_draw = estimates.from_spreads(np.sqrt(horizon_days) * root.T @ shapes)
    return Scenarios(draws @ per_draw, len(draws))


OBERMAN = Model("oberman", _scenarios)
