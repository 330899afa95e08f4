"""The convexity adjustment of rate futures, whose daily settlement lifts their rate."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..market.snapshot import Market
from ..numerics.sums import summing_matrix
from .pricer import Pricer, Prices
from .volatility_terms import units_of, volatility_terms


@dataclass(frozen=True)
class FuturesConvexity(Pricer):
    """Adjustments worth size x sigma^2, with the at-the-money volatility of their period."""

    size: Floats
    curve: Ints
    series: Ints
    expiry_days: Ints
    years: Floats

    def priced(self, market: Market) -> "ConvexityPrices":
        return ConvexityPrices(self, market)


class ConvexityPrices(Prices):
    """Convexity adjustments in one market."""

    def __init__(self, items: FuturesConvexity, market: Market) -> None:
        super().__init__(items, market)
        self._items, points = items, (items.series, items.expiry_days, items.years)
        smiles = market.smiles(*points)
        middle = smiles.strikes[:, smiles.strikes.shape[1] // 2]
        self._quoted = smiles.at(middle * smiles.is_absolute)
        self._loadings = market.volatility_loadings(*points)

    @property
    def values(self) -> Floats:
        return self._items.size * self._quoted**2 * self.market.curve_fx[self._items.curve]

    def pnl(self, moves: Floats, columns: int) -> Floats:
        factors, loadings = self.market.factors, 2 * self._loadings
        currency = factors.curve_currency[self._items.curve]
        loadings[currency > 0, factors.fx_factor[currency[currency > 0]]] = 1
        rows, alike = np.unique(loadings, axis=0, return_inverse=True)
        values = np.zeros((len(rows), columns))
        np.add.at(values, (alike.ravel(), self.owner), self.values)
        return np.expm1(moves @ rows.T) @ values

    def vega(self, columns: int) -> Floats:
        unit = units_of(volatility_terms(self.market, self._items.series).is_lognormal)
        sizes = 2 * self.values / self._quoted * unit
        return summing_matrix(self.owner, columns, sizes) @ self._loadings
