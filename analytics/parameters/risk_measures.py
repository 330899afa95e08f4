"""The forecasts that the settings ask for."""

from typing import NamedTuple

from .parameters import Parameters


class RiskMeasure(NamedTuple):
    """The identity of one forecast. `measure` is "zp" or "var"."""

    measure: str
    model: str
    horizon_days: int
    confidence: float


def risk_measures(parameters: Parameters, measure: str) -> list[RiskMeasure]:
    """Return all forecasts of "zp" or "var" that the settings ask for, the headline first."""
    wanted = parameters.zp if measure == "zp" else parameters.var
    return [
        RiskMeasure(measure, model, horizon_days, confidence)
        for model in wanted.models
        for horizon_days in wanted.horizons_days
        for confidence in wanted.confidences
    ]


def headline(parameters: Parameters, measure: str) -> RiskMeasure:
    """Return the "zp" or "var" forecast that the summary and the limits show by default."""
    return risk_measures(parameters, measure)[0]


def pnl_horizons(parameters: Parameters) -> list[int]:
    """Return the horizons of P&L in business days: one day, and those of the forecasts."""
    return sorted({1, *parameters.zp.horizons_days, *parameters.var.horizons_days})
