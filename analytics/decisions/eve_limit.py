"""A limit on the loss of economic value (EVE) in the Basel shocks, as constraints on a hedge."""

from collections.abc import Callable, Sequence

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..banking.irrbb import gain_weight, group_changes, worst_loss
from ..banking.shocks import BaselShocks
from ..parameters.banking import Irrbb
from ..valuation import Valuation
from .programme import Constraint, NoSolution, Solution

_MARGIN = 1e-6
"""The fraction of the limit that is left unused, so that rounding to cents cannot breach it."""


class EveLimit:
    """An EVE limit that a hedge must keep.

    The loss is the maximum of several linear functions of the notionals, so the limit is enforced
    by adding those functions as linear constraints until it is kept.
    """

    def __init__(self, valued: Valuation, irrbb: Irrbb, limit: float) -> None:
        """Revalue each column of `valued` in the Basel shocks.

        Column 0 is the banking book, and each other column is a notional of one of an instrument.
        """
        shocks, self._irrbb, self.limit = BaselShocks(valued.market, irrbb), irrbb, limit
        factors = valued.market.factors
        is_exposed = np.asarray(valued.revaluation.is_exposed.any(axis=0))
        exposed_currencies = factors.curve_currency[
            np.unique(factors.block_of[factors.rates][is_exposed[factors.rates]])
        ]
        for number in exposed_currencies[~shocks.has_sizes[exposed_currencies]]:
            name = factors.currencies[number]
            raise ZinsriskError(f"{name} has no shock sizes; add [irrbb.shocks_bp.{name}]")
        self._changes = group_changes(valued.revaluation, valued.banking, shocks)

    def loss(self, notionals: Floats) -> float:
        """Return the loss in the worst shock, after trades of these notionals."""
        return float(worst_loss(self._after(notionals)[None], self._irrbb).loss[0])

    def solve_within(self, solve: Callable[[Sequence[Constraint]], Solution]) -> Solution:
        """Call `solve` with more and more constraints, until its solution keeps the limit."""
        constraints = self._constraints(np.zeros(len(self._changes) - 1))
        for _ in range(50):
            found = solve(constraints)
            if self.loss(found.notionals) <= self.limit:
                return found
            constraints += self._constraints(found.notionals)
        raise NoSolution(f"the EVE limit of {self.limit:,.0f} cannot be met")

    def _after(self, notionals: Floats) -> Floats:
        """Return the change in value [currency, shock] after trades of these notionals."""
        return np.tensordot(np.append(1, notionals), self._changes, 1)

    def _constraints(self, notionals: Floats) -> list[Constraint]:
        """Return a constraint for each shock.

        The currencies that gain after these trades count with the weight that the rules give to
        gains.
        """
        name, upper_bound = f"the EVE limit of {self.limit:,.0f}", self.limit * (1 - _MARGIN)
        weights = np.where(self._after(notionals) > 0, gain_weight(self._irrbb), 1)
        losses = -np.einsum("ics,cs->si", self._changes, weights)
        return [Constraint(name, upper_bound - row[0], row[1:]) for row in losses]
