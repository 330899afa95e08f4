"""Declare the tables of a date's market, and of the estimates from its history."""

import polars as pl

from .table import Column, Count, Day, Key, Nullable, NullableKey, Number, ResultTable, Text


class ZeroCurveRows(ResultTable, name="zero_curves"):
    """The zero rate and discount factor at each pillar of each curve."""

    curve: Key[Text]
    tenor: Key[Text]
    years: Column[Number]
    zero_rate_pct: Column[Number]
    discount_factor: Column[Number]
    quote_date: Column[Day]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {"no quote is from the future": cls.quote_date.value <= cls.as_of.value}


class CalibrationRows(ResultTable, name="calibrations"):
    """Each quote that a curve was calibrated to, and the quote that the curve implies."""

    curve: Key[Text]
    tenor: Key[Text]
    quote_date: Column[Day]
    end_date: Column[Day]
    quote: Column[Number]
    repriced: Column[Number]
    error_bp: Column[Number]


class VolatilityRows(ResultTable, name="volatilities"):
    """The volatility of each risk factor's daily move."""

    kind: Key[Text]
    curve: Key[Text]
    tenor: NullableKey[Text]
    unit: Column[Text]
    rolling_volatility: Column[Number]
    weighted_volatility: Column[Number]


class ComponentRows(ResultTable, name="factors"):
    """Each curve's principal components."""

    curve: Key[Text]
    factor: Key[Text]
    tenor: Key[Text]
    years: Column[Number]
    loading: Column[Number]
    variance_bp2: Column[Number]
    share_explained_pct: Nullable[Number]


class WindowRows(ResultTable, name="windows"):
    """The window of history that the models used, for each series that has enough of it."""

    kind: Key[Text]
    name: Key[Text]
    from_date: Column[Day]
    to_date: Column[Day]
    days: Column[Count]
    filled_days: Column[Count]
    filled_pct: Column[Number]
    under: Nullable[Text]


class StressedWindowRows(ResultTable, name="stressed_windows"):
    """The window of history that the model `stressed` chose for each of its forecasts."""

    measure: Key[Text]
    horizon_days: Key[Count]
    confidence: Key[Number]
    from_date: Column[Day]
    to_date: Column[Day]
    filled_pct: Column[Number]
