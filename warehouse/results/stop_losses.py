"""Read what stop-loss limits are checked against, and store their figures."""

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.validation import REASON_JSON, reasons_in
from ..store.database import Database
from ..store.messages import record_messages
from ..store.warehouse import Warehouse
from .sign_offs import flag_signed

_KEYS = ("run_id", "file_id", "line", "desk")


def limits_and_pnl(database: Database) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the current runs' stop-loss limits, and the daily P&L of their desks.

    A day's P&L is the reported one if there is any, and else the realised one.
    """
    limits = database.frame(
        f"""SELECT checks.*, coalesce(latest_name, desk) AS latest_name,
            NULL::VARCHAR AS {REASON_JSON}
        FROM store.limit_checks AS checks JOIN store.current_runs USING (run_id, as_of)
        LEFT JOIN store.former_desks USING (desk) WHERE measure = 'stop_loss'"""
    )
    daily = database.frame(
        """SELECT latest_name, date,
            coalesce(sum(pnl) FILTER (kind = 'reported'), sum(pnl) FILTER (kind = 'realised'))
                AS pnl
        FROM (
            SELECT coalesce(latest_name, desk) AS latest_name, end_date AS date, kind, pnl
            FROM pnl_history LEFT JOIN store.former_desks USING (desk)
            WHERE horizon_days = 1 AND kind <> 'hypothetical')
        WHERE latest_name IN (SELECT unnest(?::VARCHAR[])) GROUP BY ALL""",
        limits["latest_name"].unique().to_list(),
    )
    return limits, daily


def record(warehouse: Warehouse, checks: pl.DataFrame) -> None:
    """Store the stop-loss checks that are new or differ from their stored ones.

    A signed date is flagged if a limit's status on it has changed.
    """
    rows = checks.select(*_KEYS, "value", "utilisation_pct", "status", "reason")
    with warehouse.transaction():
        with warehouse.using("checked", rows):
            changed = warehouse.frame(
                f"""SELECT new.*, old.as_of, old.status <> new.status AS has_new_status
                FROM checked AS new JOIN store.all_limit_checks AS old USING ({", ".join(_KEYS)})
                WHERE round(new.value, 4) IS DISTINCT FROM round(old.value, 4)
                    OR new.status <> old.status OR new.reason IS DISTINCT FROM old.reason"""
            )
        stamped = changed.select(rows.columns).with_columns(computed_at=warehouse.now())
        warehouse.insert("stop_losses", stamped)
        record_messages(warehouse, reasons_in(checks) if len(changed) else [])
        dates = changed.filter("has_new_status")["as_of"].unique().to_list()
        flag_signed(warehouse, dates, Message("outdated_reported_pnl"))
