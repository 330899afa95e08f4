"""Store results, a whole date at a time, and look up which dates are computed or outdated."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime
from importlib.metadata import version

import polars as pl

from ...schemas.results.pnl import BeforeTradesRows, HorizonRows, PositionChangeRows
from ...schemas.results.table import Tables
from ...schemas.results.validation import RUN_TABLES
from ..inputs.files import last_file_id
from ..store.database import Database
from ..store.run_ids import last_published_run
from ..store.warehouse import Warehouse
from .backtests import invalidate_backtests
from .outbox import enqueue_for_new_runs

_STAMPED = (HorizonRows, BeforeTradesRows, PositionChangeRows)
"""The tables that can be computed later than their run, from the input of that time."""


@dataclass(frozen=True)
class Provenance:
    """The flow and the settings that a run was computed with."""

    flow: str
    flow_run_id: str | None
    settings_text: str

    @property
    def settings_sha256(self) -> str:
        return hashlib.sha256(self.settings_text.encode()).hexdigest()


def store_dates(
    warehouse: Warehouse, tables: Tables, provenance: Provenance, status: str = "current"
) -> None:
    """Store one new run for each date in the tables, all in one transaction."""
    dates = pl.concat([rows["as_of"].unique() for rows in tables.values()]).unique().sort()
    with warehouse.transaction():
        last_stored = warehouse.value("SELECT coalesce(max(run_id), 0) FROM store.runs")
        first = max(last_stored, last_published_run(warehouse.workspace)) + 1
        now = warehouse.now()
        runs = dates.to_frame().with_row_index("run_id", first)
        if status == "current":
            supersede(warehouse, dates.to_list(), now)
        warehouse.execute(
            "INSERT INTO store.settings SELECT ?, ? EXCEPT SELECT * FROM store.settings",
            provenance.settings_sha256,
            provenance.settings_text,
        )
        about = {
            "status": status,
            "flow": provenance.flow,
            "flow_run_id": provenance.flow_run_id,
            "computed_at": now,
            "version": version("zinsrisk"),
            "settings_sha256": provenance.settings_sha256,
            "last_file_id": last_file_id(warehouse),
            "result_tables": [table.table_name for table in RUN_TABLES],
        }
        warehouse.insert("runs", runs.with_columns(**{k: pl.lit(v) for k, v in about.items()}))
        _insert(warehouse, tables, runs, now)
        if status == "current":
            enqueue_for_new_runs(warehouse, dates.to_list(), is_night=provenance.flow == "nightly")


def supersede(warehouse: Warehouse, dates: list[date], now: datetime | None = None) -> None:
    """Mark the current runs of these dates as superseded, and outdate their backtests."""
    warehouse.execute(
        """UPDATE store.runs SET status = 'superseded', superseded_at = ?
        WHERE status = 'current' AND as_of IN (SELECT unnest(?::DATE[]))""",
        now or warehouse.now(),
        dates,
    )
    invalidate_backtests(warehouse, dates)


def extend_runs(warehouse: Warehouse, tables: Tables) -> None:
    """Add rows to the current runs of their dates."""
    with warehouse.transaction():
        runs = warehouse.frame("SELECT * FROM store.current_runs")
        _insert(warehouse, tables, runs, warehouse.now())


def _insert(warehouse: Warehouse, tables: Tables, runs: pl.DataFrame, now: datetime) -> None:
    """Insert result rows, each with the id that `runs` gives for its date."""
    for table, rows in tables.items():
        run_id = pl.col("as_of").replace_strict(runs["as_of"], runs["run_id"])
        stamp = {"computed_at": now} if table in _STAMPED else {}
        warehouse.insert(table.table_name, rows.with_columns(run_id=run_id, **stamp))


def computed_dates(database: Database) -> list[date]:
    """Return the dates that have a current run, in order."""
    return database.column("SELECT as_of FROM store.current_runs ORDER BY as_of")


def last_computed(database: Database) -> date | None:
    """Return the latest date that has a current run, or None."""
    return database.value("SELECT max(as_of) FROM store.current_runs")


def outdated_dates(database: Database) -> list[date]:
    """Return the dates whose current run used input that has changed since, in order."""
    return database.column(
        """SELECT as_of FROM store.runs
        WHERE status = 'current' AND outdated_reason IS NOT NULL ORDER BY as_of"""
    )


def up_to_date(database: Database, provenance: Provenance) -> set[date]:
    """Return the dates that these settings and this version have computed from today's input."""
    return set(
        database.column(
            """SELECT as_of FROM store.runs WHERE status = 'current' AND outdated_reason IS NULL
            AND settings_sha256 = ? AND version = ?""",
            provenance.settings_sha256,
            version("zinsrisk"),
        )
    )


def incomplete_reasons(database: Database, run_id: int) -> dict[str, str]:
    """Return the reason why each of a run's incomplete desks is incomplete, by desk."""
    query = "SELECT desk, incomplete_reason FROM store.desks WHERE run_id = ? AND NOT is_complete"
    return dict(database.rows(query, run_id))


def open_horizons(
    database: Database, settings_sha256: str, computed_by: str, horizons_days: list[int]
) -> list[tuple[int, date, int]]:
    """Return the run id, date and horizon of each P&L that is still to be worked out.

    Only current runs with these settings, and of the version `computed_by`, are considered.
    """
    return database.rows(
        """SELECT run_id, as_of, horizon_days
        FROM store.runs CROSS JOIN (SELECT unnest(?::INTEGER[]) AS horizon_days)
        ANTI JOIN store.horizons USING (run_id, horizon_days)
        WHERE status = 'current' AND settings_sha256 = ? AND version = ? ORDER BY ALL""",
        horizons_days,
        settings_sha256,
        computed_by,
    )


def settings_in_use(database: Database) -> list[tuple[str, str, str]]:
    """Return each distinct settings hash, version and settings text of the current runs."""
    return database.rows(
        "SELECT DISTINCT settings_sha256, version, settings FROM runs WHERE is_current"
    )


def last_date_reached(database: Database) -> date | None:
    """Return the latest date that any figure or P&L has used."""
    return database.value(
        """SELECT greatest(
            (SELECT max(as_of) FROM store.current_runs),
            (SELECT max(end_date) FROM store.horizons))"""
    )
