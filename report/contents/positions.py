"""The tables of positions and slices."""

import polars as pl

from ..measure_names import measure_name
from ..reported_run import ReportedRun
from ..table import DESK, TREE_ORDER, Column, Row, Table, Tables


def positions(night: ReportedRun) -> Table:
    """Return the table of all positions of the date, by desk and id."""
    attributes: list[str] = night.settings.get("attributes", [])
    own = "".join(
        f", map_values(attributes)[{n}] AS attribute_{n}" for n, _ in enumerate(attributes, 1)
    )
    rows = night.frame(
        f"""SELECT desk, position_id, type, product, currency, notional, maturity_date,
            round(rate_pct, 6) AS rate_pct, round(pv, 2) AS pv, round(dv01, 4) AS dv01,
            round(modified_duration, 4) AS modified_duration,
            round(zp_contribution, 2) AS zp_contribution {own}
        FROM position_risk WHERE as_of = $as_of ORDER BY desk, position_id"""
    )
    columns = {
        **DESK,
        "position_id": Column("position"),
        "type": Column("type"),
        "product": Column("product"),
        "currency": Column("currency"),
        "notional": Column("notional", "figure"),
        "maturity_date": Column("maturity", "date"),
        "rate_pct": Column("rate", "pct"),
        "pv": Column("pv", "amount"),
        "dv01": Column("dv01", "amount"),
        "modified_duration": Column("modified_duration", "number"),
        "zp_contribution": Column("adds_to_zp", "change"),
    }
    for number, name in enumerate(attributes, 1):
        columns[f"attribute_{number}"] = Column("named", "text", {"name": name})
    return Table("positions", columns, rows)


def changed_positions(night: ReportedRun) -> Table:
    """Return the positions that have changed since the date before, the largest effect first."""
    rows = night.frame(
        f"""FROM position_changes WHERE as_of = $as_of
        ORDER BY {TREE_ORDER}, abs(zp_change) DESC, abs(dv01_change) DESC, position_id"""
    )
    columns = {
        **DESK,
        "position_id": Column("position"),
        "change": Column("change", "word"),
        "changed_terms": Column("changed_columns"),
    }
    for measure in ("pv", "dv01", "zp", "var"):
        columns[f"{measure}_change"] = Column(
            "named_change", "change", {"name": measure_name(measure)}
        )
    return Table("changed_positions", columns, rows)


def largest_changes(tables: Tables, desk: Row) -> pl.DataFrame:
    """Return the changed positions of a desk and those below it, the largest effect on ZP first."""
    table, name = tables["changed_positions"], desk["desk"]
    if desk["is_leaf"]:
        return table.for_desk(name)
    if name == "TOTAL":
        rows = table.rows.join(tables["desks"].rows.filter("is_benchmark"), "desk", "anti")
    else:
        rows = table.rows.filter((pl.col("desk") + "/").str.starts_with(f"{name}/"))
    sizes = [-pl.col(effect).abs() for effect in ("zp_change", "dv01_change")]
    return rows.sort(*sizes, "desk", "position_id", nulls_last=True)


def slices(night: ReportedRun) -> Table:
    """Return the slices of each desk and attribute, the largest ZP first."""
    rows = night.frame(
        f"""SELECT *, if(is_complete, 'complete', 'incomplete') AS data FROM slice_risk
        WHERE as_of = $as_of ORDER BY {TREE_ORDER}, attribute, zp DESC, value"""
    )
    columns = {
        **DESK,
        "slice": Column("slice"),
        "data": Column("data", "status"),
        "positions": Column("positions", "count"),
    }
    for measure in ("notional", "pv", "dv01", "cs01", "zp", "var", "es"):
        columns[measure] = Column("named", "amount", {"name": measure_name(measure)})
    columns["zp_contribution"] = Column("adds_to_zp", "change")
    return Table(
        "slices", columns, rows.with_columns(slice=pl.format("{}={}", "attribute", "value"))
    )
