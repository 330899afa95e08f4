"""A limit on the loss of economic value in Basel's shocks, as demands on a hedge."""

from collections.abc import Callable, Sequence

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..banking.irrbb import gain_weight, group_changes, worst_loss
from ..banking.shocks import BaselShocks
from ..parameters.banking import Irrbb
from ..valuation import Valuation
from .programme import Demand, NoSolution
from .shortfall import Solution

_MARGIN = 1e-6
"""Rounding a notional to the cent must not cross the limit."""


class EveLimit:
    """The loss is the worst of a few linear functions, so each that is broken becomes a demand."""

    def __init__(self, valued: Valuation, given: Irrbb, limit: float) -> None:
        """Column 0 of `valued` is the banking book, and each other one a unit of an instrument."""
        shocks, self._given, self.limit = BaselShocks(valued.market, given), given, limit
        factors, is_exposed = (
            valued.market.factors,
            np.asarray(valued.revaluation.is_exposed.any(axis=0)),
        )
        held = factors.curve_currency[
            np.unique(factors.block_of[factors.rates][is_exposed[factors.rates]])
        ]
        for number in held[~shocks.has_sizes[held]]:
            name = factors.currencies[number]
            raise ZinsriskError(f"{name} has no shock sizes; add [irrbb.shocks_bp.{name}]")
        self._changes = group_changes(valued.revaluation, valued.ledger, shocks)

    def loss(self, notionals: Floats) -> float:
        return float(worst_loss(self._after(notionals)[None], self._given).loss[0])

    def kept(self, solve: Callable[[Sequence[Demand]], Solution]) -> Solution:
        """The solution under just those demands that it takes to keep the limit."""
        demands = self._demands(np.zeros(len(self._changes) - 1))
        for _ in range(50):
            found = solve(demands)
            if self.loss(found.notionals) <= self.limit:
                return found
            demands += self._demands(found.notionals)
        raise NoSolution(f"the EVE limit of {self.limit:,.0f} cannot be met")

    def _after(self, notionals: Floats) -> Floats:
        return np.tensordot(np.append(1, notionals), self._changes, 1)

    def _demands(self, notionals: Floats) -> list[Demand]:
        """For each scenario, with the currencies that gain and lose after these trades."""
        name, most = f"the EVE limit of {self.limit:,.0f}", self.limit * (1 - _MARGIN)
        weights = np.where(self._after(notionals) > 0, gain_weight(self._given), 1)
        losses = -np.einsum("ics,cs->si", self._changes, weights)
        return [Demand(name, most - row[0], row[1:]) for row in losses]
