"""Stress scenarios: the market after a move that the user defines."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...schemas.errors import ZinsriskError
from ...schemas.messages.message import Message
from ...schemas.tenors import MAX_YEARS
from ..conventions.dates import DAYS_PER_YEAR, tenor_offsets, to_date, to_day
from ..conventions.units import BASIS_POINT
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..parameters.banking import Scenario
from ..parameters.parameters import Parameters
from .estimation import FACTOR_NAMES, Estimates

DEFAULT_SCENARIOS = {
    "up_100bp": Scenario(parallel_bp=100),
    "down_100bp": Scenario(parallel_bp=-100),
}
"""The stress scenarios that are shown if the settings define none."""


def shocked_market(market: Market, scenario: Scenario, parameters: Parameters) -> Market:
    """Return the market after the scenario's move, with no time passing.

    A series that lacks the history for the move is missing in the result, so that whatever
    depends on it has no value. A replay that cannot be made at all raises `ZinsriskError`.
    """
    specs, (*_, scenario) = parameters.curves, scenario.stages().values()
    if unknown := set(scenario.curves) - set(specs):
        raise ZinsriskError(f"{min(unknown)} is none of the curves {', '.join(specs)}")
    shift = TermStructure.flat(scenario.parallel_bp * BASIS_POINT)
    if scenario.tenors_bp:
        offsets = tenor_offsets(market.today, tuple(scenario.tenors_bp))
        offsets, first = np.unique(offsets, return_index=True)
        moves = np.array([*scenario.tenors_bp.values()])[first] * BASIS_POINT
        shift = shift.shifted(TermStructure(offsets, moves))
    by_factor = _factor_shifts(market, scenario, parameters)
    shocked = _replayed(market, scenario)
    curves = list(shocked.curves)
    for number, (name, spec) in enumerate(specs.items()):
        curve = curves[number]
        nominal = parameters.reference_curve(spec.currency) if spec.is_real else None
        if curve and spec.is_real and scenario.breakeven_bp:
            curve = curve.shifted(TermStructure.flat(-scenario.breakeven_bp * BASIS_POINT))
        if curve and (not scenario.curves or {name, spec.base or nominal} & set(scenario.curves)):
            curve = curve.shifted(shift)
            if scenario.factors_sd:
                more = by_factor.get(market.factors.reference[number])
                curve = more and curve.shifted(more)
        curves[number] = curve
    shocked = shocked.with_levels(dict(enumerate(curves)))
    return replace(shocked, spread_shift=scenario.spread_bp * BASIS_POINT)


def extrapolation_failure(shocked: Market) -> Message | None:
    """Return why a shocked market lacks long discount factors, if a curve's are negative."""
    for number, zero in shocked.extrapolated.items():
        if np.isnan(zero.at(np.array([MAX_YEARS * DAYS_PER_YEAR]))).any():
            return Message("stress_breaks_extrapolation", curve=shocked.factors.curves[number])
    return None


def _replayed(market: Market, scenario: Scenario) -> Market:
    """Return the market after the scenario's historical move, if it names two dates."""
    if scenario.from_date is None or scenario.to_date is None:
        return market
    history, days = market.history, (to_day(scenario.from_date), to_day(scenario.to_date))
    for day in days:
        if day > min(market.today, market.known_until):
            raise ZinsriskError(Message("stress_date_in_future", day=to_date(day)))
        if all(curve.series.quoted_on(day) is None for curve in history.curves):
            raise ZinsriskError(Message("stress_date_unquoted", day=to_date(day)))
    return market.moved(*days)


def _factor_shifts(
    market: Market, scenario: Scenario, parameters: Parameters
) -> dict[int, TermStructure]:
    """Return each curve's shift from the scenario's principal components, by curve number.

    It is the sum over the components of size x sqrt(horizon x daily variance) x loadings.
    """
    if not scenario.factors_sd:
        return {}
    sizes = {FACTOR_NAMES.index(name): size for name, size in scenario.factors_sd.items()}
    horizon_days, shifts = parameters.zp.horizon_days, {}
    for curve, (loadings, variances, _) in Estimates(market, parameters).components.items():
        if max(sizes) >= len(loadings):
            name = FACTOR_NAMES[max(sizes)]
            raise ZinsriskError(Message("stress_factor_not_estimated", factor=name))
        rows = list(sizes)
        moves = np.sqrt(horizon_days * variances[rows]) * list(sizes.values()) @ loadings[rows]
        shifts[curve] = TermStructure(market.key_offsets, moves)
    return shifts


def shocked_markets(
    market: Market, scenarios: Mapping[str, Scenario], parameters: Parameters
) -> tuple[dict[str, Market], dict[str, str]]:
    """Return the market of each scenario that this date allows, and a reason for each other."""
    markets, reasons = {}, {}
    for name, scenario in scenarios.items():
        try:
            markets[name] = shocked_market(market, scenario, parameters)
        except ZinsriskError as error:
            reasons[name] = error.args[0]  # `str(error)` would lose the message's code.
    return markets, reasons
