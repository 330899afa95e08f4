"""The tables for insurers and funds: funding, Solvency II's shocks, and relative risk."""

import polars as pl

from ...analytics.parameters.solvency import FACTOR_KEYS
from ..language import say
from ..measure_names import forecast_name
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table

_DATA = "CASE WHEN is_complete THEN NULL ELSE 'incomplete' END AS data"


def funding(night: ReportedRun) -> Table:
    """Return the funding of each desk with assets, and liabilities that bear rate risk.

    A bank's report leaves it out.
    """
    return Table(
        "funding",
        {
            **DESK,
            "data": Column("data", "status"),
            "assets": Column("assets", "amount"),
            "liabilities": Column("liabilities", "amount"),
            "surplus": Column("surplus", "amount"),
            "funding_ratio_pct": Column("funding_ratio", "pct"),
            "asset_dv01": Column("asset_dv01", "amount"),
            "liability_dv01": Column("liability_dv01", "amount"),
            "hedge_ratio_pct": Column("hedge_ratio", "pct"),
        },
        night.frame(
            f"""SELECT *, {_DATA} FROM funding_history
            WHERE as_of = $as_of AND hedge_ratio_pct IS NOT NULL AND assets <> 0 AND NOT $is_bank
            ORDER BY {TREE_ORDER}""",
            is_bank=night.is_bank,
        ),
    )


def solvency(night: ReportedRun) -> Table:
    """Return each desk's change of own funds in the two shocks, and its capital requirement."""
    rows = night.frame(
        f"""SELECT *, scenario AS shock, {_DATA},
            CASE WHEN row_number() OVER worst_first = 1 THEN loss END AS scr_interest
        FROM solvency_history SEMI JOIN (FROM desk_risk WHERE NOT is_benchmark) USING (as_of, desk)
        WHERE as_of = $as_of
        WINDOW worst_first AS (PARTITION BY desk ORDER BY delta_own_funds NULLS FIRST, scenario)
        ORDER BY {TREE_ORDER}, scenario DESC"""
    )
    settings = night.settings.get("solvency", {})
    remarks = [say(f"phrase.solvency_{settings['rules']}")] if settings else []
    if own := [key for key in FACTOR_KEYS if key in settings]:
        remarks.append(say("phrase.own_factors", keys=", ".join(own)))
    return Table(
        "solvency",
        {
            **DESK,
            "data": Column("data", "status"),
            "shock": Column("shock", "word"),
            "delta_assets": Column("delta_assets", "change"),
            "delta_liabilities": Column("delta_liabilities", "change"),
            "delta_own_funds": Column("delta_own_funds", "change"),
            "scr_interest": Column("scr_interest", "amount"),
        },
        rows.with_columns(
            is_sum=pl.col("scr_interest").is_not_null() & (pl.col("desk") == "TOTAL")
        ),
        extra_note="".join(f" {remark}" for remark in remarks),
    )


def relative_risk(night: ReportedRun) -> Table:
    """Return the risk of each desk against its benchmark."""
    return Table(
        "relative_risk",
        {
            **DESK,
            "data": Column("data", "status"),
            "benchmark": Column("benchmark"),
            "active_dv01": Column("active_dv01", "change"),
            "active_duration": Column("active_duration", "number"),
            "tracking_error_pct": Column("tracking_error", "pct"),
            "active_var": Column("active_var", "amount"),
            "var_ratio": Column("var_ratio", "number"),
            "reason": Column("why_there_is_no_figure", "prose"),
        },
        night.frame(
            f"SELECT *, {_DATA} FROM relative_risk WHERE as_of = $as_of ORDER BY {TREE_ORDER}"
        ),
        values={"forecast": forecast_name(int(night.var.horizon_days), night.var.confidence)},
    )
