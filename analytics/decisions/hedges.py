"""Find hedges by key rates, by factors and for the least risk (Feger and Marek, 4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..conventions.units import BASIS_POINT
from ..scenarios.estimation import factor_names
from .candidates import Candidates
from .programme import Constraint, Maxima, Objective, Programme, Solution
from .shortfall import ShortfallProgramme

Method = Literal["key-rates", "factors", "risk"]
LEAST_COST = 1e-7
"""A tiny cost per unit of notional, so that the smaller of two equally good hedges is chosen."""
_SIZE_WEIGHT = 0.005
"""The penalty on a trade's own exposure, without which large trades would offset each other."""
_PARALLEL_WEIGHT = 4


class Exposures(NamedTuple):
    """The exposures that a hedge should remove.

    The curves of a currency count as moving together.
    """

    currencies: list[str]
    names: list[str]
    dv01: Floats
    """The DV01s [exposure, column], with the book in column 0."""
    weights: Floats


def programme_of(
    candidates: Candidates,
    constraints: Sequence[Constraint],
    risk: float = 0,
    default_bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> Programme:
    """Return the linear programme over the instruments' notionals, with their bounds and lots.

    `default_bounds` apply where the file gives none. The programme is scaled to the book's
    sensitivity, or to a ZP of `risk` if that needs larger trades.
    """
    lowest = candidates.column_values("min_notional", np.nan)
    highest = candidates.column_values("max_notional", np.nan)
    # If one bound lies beyond the opposite default bound, that default is dropped.
    default_lowest = np.where(highest < default_bounds[0], -np.inf, default_bounds[0])
    default_highest = np.where(lowest > default_bounds[1], np.inf, default_bounds[1])
    lowest = np.where(np.isnan(lowest), default_lowest, lowest)
    highest = np.where(np.isnan(highest), default_highest, highest)
    slopes = np.abs(candidates.valued.revaluation.delta).sum(axis=1)
    # For scaling, ZP is taken to be the loss from a move of about 50 bp.
    typical = max(slopes[0], 200 * risk) / (np.max(slopes[1:] / candidates.fx) or 1) or 1
    lots = candidates.column_values("lot_size", 0)
    return Programme.of(
        candidates.names, (lowest, highest), lots, typical / candidates.fx, constraints
    )


def exposures_of(candidates: Candidates, by_factors: bool) -> Exposures:
    """Return the exposures to hedge, with their weights.

    They are the key rate DV01s and their sum, which has the highest weight; or, with `by_factors`,
    the factor DV01s, weighted by volatility.
    """
    shown, rows = candidates.valued.revaluation.on_key_rates, []
    factors = shown.market.factors
    by_curve = -BASIS_POINT * factors.by_curve(shown.delta)
    for reference in np.unique(factors.reference):
        dv01 = by_curve[:, factors.reference == reference].sum(axis=1).T
        if not dv01.any():
            continue
        if not by_factors:
            names, weights = (*factors.key_rates, "parallel"), [*[1] * len(dv01), _PARALLEL_WEIGHT]
            dv01 = np.vstack([dv01, dv01.sum(axis=0)])
        elif components := candidates.estimates.components.get(reference):
            names, dv01 = factor_names(len(components.loadings)), components.loadings @ dv01
            weights = np.maximum(np.sqrt(components.variances) / BASIS_POINT, 1e-3)
        else:
            raise ZinsriskError(
                f"{factors.curves[reference]} has too little history for factors; use key-rates"
            )
        currency = factors.currencies[factors.curve_currency[reference]]
        rows += [(currency, *row) for row in zip(names, dv01, weights, strict=True)]
    if not rows:
        raise ZinsriskError("neither the desk nor any instrument depends on a rate")
    currencies, names, dv01, weights = zip(*rows, strict=True)
    return Exposures(list(currencies), list(names), np.array(dv01), np.array(weights))


def find_hedge(
    candidates: Candidates,
    method: Method,
    max_cost: float | None,
    zp_limit: float | None,
    extra_constraints: Sequence[Constraint] = (),
) -> Solution:
    """Return the hedge that removes the most exposure or risk, depending on `method`.

    A hedge by risk with a `zp_limit` or `extra_constraints` is instead the cheapest that meets
    them.
    """
    constraints = list(extra_constraints)
    if max_cost is not None:
        constraints.append(
            Constraint(f"the cost limit of {max_cost:,.0f}", max_cost, 0, candidates.costs)
        )
    programme = programme_of(candidates, constraints)
    costs = candidates.costs + LEAST_COST * candidates.fx
    if method != "risk":
        return _minimise_exposures(programme, exposures_of(candidates, method == "factors"), costs)
    if extra_constraints and zp_limit is None:
        solve = partial(programme.solve, Objective(absolute=costs), None)
        notionals = solve()
        assert notionals is not None  # `Programme.of` has checked feasibility.
        return programme.in_lots(notionals, solve)
    risk = ShortfallProgramme(programme, candidates.pnl, candidates.figure.confidence)
    if zp_limit is None:
        return risk.least_risk(costs)
    return risk.within_zp(Objective(absolute=costs), zp_limit, candidates.zp)


def _minimise_exposures(programme: Programme, exposures: Exposures, costs: Floats) -> Solution:
    """Return the cheapest of the hedges that minimise the weighted sum of absolute exposures."""
    rows = exposures.dv01 * exposures.weights[:, None]
    both = np.vstack([rows, -rows])
    maxima = Maxima(np.tile(np.arange(len(rows)), 2), both[:, 0], both[:, 1:])

    sizes = np.abs(rows[:, 1:]).sum(axis=0)

    def cheapest(near: Floats | None) -> Floats:
        closest = programme.solve(Objective(absolute=_SIZE_WEIGHT * sizes, weight=1), maxima, near)
        if closest is None:
            raise programme.lot_size_error()
        left = np.abs(rows @ np.append(1, closest)).sum() + 1e-9 * np.abs(rows[:, 0]).sum()
        no_larger = Constraint("size", 1.5 * sizes @ np.abs(closest), 0, sizes)
        bounded = replace(programme, constraints=[*programme.constraints, no_larger])
        cheaper = bounded.solve(Objective(absolute=costs, upper_bound=left), maxima, near)
        return closest if cheaper is None else cheaper

    notionals = cheapest(None)
    programme.check_bounded(notionals)
    return programme.in_lots(notionals, cheapest)
