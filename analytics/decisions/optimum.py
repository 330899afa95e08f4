"""Maximise expected gain within a ZP limit: Oberman's chance-constrained programme (III.1)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..instruments.registry import INSTRUMENTS
from .candidates import Candidates
from .hedges import LEAST_COST, programme_of
from .programme import Constraint, NoSolution, Objective, Solution
from .shortfall import ShortfallProgramme
from .validation_scenarios import fresh_scenarios

_ATTEMPTS = 4
_MAX_EXCESS = 0.2
"""The most by which ZP on fresh scenarios may exceed the limit, as a fraction of it.

Without this cap, a history of few independent months would give a standard error so large that any
optimum passes.
"""
_ITEMS = ("product", "type", "position_id")


class OptimumConstraints(NamedTuple):
    """The constraints on an optimum besides its ZP limit. Amounts are in the reporting currency."""

    shares_pct: Mapping[str, tuple[float, float]]
    """The lowest and highest share of total assets, by product, type or position id."""
    own_funds: float | None
    """The capital that is available to cover the trades' capital charges."""
    budget: float | None
    """The most that the trades may cost, net of what they raise."""


class Confirmation(NamedTuple):
    """ZP on fresh scenarios, with the standard error of its difference from the fitted ZP."""

    zp: float
    standard_error: float
    is_confirmed: bool


class Optimiser:
    """Maximises the expected gain of trades, net of their costs.

    `positions` has the book's live positions: `product`, `type`, `position_id`, and `notional` in
    the reporting currency. `gains` has the expected gain of each column of `candidates`.
    """

    def __init__(
        self,
        candidates: Candidates,
        gains: Floats,
        positions: pl.DataFrame,
        rules: OptimumConstraints,
        risk: float,
    ) -> None:
        self._candidates = candidates
        self._objective = Objective(
            -gains[1:], candidates.costs + 1e-2 * LEAST_COST * candidates.fx
        )
        is_liability = candidates.column_values(terms.NOTIONAL.name, 1) < 0
        default_bounds = (
            np.where(candidates.is_derivative | is_liability, -np.inf, 0),
            np.where(candidates.is_derivative | ~is_liability, np.inf, 0),
        )
        programme = programme_of(
            candidates, _linear_constraints(candidates, positions, rules), risk, default_bounds
        )
        self._programme = ShortfallProgramme(
            programme, candidates.pnl, candidates.figure.confidence
        )

    def best(self, limit: float, in_lots: bool = True) -> Solution:
        """Return the trades with the greatest gain whose ZP is within the limit."""
        return self._programme.within_zp(self._objective, limit, self._candidates.zp, in_lots)

    def confirmed(self, limit: float) -> tuple[Solution, Confirmation, float]:
        """Return the optimum, its check on fresh scenarios, and the ZP that it was solved for.

        An optimum is overfitted to its scenarios. If fresh ones put its ZP above the limit by more
        than two standard errors or a fifth, it is solved again for a lower ZP, and checked on new
        scenarios.
        """
        aim, solution = limit, self.best(limit)
        check = self._check(solution.notionals, limit, 0)
        for attempt in range(1, _ATTEMPTS):
            if check.is_confirmed:
                break
            lower = self._candidates.zp(solution.notionals) * limit / check.zp
            try:
                solution, aim = self.best(max(lower, 1e-3 * limit)), lower
            except NoSolution:
                break
            check = self._check(solution.notionals, limit, attempt)
        return solution, check, aim

    def _check(self, notionals: Floats, limit: float, attempt: int) -> Confirmation:
        """Check the ZP after these trades on scenarios that they were not fitted to."""
        candidates = self._candidates
        if chosen := candidates.scenarios_after(notionals):
            # The trades may make another window the worst. That has no sampling error to allow for.
            zp = float(candidates.tail_in(chosen, notionals).quantile[0])
            return Confirmation(zp, 0.0, zp <= limit * (1 + 1e-6))
        fresh = candidates.tail_in(
            fresh_scenarios(candidates.scenarios, candidates.figure, attempt), notionals
        )
        fitted_error = np.nan_to_num(candidates.tail(notionals).standard_error)
        zp, error = float(fresh.quantile[0]), float(np.hypot(fitted_error, fresh.standard_error)[0])
        return Confirmation(zp, error, zp <= limit + min(2 * error, _MAX_EXCESS * limit))


def _linear_constraints(
    candidates: Candidates, positions: pl.DataFrame, rules: OptimumConstraints
) -> list[Constraint]:
    """Return the linear constraints for own funds, the budget and the shares of total assets."""
    constraints = []
    if rules.own_funds is not None:
        charges = candidates.column_values("capital_pct", 0) / 100 * candidates.fx
        if not charges.any():
            raise ZinsriskError("own funds are given, but no instrument has a capital_pct")
        constraints.append(
            Constraint(f"own funds of {rules.own_funds:,.0f}", rules.own_funds, 0, charges)
        )
    if rules.budget is not None:
        name = f"the budget of {rules.budget:,.0f}"
        prices = candidates.valued.revaluation.values[1:]
        constraints.append(Constraint(name, rules.budget, prices, candidates.costs))
    side = np.where(candidates.column_values(terms.NOTIONAL.name, 1) < 0, -1, 1)
    derivatives = [name for name, instrument in INSTRUMENTS.items() if instrument.is_derivative]
    is_asset = (terms.NOTIONAL.value > 0) & ~terms.TYPE.value.is_in(derivatives)
    assets = np.append(
        positions.filter(is_asset)[terms.NOTIONAL.name].to_numpy().sum(),
        candidates.fx * (side > 0) * ~candidates.is_derivative,
    )
    for item, (least, most) in rules.shares_pct.items():
        is_item = pl.any_horizontal(pl.col(*_ITEMS).eq_missing(item))
        traded = candidates.rows.select(is_item).to_series().to_numpy()
        stock = positions.filter(is_item)
        if not traded.any() and stock.is_empty():
            raise ZinsriskError(f"a share names {item}, which is no product, type or position_id")
        volume = np.append(
            np.abs(stock[terms.NOTIONAL.name].to_numpy()).sum(), candidates.fx * side * traded
        )
        span = f"{least:g}%" if least == most else f"{least:g}% to {most:g}%"
        name = f"the share of {item} ({span} of total assets)"
        for excess in (volume - most / 100 * assets, least / 100 * assets - volume):
            constraints.append(Constraint(name, -excess[0], excess[1:]))
    return constraints
