"""Queue the dates whose backtest, report or notifications are still to do, for after a kill."""

from datetime import date
from typing import Literal

from ..store.database import Database
from ..store.warehouse import Warehouse

Item = Literal["backtest", "announce", "events", "report"]
"""A kind of queued work.

`announce` stays queued until a run has summed the night up. Its `events` may stay for longer.
"""


def enqueue_for_new_runs(warehouse: Warehouse, dates: list[date], is_night: bool) -> None:
    """Queue the work that new results for these dates call for.

    That is the reports of those dates that were nights, the backtests of those and all later
    nights, and for a nightly run its announcement.
    """
    warehouse.execute(
        """INSERT INTO store.chores
        WITH stored AS (SELECT unnest($1::DATE[]) AS as_of),
        nights AS (SELECT as_of FROM store.runs WHERE flow = 'nightly' AND status <> 'stopped')
        SELECT as_of, 'backtest' FROM nights WHERE as_of >= (SELECT min(as_of) FROM stored)
        UNION SELECT as_of, 'report' FROM nights JOIN stored USING (as_of)
        UNION SELECT as_of, 'announce' FROM stored WHERE $2
        EXCEPT SELECT * FROM store.chores""",
        dates,
        is_night,
    )


def enqueue(warehouse: Warehouse, item: Item, dates: list[date]) -> None:
    """Queue an item for each date, unless it is queued already."""
    warehouse.execute(
        "INSERT INTO store.chores SELECT unnest(?::DATE[]), ? EXCEPT FROM store.chores", dates, item
    )


def queued_dates(database: Database, item: Item) -> list[date]:
    """Return the computed dates for which an item is still to be done, in order."""
    return database.column(
        """SELECT as_of FROM store.chores JOIN store.current_runs USING (as_of)
        WHERE chore = ? ORDER BY as_of""",
        item,
    )


def mark_done(warehouse: Warehouse, item: Item, as_of: date) -> None:
    """Remove a date's item from the queue."""
    warehouse.execute("DELETE FROM store.chores WHERE chore = ? AND as_of = ?", item, as_of)
