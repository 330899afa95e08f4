"""Record sign-offs, and flag a signed run whose P&L or backtest has changed."""

from datetime import date

from ...schemas.messages.message import Message
from ..inputs.invalidation import invalidate_pnl
from ..store.database import Database
from ..store.warehouse import Warehouse


def add_sign_off(warehouse: Warehouse, run_id: int, signed_by: str, comment: str | None) -> None:
    """Record a signature under a run, unless the same one with the same comment exists."""
    warehouse.execute(
        """INSERT INTO store.sign_offs
        SELECT run_id, as_of, $1, $2, $3 FROM store.runs WHERE run_id = $4 AND NOT EXISTS (
            FROM store.sign_offs
            WHERE run_id = $4 AND signed_by = $1 AND comment IS NOT DISTINCT FROM $2)""",
        *(signed_by, comment, warehouse.now(), run_id),
    )


def signed_dates(database: Database) -> dict[date, str]:
    """Return the names of the signers, for each date whose current run is signed off."""
    return dict(
        database.rows(
            """SELECT as_of, string_agg(signed_by, ' and ' ORDER BY signed_at) FROM sign_offs
            WHERE is_current GROUP BY as_of"""
        )
    )


def flag_signed(warehouse: Warehouse, dates: list[date], reason: Message) -> None:
    """Mark those of the dates that are signed off as outdated, unless they are already.

    Their own figures stand, so a restatement will keep their settings.
    """
    run_ids = warehouse.column(
        """SELECT run_id FROM store.runs
        WHERE status = 'current' AND outdated_reason IS NULL
            AND as_of IN (SELECT unnest(?::DATE[]))
            AND run_id IN (SELECT run_id FROM store.sign_offs)""",
        dates,
    )
    invalidate_pnl(warehouse, run_ids, reason)


def flag_changed_daily_pnl(warehouse: Warehouse) -> None:
    """Flag the signed dates whose day's P&L is no longer what it was when they were signed.

    A date's report shows what the book of the day before earned, and that belongs to another run.
    """
    dates = warehouse.column(
        """WITH daily AS (
            SELECT pnl.*, status, superseded_at
            FROM store.pnl AS pnl JOIN store.runs USING (run_id) WHERE horizon_days = 1),
        signed AS (
            SELECT as_of AS end_date, min(signed_at) AS signed_at
            FROM store.sign_offs JOIN store.current_runs USING (run_id, as_of) GROUP BY as_of)
        SELECT DISTINCT end_date FROM daily AS old JOIN signed USING (end_date)
        WHERE superseded_at > signed_at AND NOT EXISTS (
            FROM daily AS new WHERE new.status = 'current'
                AND (new.end_date, new.desk, new.kind) = (old.end_date, old.desk, old.kind)
                AND abs(new.pnl - old.pnl) < 0.005 + 1e-9 * abs(old.pnl))""",
    )
    flag_signed(warehouse, dates, Message("outdated_previous_date"))
