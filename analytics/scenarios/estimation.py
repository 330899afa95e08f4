"""Volatilities, covariances and principal components, from the moves up to one date."""

from copy import copy
from functools import cached_property

import numpy as np

from ...schemas.arrays import Bools, Floats, Ints, Texts
from ...schemas.results.table import texts
from ..market.factors.layout import Factors
from ..market.quote_reads import FIRST_DAY
from ..market.snapshot import Market
from ..numerics.covariance import (
    Components,
    principal_components,
    symmetric_root,
)
from ..numerics.interpolation import tents
from ..parameters.parameters import Parameters
from .move_history import Past

MIN_HISTORY_DAYS = 250
FACTOR_NAMES = ("level", "steepness", "curvature")
WARM_UP_DAYS = 100
"""The number of moves before a window that initialise its weighted variance."""


def factor_names(count: int) -> Texts:
    """Return the names of the first `count` principal components."""
    further = (f"factor_{number + 1}" for number in range(len(FACTOR_NAMES), count))
    return texts([*FACTOR_NAMES[:count], *further])


def _longest_horizon(parameters: Parameters) -> int:
    return max(*parameters.zp.horizons_days, *parameters.var.horizons_days)


def lookback_days(parameters: Parameters) -> int:
    """Return how many business days before a date can affect its figures."""
    settings = parameters.estimation
    windows = (
        settings.filtered_days + WARM_UP_DAYS,
        settings.historical_days,
        settings.window_days,
    )
    return max(windows) + _longest_horizon(parameters)


class Estimates:
    """Estimates of the risk factors' behaviour, from their moves up to the market's date."""

    def __init__(self, market: Market, parameters: Parameters, count: int | None = None) -> None:
        """Collect `count` daily moves, by default as many as the settings' windows need."""
        self.market, self.factors, self.parameters = market, market.factors, parameters
        self.days_needed = max(MIN_HISTORY_DAYS, _longest_horizon(parameters) + 1)
        self.past = past = Past(market, count or lookback_days(parameters), self.days_needed)
        self.history_days: Ints = past.observed_days[self.factors.block_of]
        """For each factor, the days of history that it has, up to those that are used."""
        self.is_usable: Bools = past.is_usable[self.factors.block_of]
        self.first_row = int(
            past.first[past.is_usable].max() if past.is_usable.any() else len(past.days)
        )
        self.moves: Floats = past.moves[self.first_row :]
        """The moves [day, factor] on the days that all usable factors share; zero for the
        others."""

    def compute(self) -> None:
        """Compute the covariance and the principal components now, and not at their first use."""
        _ = self.covariance, self.components

    def since(self, row: int) -> "Estimates":
        """Return a copy whose moves begin at an earlier row, for series with a longer history."""
        longer = copy(self)
        longer.first_row, longer.moves = row, self.past.moves[row:]
        return longer

    @cached_property
    def from_whole_history(self) -> "Estimates":
        """Return the estimates from all available moves, regardless of the settings' windows."""
        return Estimates(self.market, self.parameters, self.market.today - FIRST_DAY)

    @cached_property
    def to_key_rates(self) -> Floats:
        """Return the weights [key-rate factor, factor] that interpolate moves at key rates."""
        shown = self.market.on_key_rates()
        weights = np.zeros((shown.factors.count, self.factors.count))
        for number, cells in enumerate(zip(shown.factors.series, self.factors.series, strict=True)):
            weights[cells] = tents(shown.knots[number], self.market.knots[number])
        return weights

    @cached_property
    def covariance(self) -> Floats:
        """Return the covariance of daily moves over the rolling window."""
        window = self.moves[-self.parameters.estimation.window_days :]
        if len(window) < 2:
            return np.zeros((self.factors.count, self.factors.count))
        centred = window - window.mean(axis=0)
        return centred.T @ centred / (len(window) - 1)

    @cached_property
    def components(self) -> dict[int, Components]:
        """Return the principal components of each usable curve's key rates, by its number."""
        covariance = self.to_key_rates @ self.covariance @ self.to_key_rates.T
        return self._components(covariance, self.market.history.factors)

    @cached_property
    def root(self) -> Floats:
        """Return the matrix R for which R z is a day's moves, with z standard normal.

        It covers the leading principal components, and also the residual if `keep_residual` is set.
        """
        if self.parameters.estimation.keep_residual:
            return symmetric_root(self.covariance)
        keep = np.eye(self.factors.count)
        for curve, components in self._components(self.covariance, self.factors).items():
            block = self.factors.series[curve]
            keep[block, block] = components.loadings.T @ components.loadings
        return symmetric_root(keep @ self.covariance @ keep)

    def as_spreads(self, moves: Floats) -> Floats:
        """Return the moves with each underlying curve's subtracted from the curve above it."""
        spreads = moves.copy()
        for columns, under, weights in self._spread_curves:
            spreads[:, columns] -= moves[:, under] @ weights
        return spreads

    def from_spreads(self, spreads: Floats) -> Floats:
        """Undo `as_spreads`, by adding the moves of each underlying curve back."""
        moves = spreads.copy()
        for columns, under, weights in self._spread_curves:
            moves[:, columns] += moves[:, under] @ weights
        return moves

    @cached_property
    def _spread_curves(self) -> list[tuple[slice, slice, Floats]]:
        """Return each spread's factors, its underlying curve's, and the weights between them."""
        series, pairs = self.factors.series, self.past.under.items()
        return [(series[n], series[below], self.market.weights(below, n).T) for n, below in pairs]

    def _components(self, covariance: Floats, factors: Factors) -> dict[int, Components]:
        return {
            curve: principal_components(
                covariance[block, block], self.parameters.estimation.factors
            )
            for curve, block in enumerate(factors.series[: len(factors.curves)])
            if self.past.is_usable[curve]
        }
