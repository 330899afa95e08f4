"""Historical simulation, which replays past moves unchanged."""

import numpy as np

from ....schemas.arrays import Floats
from ..estimation import Estimates
from .definition import Model, Scenarios


def overlapping_sums(moves: Floats, horizon_days: int) -> Floats:
    """Return the moves over a horizon, where row t sums the days t to t + horizon - 1."""
    if horizon_days == 1:
        return moves
    totals = np.concatenate([np.zeros((1, moves.shape[1])), np.cumsum(moves, axis=0)])
    return totals[horizon_days:] - totals[:-horizon_days]


def _scenarios(estimates: Estimates, horizon_days: int) -> Scenarios:
    count = estimates.parameters.estimation.historical_days
    moves = overlapping_sums(estimates.moves, horizon_days)[-count:]
    return Scenarios(moves, len(moves) / horizon_days, days=estimates.past.days[-len(moves) :])


HISTORICAL = Model("historical", _scenarios, has_own_windows=True)
