"""Declare the tables of a date's value and risk. Money is in the reporting currency."""

import polars as pl

from .table import Column, Count, Day, Flag, Key, Nullable, NullableKey, Number, ResultTable, Text


class DeskRows(ResultTable, name="desks"):
    """The headline figures of each desk."""

    for_rejected_desk = "null"

    desk: Key[Text]
    parent_desk: Nullable[Text]
    is_leaf: Column[Flag]
    pv: Nullable[Number]
    dv01: Nullable[Number]
    cs01: Nullable[Number]
    modified_duration: Nullable[Number]
    duration_gap: Nullable[Number]
    zp: Nullable[Number]
    var: Nullable[Number]
    es: Nullable[Number]
    zp_es: Nullable[Number]
    is_complete: Column[Flag]
    incomplete_reason: Nullable[Text]
    positions_as_of: Column[Day]
    notional: Nullable[Number]
    net_notional: Nullable[Number]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {
            "no position is from the future": cls.positions_as_of.value <= cls.as_of.value,
            "a complete desk has a value": ~cls.is_complete.value | cls.pv.value.is_not_null(),
            "the expected shortfall is at least VaR": cls.es.value + 1e-6 * (1 + cls.es.value.abs())
            >= cls.var.value,
        }


class RiskRows(ResultTable, name="risk"):
    """Every measure of a desk, in every model."""

    for_rejected_desk = "null"

    desk: Key[Text]
    measure: Key[Text]
    model: NullableKey[Text]
    horizon_days: NullableKey[Count]
    confidence: NullableKey[Number]
    value: Nullable[Number]
    standard_error: Nullable[Number]


class PositionRows(ResultTable, name="positions"):
    """The figures of each position."""

    desk: Key[Text]
    position_id: Key[Text]
    file_id: Column[Count]
    line: Column[Count]
    type: Column[Text]
    currency: Column[Text]
    book: Column[Text]
    product: Nullable[Text]
    curve: Column[Text]
    notional: Column[Number]
    maturity_date: Nullable[Day]
    rate_pct: Nullable[Number]
    spread_bp: Column[Number]
    pv: Column[Number]
    accrued: Column[Number]
    dv01: Column[Number]
    cs01: Column[Number]
    ytm_pct: Nullable[Number]
    macaulay_duration: Nullable[Number]
    modified_duration: Nullable[Number]
    convexity: Nullable[Number]
    zp_contribution: Nullable[Number]
    var_contribution: Nullable[Number]
    es_contribution: Nullable[Number]
    is_fixing_estimated: Column[Flag]
    total_zp_contribution: Nullable[Number]
    total_var_contribution: Nullable[Number]
    attribute_names: Nullable[Text]
    attribute_values: Nullable[Text]


class SliceRows(ResultTable, name="slice_figures"):
    """The figures of the positions of a desk that share a value of an attribute."""

    for_rejected_desk = "null"

    desk: Key[Text]
    attribute: Key[Text]
    value: Key[Text]
    positions: Column[Count]
    notional: Nullable[Number]
    pv: Nullable[Number]
    dv01: Nullable[Number]
    cs01: Nullable[Number]
    zp: Nullable[Number]
    var: Nullable[Number]
    es: Nullable[Number]
    zp_contribution: Nullable[Number]
    var_contribution: Nullable[Number]
    is_complete: Column[Flag]
    net_notional: Nullable[Number]
    incomplete_reason: Nullable[Text]


class WorstScenarioRows(ResultTable, name="worst_scenarios"):
    """The scenarios of the headline ZP and VaR in which each desk loses most."""

    desk: Key[Text]
    measure: Key[Text]
    rank: Key[Count]
    scenario_date: Nullable[Day]
    pnl: Column[Number]


class GapRows(ResultTable, name="gaps"):
    """Principal by its next repricing date."""

    desk: Key[Text]
    currency: Key[Text]
    bucket: Key[Text]
    bucket_number: Column[Count]
    assets: Column[Number]
    liabilities: Column[Number]
    gap: Column[Number]
    cumulative_gap: Column[Number]
    banking_assets: Nullable[Number]
    banking_liabilities: Nullable[Number]


class KeyRateRows(ResultTable, name="key_rates"):
    """DV01 to each key rate."""

    desk: Key[Text]
    curve: Key[Text]
    tenor: Key[Text]
    years: Column[Number]
    dv01: Column[Number]
    duration: Nullable[Number]


class ParRateRows(ResultTable, name="par_rates"):
    """DV01 to each quote."""

    desk: Key[Text]
    curve: Key[Text]
    tenor: Key[Text]
    quote: Column[Number]
    dv01: Column[Number]


class ConvexityRows(ResultTable, name="key_rate_convexities"):
    """One triangle of the second derivatives by key rates."""

    desk: Key[Text]
    curve: Key[Text]
    tenor: Key[Text]
    other_curve: Key[Text]
    other_tenor: Key[Text]
    gamma: Column[Number]
    convexity: Nullable[Number]


class FactorDurationRows(ResultTable, name="factor_durations"):
    """DV01 to each principal component."""

    desk: Key[Text]
    curve: Key[Text]
    factor: Key[Text]
    dv01: Column[Number]
    duration: Nullable[Number]


class VegaRows(ResultTable, name="vegas"):
    """The gain from one unit of each quoted volatility."""

    desk: Key[Text]
    volatility: Key[Text]
    tenor: Key[Text]
    underlying: NullableKey[Text]
    vega: Column[Number]


class CurrencyRows(ResultTable, name="currencies"):
    """The figures of the positions in each currency."""

    desk: Key[Text]
    currency: Key[Text]
    fx_rate: Nullable[Number]
    pv: Column[Number]
    dv01: Column[Number]
    fx_delta: Column[Number]
    zp: Nullable[Number]
    var: Nullable[Number]


class ContributionRows(ResultTable, name="contributions"):
    """The contributions of desks, positions and risk factors to a headline figure."""

    desk: Key[Text]
    measure: Key[Text]
    kind: Key[Text]
    name: NullableKey[Text]
    tenor: NullableKey[Text]
    contribution: Column[Number]


class DistributionRows(ResultTable, name="distributions"):
    """The simulated P&L of the headline ZP, in bins."""

    desk: Key[Text]
    pnl_from: Key[Number]
    pnl_to: Column[Number]
    share_pct: Column[Number]


class StressRows(ResultTable, name="stress"):
    """The gain in each stress scenario, or why there is none."""

    for_rejected_desk = "null"

    desk: Key[Text]
    scenario: Key[Text]
    pnl: Nullable[Number]
    spread_pnl: Nullable[Number]
    csrbb_pnl: Nullable[Number]
    reason: Nullable[Text]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {"a missing P&L has a reason": cls.pnl.value.is_null() != cls.reason.value.is_null()}


class ModelGapRows(ResultTable, name="model_gaps"):
    """The risks that ZP and VaR leave out."""

    desk: Key[Text]
    kind: Key[Text]
    series: Key[Text]
    message: Column[Text]
    pv: Column[Number]
    dv01: Column[Number]
    possible_loss: Column[Number]
    is_material: Column[Flag]


class SelfCheckRows(ResultTable, name="self_checks"):
    """The number of positions that each self-check looked at, and how many failed."""

    check_name: Key[Text]
    positions: Column[Count]
    failures: Column[Count]


class LimitRows(ResultTable, name="limit_checks"):
    """Each limit in force, with its figure."""

    for_rejected_desk = "as given"

    desk: Key[Text]
    measure: Key[Text]
    model: NullableKey[Text]
    horizon_days: NullableKey[Count]
    confidence: NullableKey[Number]
    currency: NullableKey[Text]
    curve: NullableKey[Text]
    bucket: NullableKey[Text]
    tenor: NullableKey[Text]
    scenario: NullableKey[Text]
    slice: NullableKey[Text]
    period: NullableKey[Text]
    percent_of: NullableKey[Text]
    value: Nullable[Number]
    limit_value: Nullable[Number]
    lower_limit: Nullable[Number]
    utilisation_pct: Nullable[Number]
    scale_factor: Nullable[Number]
    status: Column[Text]
    file_id: Column[Count]
    line: Column[Count]
    base_value: Nullable[Number]
    warn_pct: Nullable[Number]
    reason: Nullable[Text]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {"ok needs a figure": (cls.status.value != "ok") | cls.value.value.is_not_null()}
