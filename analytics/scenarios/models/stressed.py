"""Stressed historical simulation, from the past year that is worst for today's book."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....schemas.arrays import Floats
from ...numerics.quantiles import loss_tail
from ..estimation import Estimates
from .definition import Model, Scenarios
from .historical import overlapping_sums

WINDOW_DAYS = 250


def _scenarios(estimates: Estimates, horizon_days: int) -> Scenarios:
    whole = estimates.from_whole_history
    moves = overlapping_sums(whole.moves, horizon_days)
    return Scenarios(moves, len(moves) / horizon_days, days=whole.past.days[-len(moves) :])


def _worst_window(scenarios: Scenarios, losses: Floats, confidence: float) -> Scenarios:
    """Return the window of scenarios with the greatest loss quantile.

    Ties go to the greatest expected shortfall, and then to the latest window.
    """
    count = min(WINDOW_DAYS, len(losses))
    tail = loss_tail(sliding_window_view(losses, count), confidence)
    first = int(np.lexsort((tail.shortfall, tail.quantile))[-1])
    independent = scenarios.independent * count / len(losses)
    window = slice(first, first + count)
    days = None if scenarios.days is None else scenarios.days[window]
    return replace(
        scenarios,
        moves=scenarios.moves[window],
        independent=independent,
        first_row=first,
        days=days,
    )


STRESSED = Model("stressed", _scenarios, choose=_worst_window)
