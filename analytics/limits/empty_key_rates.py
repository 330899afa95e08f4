"""Find the key rates on which no position can have a DV01, so that a limit on them is idle."""

import numpy as np

from ...schemas.tenors import tenor_years
from ..market.extrapolation import Extrapolated
from ..market.history import MarketHistory
from ..numerics.interpolation import tents


def is_empty_key_rate(history: MarketHistory, day: int, tenor: str, curve: str | None) -> bool:
    """Return whether a key rate moves no rate of a curve on a day, or of any curve if it is None.

    A key rate moves an extrapolated curve only through the liquid quotes that lie between its two
    neighbours.
    """
    key_rates = history.factors.key_rates
    knots = np.array([*map(tenor_years, key_rates)])
    for block in history.curves:
        if curve in (None, block.name):
            pillars = block.pillars(day)
            if pillars is None or not isinstance(pillars[1], Extrapolated):
                return False
            weights = tents(np.array([*map(tenor_years, pillars[0])]), knots)
            if weights[:, key_rates.index(tenor)].any():
                return False
    return True
