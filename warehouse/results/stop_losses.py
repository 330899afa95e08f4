"""Read what stop-loss limits are checked against, and store their figures."""

import polars as pl

from ...analytics.limits.stop_loss import earned_by_day
from ...schemas.messages.message import Message
from ...schemas.validation import REASON_JSON, reasons_in
from ..inputs.benchmarks import stored_benchmarks
from ..store.database import Database
from ..store.messages import record_messages
from ..store.warehouse import Warehouse
from .sign_offs import flag_signed

_KEYS = ("run_id", "file_id", "line", "desk")


def current_limits(database: Database) -> pl.DataFrame:
    """Return the stop-loss limits of the current runs."""
    return database.frame(
        f"""SELECT checks.*, coalesce(latest_name, desk) AS latest_name,
            NULL::VARCHAR AS {REASON_JSON}
        FROM store.limit_checks AS checks JOIN store.current_runs USING (run_id, as_of)
        LEFT JOIN store.former_desks USING (desk) WHERE measure = 'stop_loss'"""
    )


def daily_pnl(database: Database) -> pl.DataFrame:
    """Return what each desk has earned on each day, under its latest name."""
    pnl = database.frame(
        """SELECT desk, end_date AS date, sum(pnl) FILTER (kind = 'reported') AS reported,
            sum(pnl) FILTER (kind = 'realised') AS realised, bool_and(is_complete) AS is_complete
        FROM pnl_history WHERE horizon_days = 1 AND kind <> 'hypothetical' GROUP BY ALL"""
    )
    former = dict(database.rows("SELECT desk, latest_name FROM store.former_desks"))
    return (
        earned_by_day(pnl, stored_benchmarks(database))
        .group_by("date", latest_name=pl.col("desk").replace(former))
        .agg(pl.sum("pnl"), pl.any("is_partial"))
    )


def record(warehouse: Warehouse, checks: pl.DataFrame) -> None:
    """Store the stop-loss checks that are new or differ from their stored ones.

    A signed run keeps its figures, and is flagged if the status of one would change.
    """
    rows = checks.select(*_KEYS, "value", "utilisation_pct", "status", "reason")
    with warehouse.transaction():
        with warehouse.using("checked", rows):
            changed = warehouse.frame(
                f"""SELECT new.*, old.as_of, old.status <> new.status AS has_new_status,
                    run_id IN (SELECT run_id FROM store.sign_offs) AS is_signed
                FROM checked AS new JOIN store.all_limit_checks AS old USING ({", ".join(_KEYS)})
                WHERE round(new.value, 4) IS DISTINCT FROM round(old.value, 4)
                    OR new.status <> old.status OR new.reason IS DISTINCT FROM old.reason"""
            )
        unsigned = changed.filter(is_signed=False).select(rows.columns)
        warehouse.insert("stop_losses", unsigned.with_columns(computed_at=warehouse.now()))
        record_messages(warehouse, reasons_in(checks) if len(changed) else [])
        dates = changed.filter("has_new_status")["as_of"].unique().to_list()
        flag_signed(warehouse, dates, Message("outdated_stop_loss"))
