"""Solvency II's interest-rate shocks: the market after the shock `up` or `down`.

The rates of each currency's risk-free curve size the shock. Every other curve of the currency keeps
its spread over that curve.
"""

import numpy as np

from ...schemas.arrays import Floats, Ints
from ..conventions.dates import DAYS_PER_YEAR
from ..conventions.units import BASIS_POINT
from ..market.extrapolation import Extrapolated
from ..market.series import TermStructure
from ..market.snapshot import Market
from ..parameters.parameters import Parameters
from ..parameters.solvency import Factor, Solvency

_DAYS = np.arange(1, 2**16)
"""A shocked curve has a pillar on each day, as floors and minimums bend it between the quotes."""


def solvency_market(market: Market, scenario: str, parameters: Parameters) -> Market:
    """Return the market after a shock. A currency whose risk-free curve is missing has no curve."""
    assert parameters.solvency
    names, shifts, levels = [*parameters.curves], dict[str, Floats](), {}
    for currency in parameters.currencies:
        name = parameters.solvency_curve(currency)
        if curve := name and market.curves[names.index(name)]:
            basic = _less(curve, parameters.solvency.volatility_adjustment_bp.get(currency, 0))
            shifts[currency] = _shocked(basic, scenario, parameters.solvency) - basic.at(_DAYS)
    for number, (spec, curve) in enumerate(
        zip(parameters.curves.values(), market.curves, strict=True)
    ):
        shift = shifts.get(spec.currency)
        levels[number] = (
            None
            if curve is None or shift is None
            else TermStructure(_DAYS, curve.at(_DAYS) + shift)
        )
    return market.with_levels(levels)


def _less(curve: TermStructure, adjustment_bp: float) -> TermStructure:
    """Return a curve with an adjustment taken off the annually compounded rate of each pillar."""
    return _with_rates(curve, np.log(np.exp(curve.values) - adjustment_bp * BASIS_POINT))


def _with_rates(curve: TermStructure, rates: Floats) -> TermStructure:
    """Return a curve with other zero rates at its pillars. An extrapolated one follows them."""
    return curve.shifted(TermStructure(curve.offsets_days, rates - curve.values))


def _shocked(curve: TermStructure, scenario: str, settings: Solvency) -> Floats:
    """Return a risk-free curve's continuously compounded zero rates on `_DAYS` after the shock.

    The rules of 2015 shock each maturity. Those of 2027 shock the liquid rates and the ultimate
    forward rate, extrapolate again, and then apply a floor, which never raises a rate.
    """
    rates = curve.at(_DAYS)
    if settings.rules == "2027" and isinstance(curve, Extrapolated):
        shift = settings.ufr_shift_bp * BASIS_POINT * (1 if scenario == "up" else -1)
        liquid = _stressed(curve.values, curve.offsets_days, scenario, settings)
        shocked = _with_rates(curve.with_ufr_shift(shift), liquid).at(_DAYS)
    else:
        shocked = _stressed(rates, _DAYS, scenario, settings)
    if settings.rules == "2027" and scenario == "down":
        floor = np.log1p(_factor(settings, "floor_pct", _DAYS) / 100)
        return np.maximum(shocked, np.minimum(floor, rates))
    return shocked


def _stressed(rates: Floats, days: Ints, scenario: str, settings: Solvency) -> Floats:
    """Return continuously compounded zero rates after the formula, which takes annual rates r.

    Under the rules of 2015, up is r + max(s r, 1%), and down is r (1 - s) unless r is negative.
    Under those of 2027, up is r (1 + s) + b, and down is r (1 - s) - b.
    """
    annual, is_up = np.expm1(rates), scenario == "up"
    move = annual * _factor(settings, "up_pct" if is_up else "down_pct", days) / 100
    if settings.rules == "2015":
        move = np.maximum(move, settings.min_up_bp * BASIS_POINT if is_up else 0)
    else:
        move += _factor(settings, "up_bp" if is_up else "down_bp", days) * BASIS_POINT
    return np.log1p(annual + move if is_up else annual - move)


def _factor(settings: Solvency, name: Factor, days: Ints) -> Floats:
    """Return a factor at these maturities: linear between those given, and flat beyond them."""
    return np.interp(days / DAYS_PER_YEAR, *settings.factor(name))
