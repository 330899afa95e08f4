"""Oberman's chance-constrained programme (III.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas import terms
from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..instruments.registry import INSTRUMENTS
from .candidates import Choices
from .hedges import LEAST_COST, programme_of
from .programme import Demand, Goal, NoSolution
from .shortfall import ShortfallProgramme, Solution
from .validation_scenarios import fresh_scenarios

_ATTEMPTS = 4
_MOST_EXCESS = 0.2
"""Of the limit. A past of few independent months has an error so wide that it excuses anything."""
_ITEMS = ("product", "type", "position_id")


@dataclass(frozen=True)
class Constraints:
    """Beside the ZP limit. Money is in the reporting currency."""

    shares_pct: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For a product, a type or a position: its least and greatest share of total assets."""
    own_funds: float | None = None
    """What is free to cover the trades' capital charges."""
    budget: float | None = None
    """The most that the trades may cost, net of what they raise."""


class Confirmation(NamedTuple):
    """ZP on fresh scenarios, and the standard error of its distance from the fitted one."""

    zp: float
    standard_error: float
    is_confirmed: bool


class Optimiser:
    """Maximises the expected gain of trades, net of their costs.

    `held` has the book's live positions: `product`, `type`, `position_id`, and `notional` in the
    reporting currency. `gains` are by column of `choices`.
    """

    def __init__(
        self, choices: Choices, gains: Floats, held: pl.DataFrame, given: Constraints, risk: float
    ) -> None:
        self._choices = choices
        self._goal = Goal(-gains[1:], choices.costs + 1e-2 * LEAST_COST * choices.fx)
        is_liability = choices.given(terms.NOTIONAL.name, 1) < 0
        usual = (
            np.where(choices.is_derivative | is_liability, -np.inf, 0),
            np.where(choices.is_derivative | ~is_liability, np.inf, 0),
        )
        programme = programme_of(choices, _demands(choices, held, given), risk, usual)
        self._programme = ShortfallProgramme(programme, choices.pnl, choices.figure.confidence)

    def best(self, limit: float, in_lots: bool = True) -> Solution:
        return self._programme.within_zp(self._goal, limit, self._choices.zp, in_lots)

    def confirmed(self, limit: float) -> tuple[Solution, Confirmation, float]:
        """The optimum, its check on fresh scenarios, and the ZP that was aimed at.

        An optimum leans on the luck of its scenarios. If fresh ones put its ZP above the limit
        by more than two standard errors or a fifth, it is found again for a lower ZP, and checked
        on others.
        """
        aim, solution = limit, self.best(limit)
        check = self._check(solution.notionals, limit, 0)
        for attempt in range(1, _ATTEMPTS):
            if check.is_confirmed:
                break
            lower = self._choices.zp(solution.notionals) * limit / check.zp
            try:
                solution, aim = self.best(max(lower, 1e-3 * limit)), lower
            except NoSolution:
                break
            check = self._check(solution.notionals, limit, attempt)
        return solution, check, aim

    def _check(self, notionals: Floats, limit: float, attempt: int) -> Confirmation:
        choices = self._choices
        if chosen := choices.scenarios_after(notionals):
            # The trades may make another window the worst, and that is no matter of chance.
            zp = float(choices.tail_in(chosen, notionals).quantile[0])
            return Confirmation(zp, 0.0, zp <= limit * (1 + 1e-6))
        fresh = choices.tail_in(
            fresh_scenarios(choices.scenarios, choices.figure, attempt), notionals
        )
        fitted_error = np.nan_to_num(choices.tail(notionals).standard_error)
        zp, error = float(fresh.quantile[0]), float(np.hypot(fitted_error, fresh.standard_error)[0])
        return Confirmation(zp, error, zp <= limit + min(2 * error, _MOST_EXCESS * limit))


def _demands(choices: Choices, held: pl.DataFrame, given: Constraints) -> list[Demand]:
    demands = []
    if given.own_funds is not None:
        charges = choices.given("capital_pct", 0) / 100 * choices.fx
        if not charges.any():
            raise ZinsriskError("own funds are given, but no instrument has a capital_pct")
        demands.append(Demand(f"own funds of {given.own_funds:,.0f}", given.own_funds, 0, charges))
    if given.budget is not None:
        name, prices = f"the budget of {given.budget:,.0f}", choices.valued.revaluation.values[1:]
        demands.append(Demand(name, given.budget, prices, choices.costs))
    side = np.where(choices.given(terms.NOTIONAL.name, 1) < 0, -1, 1)
    derivatives = [name for name, instrument in INSTRUMENTS.items() if instrument.is_derivative]
    is_asset = (terms.NOTIONAL.value > 0) & ~terms.TYPE.value.is_in(derivatives)
    assets = np.append(
        held.filter(is_asset)[terms.NOTIONAL.name].to_numpy().sum(),
        choices.fx * (side > 0) * ~choices.is_derivative,
    )
    for item, (least, most) in given.shares_pct.items():
        is_item = pl.any_horizontal(pl.col(*_ITEMS).eq_missing(item))
        traded, stock = choices.rows.select(is_item).to_series().to_numpy(), held.filter(is_item)
        if not traded.any() and stock.is_empty():
            raise ZinsriskError(f"a share names {item}, which is no product, type or position_id")
        volume = np.append(
            np.abs(stock[terms.NOTIONAL.name].to_numpy()).sum(), choices.fx * side * traded
        )
        span = f"{least:g}%" if least == most else f"{least:g}% to {most:g}%"
        name = f"the share of {item} ({span} of total assets)"
        for excess in (volume - most / 100 * assets, least / 100 * assets - volume):
            demands.append(Demand(name, -excess[0], excess[1:]))
    return demands
