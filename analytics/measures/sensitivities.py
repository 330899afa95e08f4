"""Compute the key rate, factor, volatility and FX sensitivities of desks (Feger and Marek)."""

from typing import NamedTuple

import numpy as np

from ...schemas.arrays import Floats
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import ConvexityRows, FactorDurationRows, KeyRateRows, VegaRows
from ...schemas.results.table import texts
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..numerics.ratios import ratio
from ..numerics.sums import dense_columns
from ..pricing.priced_portfolio import PricedPortfolio
from ..scenarios.estimation import Estimates, factor_names
from .durations import NEGLIGIBLE_SHARE
from .position_statistics import PortfolioWithFigures


class Sensitivities(NamedTuple):
    """Each desk's value, and its sensitivity to a parallel move of all zero rates."""

    pv: Floats
    dv01: Floats
    effective_duration: Floats
    effective_convexity: Floats


def _divisible_values(valued: PortfolioWithFigures) -> Floats:
    """Return each desk's value, or NaN where it is too near zero to divide by."""
    to_desks = valued.groups.to_desks
    gross = valued.money.gross.sum(axis=1) @ to_desks
    return 1 / ratio(1, valued.revaluation.values @ to_desks, NEGLIGIBLE_SHARE * gross)


def desk_sensitivities(valued: PortfolioWithFigures) -> Sensitivities:
    """Return each desk's sensitivities. Money is in the reporting currency, durations in years."""
    revaluation, to_desks = valued.revaluation.on_key_rates, valued.groups.to_desks
    value, dv01 = _divisible_values(valued), revaluation.dv01 @ to_desks
    curvature = revaluation.gamma.total_below(revaluation.market.factors.rates.stop) @ to_desks
    pv = revaluation.values @ to_desks
    return Sensitivities(pv, dv01, dv01 / BASIS_POINT / value, curvature / value)


def add_key_rates(results: Results, valued: PortfolioWithFigures, estimates: Estimates) -> None:
    """Add each desk's key rate DV01s, key rate convexities and factor durations.

    A factor duration is the sum of the key rate durations times the factor's loadings.
    """
    shown = valued.revaluation.on_key_rates
    factors, groups, today = shown.market.factors, valued.groups, valued.market.today
    desks, value = groups.desks.names[:, None, None], _divisible_values(valued)[:, None, None]
    slope = -factors.by_curve(groups.to_desks.T @ shown.delta)
    is_held = np.abs(slope).sum(axis=2, keepdims=True) > 0
    rows = KeyRateRows(
        as_of=today,
        desk=desks,
        curve=texts(factors.curves)[:, None],
        tenor=texts(factors.key_rates),
        years=valued.market.key_offsets / DAYS_PER_YEAR,
        dv01=slope * BASIS_POINT,
        duration=slope / value,
    )
    results.add(rows, where=is_held)
    _add_convexities(results, valued, value[:, 0, 0])
    for curve, components in estimates.components.items():
        along = slope[:, curve] @ components.loadings.T
        by_factor = FactorDurationRows(
            as_of=today,
            desk=desks[:, 0],
            curve=factors.curves[curve],
            factor=factor_names(len(components.loadings)),
            dv01=along * BASIS_POINT,
            duration=along / value[:, 0],
        )
        results.add(by_factor, where=is_held[:, curve])


def _add_convexities(results: Results, priced: PricedPortfolio, value: Floats) -> None:
    """Add the upper triangle of each desk's matrix of second derivatives by key rates."""
    shown = priced.revaluation.on_key_rates
    factors, gamma, entries = shown.market.factors, shown.gamma, []
    for number, weights in enumerate(dense_columns(priced.groups.to_desks)):
        exposed = gamma.factors_of(weights)
        rates = np.searchsorted(exposed, factors.rates.stop)
        matrix = gamma.summed(weights, exposed)[:rates, :rates]
        cells = np.nonzero(np.triu(matrix))
        entries.append(
            (np.full(len(cells[0]), number), exposed[cells[0]], exposed[cells[1]], matrix[cells])
        )
    desk, row, column, second = map(np.concatenate, zip(*entries, strict=True))
    rows = ConvexityRows(
        as_of=priced.market.today,
        desk=priced.groups.desks.names[desk],
        curve=factors.name[row],
        tenor=factors.tenor[row],
        other_curve=factors.name[column],
        other_tenor=factors.tenor[column],
        gamma=second * BASIS_POINT**2,
        convexity=second / value[desk],
    )
    results.add(rows)


def add_vegas(results: Results, priced: PricedPortfolio) -> None:
    """Add each desk's gain from a rise of one unit in each quoted volatility that it depends on."""
    if priced.ladder.pricers:
        shown, groups = priced.revaluation.on_key_rates, priced.groups
        factors, vega = shown.market.factors, groups.to_desks.T @ shown.vega()
        axes = [(tenor or "").partition("x")[::2] for tenor in factors.tenor]
        rows = VegaRows(
            as_of=priced.market.today,
            desk=groups.desks.names[:, None],
            volatility=factors.name,
            tenor=texts(tenor for tenor, _ in axes),
            underlying=texts(underlying or None for _, underlying in axes),
            vega=vega,
        )
        results.add(rows, where=vega != 0)
