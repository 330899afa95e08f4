"""Archive or delete the per-position results of older runs.

The latest runs keep theirs in the store. Those of month ends and signed-off dates then move into
Parquet files that never change, and so are not copied each night. The forecast of income by month
is kept for the same dates, in the store.
"""

from datetime import date

import polars as pl

from ...analytics.conventions.dates import to_date
from ...schemas.arrays import Days
from ..store.durable_files import write_parquet
from ..store.layout import archived_positions_file
from ..store.warehouse import Warehouse


def retire_positions(warehouse: Warehouse, latest: int, month_ends: Days) -> None:
    """Remove older position results from the store, archiving those that are kept for good.

    Rows stay for the `latest` most recent dates, and for that many most recent runs of any date.
    """
    old = warehouse.rows(
        """SELECT DISTINCT run_id, as_of FROM store.positions WHERE run_id NOT IN (
            (SELECT run_id FROM store.current_runs ORDER BY as_of DESC LIMIT $1)
            UNION (SELECT run_id FROM store.runs ORDER BY run_id DESC LIMIT $1))""",
        latest,
    )
    lasting = permanent_dates(warehouse, month_ends)
    for run_id, as_of in old:
        with warehouse.transaction():
            if as_of in lasting:
                rows = warehouse.frame(
                    """FROM store.positions LEFT JOIN store.position_pnl
                    USING (run_id, as_of, desk, position_id) WHERE run_id = ?""",
                    run_id,
                )
                archive_positions(warehouse, run_id, rows)
            else:
                warehouse.execute("DELETE FROM store.income_forecast WHERE run_id = ?", run_id)
            warehouse.execute("DELETE FROM store.positions WHERE run_id = ?", run_id)
            warehouse.execute("DELETE FROM store.position_pnl WHERE run_id = ?", run_id)


def runs_with_positions(warehouse: Warehouse) -> set[int]:
    """Return the ids of the runs whose position results are in the store."""
    return set(warehouse.column("SELECT DISTINCT run_id FROM store.positions"))


def permanent_dates(warehouse: Warehouse, month_ends: Days) -> set[date]:
    """Return the dates whose position results and reports are never removed."""
    return {*map(to_date, month_ends), *warehouse.column("SELECT as_of FROM store.sign_offs")}


def archive_positions(warehouse: Warehouse, run_id: int, rows: pl.DataFrame) -> None:
    """Write a run's position results, with any P&L, to a Parquet file, and record that.

    The file is written first, so a crash leaves at most a file that nothing refers to.
    """
    rows = rows.with_columns(run_id=pl.lit(run_id, pl.Int32))
    write_parquet(rows, archived_positions_file(warehouse.workspace, run_id))
    warehouse.execute("INSERT INTO store.archived_positions VALUES (?)", run_id)


def restore_forecast(warehouse: Warehouse, run_id: int, rows: pl.DataFrame) -> None:
    """Store a run's forecast of income again, for a date that is now kept for good."""
    with warehouse.transaction():
        warehouse.execute("DELETE FROM store.income_forecast WHERE run_id = ?", run_id)
        warehouse.insert("income_forecast", rows.with_columns(run_id=pl.lit(run_id)))


def has_positions(warehouse: Warehouse, run_id: int) -> bool:
    """Return whether a run's position results are kept, in the store or in an archive file."""
    return warehouse.value(
        """SELECT EXISTS (FROM store.positions WHERE run_id = $1)
            OR EXISTS (FROM store.archived_positions WHERE run_id = $1)""",
        run_id,
    )
