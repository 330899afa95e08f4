"""What exp(L x) leaves out of the change in a claim's value, on a Smith-Wilson curve.

On every other curve, ln P is linear in the factor moves x. On this one, P is linear in the
discount factors of the pillars.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..market.extrapolation import SmithWilson, pillar_weights
from ..market.snapshot import Market
from .claims import Claims


class _Discounts(NamedTuple):
    """One discount factor of each of some claims, all on one curve."""

    rows: Ints
    power: int
    shares: Floats
    """[row, pillar], as in `SmithWilson.shares`."""
    pillar_loadings: Floats
    """d ln P/dx [pillar, factor] of the curve's pillars."""


class Nonlinearity:
    """The exact response of some claims to factor moves. It is false if exp(L x) is exact."""

    def __init__(self, claims: Claims, market: Market) -> None:
        self._parts: list[_Discounts] = []
        for number, curve in market.extrapolated.items():
            if isinstance(curve, SmithWilson):
                loadings = np.zeros((len(curve.years), market.factors.count))
                weights = pillar_weights(curve, market.knots[number])
                loadings[:, market.factors.series[number]] = -curve.years[:, None] * weights
                self._parts += [
                    _Discounts(rows, power, curve.shares(days), loadings)
                    for rows, days, power in claims.discounts_on(number)
                ]

    def __bool__(self) -> bool:
        return bool(self._parts)

    def corrected(self, changes: Floats, moves: Floats) -> Floats:
        """Turn exp(L x) - 1 [claim, scenario] into the exact relative changes, in place."""
        for rows, power, shares, pillar_loadings in self._parts:
            logs = pillar_loadings @ moves.T
            rest = ((1 + shares @ np.expm1(logs)) * np.exp(-shares @ logs)) ** power
            changes[rows] = changes[rows] * rest + (rest - 1)
        return changes

    def gamma(self, values: Floats, factors: Ints) -> Floats:
        """Return the sum over the claims of value x d2 ln(value)/dx2, among some factors."""
        total = np.zeros((len(factors), len(factors)))
        for rows, power, shares, pillar_loadings in self._parts:
            weighted, loadings = shares.T * (power * values[rows]), pillar_loadings[:, factors]
            total += loadings.T @ (np.diag(weighted.sum(axis=1)) - weighted @ shares) @ loadings
        return total
