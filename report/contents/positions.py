"""The table of positions, which only the workbook shows."""

from ..reported_run import ReportedRun
from ..table import DESK, Column, Table


def positions(night: ReportedRun) -> Table:
    """Return the table of all positions of the date, by desk and id."""
    rows = night.frame(
        """SELECT desk, position_id, type, product, currency, notional, maturity_date,
            round(rate_pct, 6) AS rate_pct, round(pv, 2) AS pv, round(dv01, 4) AS dv01,
            round(modified_duration, 4) AS modified_duration,
            round(zp_contribution, 2) AS zp_contribution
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
    return Table("positions", columns, rows)
