"""The settings of the volatility series that options are valued with."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints
from ..market.factors.volatilities import VOLATILITY_UNITS, VolatilityBlock
from ..market.snapshot import Market


class VolatilityTerms(NamedTuple):
    """The settings of volatility series, as decimals, with one entry for each option."""

    mean_reversion: Floats
    shift: Floats
    is_lognormal: Bools


def series_of(market: Market, volatility: Ints) -> Ints:
    """Return the number of the market's block for each entry of `Portfolio.volatility`."""
    return np.array(market.factors.volatilities, dtype=int)[volatility]


def volatility_terms(market: Market, series: Ints) -> VolatilityTerms:
    """Return the settings of each series, which is given as the number of its block."""
    # The lattice divides by the mean reversion, so that is never exactly zero.
    by_block = [
        (block.mean_reversion or 1e-9, block.shift, block.is_lognormal)
        if isinstance(block, VolatilityBlock)
        else (0, 0, 0)
        for block in market.factors.blocks
    ]
    mean_reversion, shift, is_lognormal = np.array(by_block, dtype=float)[series].T.copy()
    return VolatilityTerms(mean_reversion, shift, is_lognormal > 0)


def has_smile(market: Market, series: Ints) -> Bools:
    """Return whether each series is quoted at more than one strike."""
    return np.array([*map(market.has_smile, range(len(market.levels)))])[series]


def units_of(is_lognormal: Bools) -> Floats:
    """Return the size of one unit of each quoted volatility, as a decimal."""
    return np.where(is_lognormal, VOLATILITY_UNITS["lognormal"], VOLATILITY_UNITS["normal"])
