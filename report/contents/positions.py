"""The positions, for the workbook."""

from ..reported_run import Night
from ..table import DESK, Column, Table, Tables

SHEET_ROWS = 1_048_575
"""What a sheet holds below its headings."""


def tables(night: Night) -> Tables:
    """Of more than a sheet holds, those with the largest DV01."""
    [(count,)] = night.frame("SELECT count(*) FROM position_risk WHERE as_of = $as_of").rows()
    largest = f"ORDER BY abs(dv01) DESC LIMIT {SHEET_ROWS}" if count > SHEET_ROWS else ""
    rows = night.frame(
        f"""FROM (SELECT desk, position_id, type, product, currency, notional, maturity_date,
            round(rate_pct, 6) AS rate_pct, round(pv, 2) AS pv, round(dv01, 4) AS dv01,
            round(modified_duration, 4) AS modified_duration,
            round(zp_contribution, 2) AS zp_contribution
        FROM position_risk WHERE as_of = $as_of {largest}) ORDER BY desk, position_id"""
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
    return {"positions": Table("positions", columns, rows, left_out=count - len(rows))}
