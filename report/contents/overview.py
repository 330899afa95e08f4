"""The tables of limits, and of the desks' headline figures with their changes."""

import polars as pl

from ..amounts import digits_to_differ
from ..measure_names import limit_name, measure_name
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Table

_HEADLINES = ("zp", "var", "es", "dv01", "pv")
_NEGLIGIBLE = 0.005


def limits(night: ReportedRun) -> Table:
    """Return the limits: breaches first, and then by falling utilisation."""
    rows = night.frame(
        f"""SELECT * REPLACE (nullif(days_in_breach, 0) AS days_in_breach),
            CASE WHEN is_approved THEN 'yes' END AS approved
        FROM limit_history WHERE as_of = $as_of
        ORDER BY status <> 'breach', utilisation_pct DESC NULLS FIRST, {TREE_ORDER}, line, slice"""
    )
    optional = {"approved": Column("approved", "word"), "reason": Column("why", "prose")}
    names = [limit_name(night, limit) for limit in rows.iter_rows(named=True)]
    digits = [
        max(digits_to_differ(value, bound) for bound in bounds) if status == "breach" else 0
        for status, value, *bounds in rows["status", "value", "limit_value", "lower_limit"].rows()
    ]
    return Table(
        "limits",
        {
            "status": Column("status", "status"),
            **DESK,
            "name": Column("limit_on"),
            "utilisation_pct": Column("utilisation", "pct"),
            "value": Column("figure", "figure"),
            "limit_value": Column("limit", "figure"),
            "lower_limit": Column("lower_limit", "figure"),
            "days_in_breach": Column("days_in_breach", "count"),
            "scale_factor": Column("scale_factor", "number"),
            **{name: column for name, column in optional.items() if rows[name].count()},
        },
        rows.with_columns(
            name=pl.Series(names, dtype=pl.String), more_digits=pl.Series(digits, dtype=pl.Int8)
        ),
    )


def changes(night: ReportedRun) -> Table:
    """Return each desk's headline figures, with their changes and the causes of those."""
    rows = night.frame(
        f"""SELECT * FROM desk_changes WHERE as_of = $as_of
        ORDER BY {TREE_ORDER}, list_position({list(_HEADLINES)}, measure)"""
    )
    model = {"model_change": Column("model", "change")} if _has_model_change(rows) else {}
    return Table(
        "figures_and_changes",
        {
            **DESK,
            "name": Column("measure"),
            "value": Column("today", "amount"),
            "change": Column("change", "change"),
            "position_change": Column("positions", "change"),
            "market_change": Column("market", "change"),
            **model,
        },
        rows.with_columns(name=pl.col("measure").replace({m: measure_name(m) for m in _HEADLINES})),
    )


def _has_model_change(changes: pl.DataFrame) -> bool:
    """Return whether a change of model moved any figure. If not, its column is left out."""
    return (changes["model_change"].abs() > _NEGLIGIBLE).any()


def desks(night: ReportedRun, changes: pl.DataFrame) -> Table:
    """Return one row for each desk, with its headline figures and the changes in ZP and VaR."""
    rows = night.frame(
        f"""WITH days AS (
            SELECT desk, pnl FROM pnl_history
            WHERE end_date = $as_of AND horizon_days = 1 AND kind = 'realised'
        )
        SELECT *, if(is_complete, 'complete', 'incomplete') AS data,
            CASE WHEN is_benchmark THEN 'yes' END AS benchmark
        FROM desk_risk LEFT JOIN days USING (desk) WHERE as_of = $as_of
        ORDER BY is_benchmark, {TREE_ORDER}"""
    )
    columns = {**DESK, "data": Column("data", "status")}
    if rows["is_benchmark"].any():
        columns["benchmark"] = Column("benchmark", "word")
    for measure in ("zp", "var"):
        parts = {"change": "change", "position_change": "positions", "market_change": "market"}
        parts |= {"model_change": "model"} if _has_model_change(changes) else {}
        moves = changes.filter(measure=measure).select(
            "desk", *(pl.col(part).alias(f"{measure}_{part}") for part in parts)
        )
        rows = rows.join(moves, on="desk", how="left", maintain_order="left")
        name = measure_name(measure)
        columns[measure] = Column("named", "amount", {"name": name})
        columns |= {
            f"{measure}_{key}": Column(
                f"named_{parts[key]}", "change", {"name": name}, is_breakdown=True
            )
            for key in parts
        }
    columns |= {
        measure: Column("named", "amount", {"name": measure_name(measure)})
        for measure in _HEADLINES[2:]
    }
    return Table("desks", columns | {"pnl": Column("day_pnl", "change")}, rows)
