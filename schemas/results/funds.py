"""Declare the tables for insurers and funds. Money is in the reporting currency."""

import polars as pl

from .table import Column, Key, Nullable, Number, ResultTable, Text


class FundingRows(ResultTable, name="funding"):
    """Each desk's assets against its liabilities. Derivatives count among the assets."""

    desk: Key[Text]
    assets: Column[Number]
    liabilities: Column[Number]
    asset_dv01: Column[Number]
    liability_dv01: Column[Number]
    funding_ratio_pct: Nullable[Number]
    hedge_ratio_pct: Nullable[Number]


class SolvencyRows(ResultTable, name="solvency"):
    """The change of each desk's balance sheet in Solvency II's interest-rate shocks."""

    desk: Key[Text]
    scenario: Key[Text]
    rules: Column[Text]
    delta_assets: Nullable[Number]
    delta_liabilities: Nullable[Number]
    delta_own_funds: Nullable[Number]
    loss: Nullable[Number]


class RelativeRows(ResultTable, name="relative_figures"):
    """Each desk's risk against its benchmark, or why there is no such figure."""

    for_rejected_desk = "null"

    desk: Key[Text]
    benchmark: Column[Text]
    benchmark_scale: Nullable[Number]
    active_dv01: Nullable[Number]
    active_duration: Nullable[Number]
    tracking_error_pct: Nullable[Number]
    active_var: Nullable[Number]
    var_ratio: Nullable[Number]
    reason: Nullable[Text]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        has_both = cls.active_dv01.value.is_not_null() & cls.var_ratio.value.is_not_null()
        return {"a missing figure has a reason": has_both | cls.reason.value.is_not_null()}
