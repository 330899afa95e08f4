"""Hedges by key rates, by factors and for least risk (Feger and Marek, 4)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.errors import ZinsriskError
from ..conventions.units import BASIS_POINT
from ..scenarios.estimation import factor_names
from .candidates import Choices
from .programme import Demand, Goal, Maxima, Programme
from .shortfall import ShortfallProgramme, Solution

Method = Literal["key-rates", "factors", "risk"]
LEAST_COST = 1e-7
"""Per unit of notional, so that of two hedges that are alike the smaller is taken."""
_SIZE_WEIGHT = 0.005
"""A trade must remove this share of its own exposure, or large ones would offset each other."""
_PARALLEL_WEIGHT = 4


class Exposures(NamedTuple):
    """What a hedge is to remove, by currency: all its curves count as moving together."""

    currencies: list[str]
    names: list[str]
    dv01: Floats
    """[exposure, column]."""
    weights: Floats


def programme_of(
    choices: Choices,
    demands: Sequence[Demand],
    risk: float = 0,
    usual: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> Programme:
    """The instruments' bounds, `usual` ones where none are given, scaled to a ZP of `risk`."""
    lowest, highest = choices.given("min_notional", np.nan), choices.given("max_notional", np.nan)
    # A bound that is given on the unusual side opens that side.
    lowest, highest = (
        np.where(np.isnan(lowest), np.where(highest < usual[0], -np.inf, usual[0]), lowest),
        np.where(np.isnan(highest), np.where(lowest > usual[1], np.inf, usual[1]), highest),
    )
    slopes = np.abs(choices.valued.revaluation.delta).sum(axis=1)
    # A ZP is what some 50 bp lose.
    typical = max(slopes[0], 200 * risk) / (np.max(slopes[1:] / choices.fx) or 1) or 1
    lots = choices.given("lot_size", 0)
    return Programme.of(choices.names, (lowest, highest), lots, typical / choices.fx, demands)


def exposures_of(choices: Choices, by_factors: bool) -> Exposures:
    """Key rate DV01s with their sum, which weighs most; or factor DV01s, weighted by volatility."""
    shown, rows = choices.valued.revaluation.on_key_rates, []
    factors = shown.market.factors
    by_curve = -BASIS_POINT * factors.by_curve(shown.delta)
    for reference in np.unique(factors.reference):
        dv01 = by_curve[:, factors.reference == reference].sum(axis=1).T
        if not dv01.any():
            continue
        if not by_factors:
            names, weights = (*factors.key_rates, "parallel"), [*[1] * len(dv01), _PARALLEL_WEIGHT]
            dv01 = np.vstack([dv01, dv01.sum(axis=0)])
        elif components := choices.estimates.components.get(reference):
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
    choices: Choices,
    method: Method,
    max_cost: float | None,
    zp_limit: float | None,
    further: Sequence[Demand] = (),
) -> Solution:
    """With `zp_limit` or `further` demands, the cheapest hedge by risk that keeps them."""
    demands = list(further)
    if max_cost is not None:
        demands.append(Demand(f"the cost limit of {max_cost:,.0f}", max_cost, 0, choices.costs))
    programme, costs = programme_of(choices, demands), choices.costs + LEAST_COST * choices.fx
    if method != "risk":
        return _remove(programme, exposures_of(choices, method == "factors"), costs)
    if further and zp_limit is None:
        notionals = programme.solve(Goal(absolute=costs))
        assert notionals is not None  # The programme's own demands can be met.
        binding = programme.binding(notionals)
        if (
            programme.lots.any()
            and (notionals := programme.solve(Goal(absolute=costs), near=notionals)) is None
        ):
            raise programme.no_lots()
        return Solution(notionals, binding)
    risk = ShortfallProgramme(programme, choices.pnl, choices.figure.confidence)
    if zp_limit is None:
        return risk.least_risk(costs)
    return risk.within_zp(Goal(absolute=costs), zp_limit, choices.zp)


def _remove(programme: Programme, exposures: Exposures, costs: Floats) -> Solution:
    """The least weighted sum of absolute exposures; of the hedges that leave it, the cheapest."""
    rows = exposures.dv01 * exposures.weights[:, None]
    both = np.vstack([rows, -rows])
    maxima = Maxima(np.tile(np.arange(len(rows)), 2), both[:, 0], both[:, 1:])

    sizes = np.abs(rows[:, 1:]).sum(axis=0)

    def cheapest(near: Floats | None) -> Floats:
        closest = programme.solve(Goal(absolute=_SIZE_WEIGHT * sizes, weight=1), maxima, near)
        if closest is None:
            raise programme.no_lots()
        left = np.abs(rows @ np.append(1, closest)).sum() + 1e-9 * np.abs(rows[:, 0]).sum()
        no_larger = Demand("size", 1.5 * sizes @ np.abs(closest), 0, sizes)
        bounded = replace(programme, demands=[*programme.demands, no_larger])
        cheaper = bounded.solve(Goal(absolute=costs, most=left), maxima, near)
        return closest if cheaper is None else cheaper

    notionals = cheapest(None)
    programme.refuse_endless(notionals)
    binding = programme.binding(notionals)
    return Solution(cheapest(notionals) if programme.lots.any() else notionals, binding)
