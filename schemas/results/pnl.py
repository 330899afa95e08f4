"""Declare the tables of the P&L that followed a forecast, and of backtests. A gain is positive."""

import polars as pl

from .table import Column, Count, Day, Flag, Key, Nullable, Number, ResultTable, Scope, Text


class HorizonRows(ResultTable, name="horizons"):
    """The horizons whose P&L has been worked out."""

    scope = Scope.HORIZON

    horizon_days: Key[Count]
    end_date: Column[Day]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {"a horizon ends after it begins": cls.end_date.value > cls.as_of.value}


class PnlRows(ResultTable, name="pnl"):
    """Hypothetical and realised P&L."""

    scope = Scope.HORIZON

    desk: Key[Text]
    kind: Key[Text]
    horizon_days: Key[Count]
    end_date: Column[Day]
    pnl: Column[Number]

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        return {"a horizon ends after it begins": cls.end_date.value > cls.as_of.value}


class ModelPnlRows(ResultTable, name="model_pnl"):
    """A day's P&L as the risk factors give it: the risk-theoretical P&L."""

    scope = Scope.HORIZON

    desk: Key[Text]
    end_date: Column[Day]
    pnl: Column[Number]


class PnlSourceRows(ResultTable, name="pnl_sources"):
    """Realised P&L by source."""

    scope = Scope.HORIZON

    desk: Key[Text]
    horizon_days: Key[Count]
    end_date: Column[Day]
    carry: Column[Number]
    level: Column[Number]
    steepness: Column[Number]
    curvature: Column[Number]
    rest_of_curve: Column[Number]
    convexity: Column[Number]
    spread: Column[Number]
    volatility: Column[Number]
    fx: Column[Number]
    unexplained: Column[Number]


class FurtherPnlSourceRows(ResultTable, name="further_pnl_sources"):
    """Realised P&L from each class of risk that has no column among the sources."""

    scope = Scope.HORIZON

    desk: Key[Text]
    horizon_days: Key[Count]
    source: Key[Text]
    end_date: Column[Day]
    pnl: Column[Number]


class PositionPnlRows(ResultTable, name="position_pnl"):
    """Each position's P&L over one day."""

    scope = Scope.HORIZON

    desk: Key[Text]
    position_id: Key[Text]
    end_date: Column[Day]
    hypothetical: Nullable[Number]
    realised: Nullable[Number]


class BeforeTradesRows(ResultTable, name="before_trades"):
    """A date's headline figures without the trades since the computed date before."""

    for_rejected_desk = "null"

    desk: Key[Text]
    previous_as_of: Column[Day]
    previous_desk: Column[Text]
    book_digest: Column[Text]
    pv: Nullable[Number]
    dv01: Nullable[Number]
    zp: Nullable[Number]
    var: Nullable[Number]
    es: Nullable[Number]


class PositionChangeRows(ResultTable, name="position_changes"):
    """The positions that have changed since the computed date before, and their effects."""

    for_rejected_desk = "as given"

    desk: Key[Text]
    position_id: Key[Text]
    change: Key[Text]
    previous_as_of: Column[Day]
    previous_desk: Nullable[Text]
    changed_terms: Nullable[Text]
    pv_change: Nullable[Number]
    dv01_change: Nullable[Number]
    zp_change: Nullable[Number]
    var_change: Nullable[Number]
    es_change: Nullable[Number]


class ReportedPnlRows(ResultTable, name="reported_pnl"):
    """The user's own P&L, by forecast date and horizon."""

    scope = Scope.HISTORY

    end_date: Column[Day]
    desk: Key[Text]
    parent_desk: Nullable[Text]
    is_leaf: Column[Flag]
    horizon_days: Key[Count]
    pnl: Column[Number]


class BacktestRows(ResultTable, name="backtests"):
    """The tests of each series of forecasts against each kind of P&L, over a window."""

    scope = Scope.HISTORY

    is_rolling: Key[Flag]
    from_date: Key[Day]
    to_date: Key[Day]
    desk: Key[Text]
    parent_desk: Nullable[Text]
    is_leaf: Column[Flag]
    measure: Key[Text]
    model: Key[Text]
    horizon_days: Key[Count]
    confidence: Key[Number]
    kind: Key[Text]
    observations: Column[Count]
    missing_days: Column[Count]
    exceptions: Column[Count]
    expected_exceptions: Nullable[Number]
    exception_rate_pct: Nullable[Number]
    kupiec_lr: Nullable[Number]
    kupiec_p: Nullable[Number]
    independence_p: Nullable[Number]
    conditional_coverage_p: Nullable[Number]
    es_ratio: Nullable[Number]
    es_p: Nullable[Number]
    quantile_loss: Nullable[Number]
    model_rank: Nullable[Count]
    zone: Nullable[Text]
    red_windows_pct: Nullable[Number]
    verdict: Column[Text]
    spearman_correlation: Nullable[Number]
    ks_distance: Nullable[Number]
    attribution_zone: Nullable[Text]
    supervisor_exceptions: Nullable[Count]
    supervisor_zone: Nullable[Text]
    supervisor_addend: Nullable[Number]
    supervisor_regime: Nullable[Text]
    frtb_addend: Nullable[Number]
    rate_low_pct: Nullable[Number]
    rate_high_pct: Nullable[Number]
    attribution_days: Nullable[Count]
    supervisor_days: Nullable[Count]
    supervisor_exceptions_975: Nullable[Count]
    desk_test: Nullable[Text]
