"""Read the forecasts and the P&L that backtests need, and store their results."""

from datetime import date
from typing import NamedTuple

import polars as pl

from ...analytics.backtests.table import VERDICT_JSON
from ...analytics.conventions.dates import to_day
from ...analytics.portfolio.renames import Renames
from ...schemas.messages.message import Message
from ..inputs.pnl_sources import daily_pnl
from ..store.database import Database
from ..store.messages import record_messages
from ..store.stored_run import read_renames
from ..store.warehouse import Warehouse
from .sign_offs import flag_signed, signed_dates

_SERIES = ("from_date", "to_date", "desk", "measure", "model", "horizon_days", "confidence", "kind")

Window = tuple[date, int, date, date]
"""The `as_of`, `horizon_days`, `from_date` and `to_date` of a backtest."""


class Sources(NamedTuple):
    """The tables or subqueries that a backtest reads, with the columns of these views."""

    risk: str = "risk_history"
    pnl: str = "pnl_history"
    attribution: str = "attribution_history"


_REPORTED_RUNS = """SELECT coalesce(
        min(run_id) FILTER (run_id IN (SELECT run_id FROM store.sign_offs)), min(run_id))
    FROM store.all_runs WHERE as_of IN (SELECT as_of FROM store.current_runs) GROUP BY as_of"""
CURRENT = Sources()
AS_REPORTED = Sources(risk=f"(FROM risk_versions WHERE run_id IN ({_REPORTED_RUNS}))")
"""The forecasts of each date's first signed run, or else of its first, and today's P&L."""


def ended_forecast_dates(database: Database, horizon_days: int, by: date) -> list[date]:
    """Return the computed dates whose horizon had ended by a date, in order."""
    return database.column(
        """SELECT as_of FROM store.horizons JOIN store.current_runs USING (run_id, as_of)
        WHERE horizon_days = ? AND end_date <= ? ORDER BY as_of""",
        horizon_days,
        by,
    )


def forecasts_and_pnl(
    database: Database,
    horizon_days: int,
    first: date,
    last: date,
    sources: Sources = CURRENT,
    named_on: date = date.max,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the forecasts and the P&L of one horizon, for the forecast dates of a range.

    Both frames are in the form that `analytics.backtests.backtest` takes. A renamed desk has the
    name that it had on the date `named_on` throughout. A month end that is no business day starts
    no horizon, so its forecasts are left out.
    """
    window = "horizon_days = $1 AND as_of BETWEEN $2 AND $3"
    is_tested = "as_of <> last_day(as_of) OR as_of IN (SELECT as_of FROM store.horizons)"
    forecasts = database.frame(
        f"""WITH figures AS (SELECT * FROM {sources.risk} WHERE {window} AND ({is_tested}))
        SELECT as_of, desk, forecast.measure, model, horizon_days, confidence, forecast.value,
            shortfall.value AS es
        FROM (SELECT * FROM figures WHERE measure IN ('zp', 'var')) AS forecast
        LEFT JOIN (SELECT * FROM figures WHERE measure = 'es') AS shortfall
            USING (as_of, desk, model, horizon_days, confidence)""",
        *(horizon_days, first, last),
    )
    pnl = database.frame(
        f"""FROM (
            SELECT as_of, desk, kind, horizon_days, pnl FROM {sources.pnl}
            UNION ALL SELECT as_of, desk, 'risk_theoretical', 1, risk_theoretical_pnl
            FROM {sources.attribution})
        WHERE {window}""",
        *(horizon_days, first, last),
    )
    renames = read_renames(database)
    return _renamed(forecasts, renames, named_on), _renamed(pnl, renames, named_on)


def _renamed(rows: pl.DataFrame, renames: Renames, named_on: date) -> pl.DataFrame:
    """Give each desk its name of a date. Rows under that name win over those under an older one."""
    if not renames:
        return rows
    name = pl.col("desk").replace(
        {desk: renames.name_on(desk, to_day(named_on)) for desk in rows["desk"].unique()}
    )
    keys = [column for column in rows.columns if column not in ("value", "es", "pnl")]
    by_precedence = rows.sort(name != pl.col("desk"), maintain_order=True).with_columns(name)
    return by_precedence.unique(keys, keep="first", maintain_order=True)


def dates_reported_otherwise(database: Database, first: date, last: date) -> int:
    """Count the dates of a range whose current run is not the one that was reported."""
    return database.value(
        f"""SELECT count(*) FROM store.current_runs
        WHERE as_of BETWEEN ? AND ? AND run_id NOT IN ({_REPORTED_RUNS})""",
        *(first, last),
    )


def store_rolling(warehouse: Warehouse, rows: pl.DataFrame, night: date) -> None:
    """Replace that night's tests, and flag the night if it is signed off and they differ."""
    if night in signed_dates(warehouse) and _contradicts(warehouse, rows, night):
        flag_signed(warehouse, [night], Message("outdated_backtest"))
    _store(warehouse, rows, "is_rolling AND as_of = ?", night)


def _contradicts(warehouse: Warehouse, rows: pl.DataFrame, night: date) -> bool:
    """Tell whether new tests of a night differ from its stored ones by more than rounding.

    P&L that arrives late is no correction, so further days count only if they add an exception.
    """
    with warehouse.using("tested", rows):
        return warehouse.value(
            f"""SELECT EXISTS (
                FROM (FROM store.backtests WHERE superseded_at IS NULL AND is_rolling AND as_of = ?)
                    AS old
                LEFT JOIN tested AS new USING ({", ".join(_SERIES[2:])})
                WHERE old.observations > 0 AND (
                    new.exceptions IS DISTINCT FROM old.exceptions
                    OR new.observations < old.observations
                    OR (new.observations = old.observations
                        AND abs(new.quantile_loss - old.quantile_loss)
                            > 1e-6 + 1e-9 * old.quantile_loss)))""",
            night,
        )


def store_range(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Store the tests of a range, in place of earlier tests of the same series and range."""
    _store(warehouse, rows, "false")


def store_renewed(warehouse: Warehouse, rows: pl.DataFrame, window: Window) -> None:
    """Replace the stored tests of a window with new ones.

    Only the series that were stored under this window are renewed. One that has a window of its own
    keeps it.
    """
    is_in_window = "NOT is_rolling AND (as_of, horizon_days, from_date, to_date) = (?, ?, ?, ?)"
    series = warehouse.frame(f"FROM backtest_history WHERE {is_in_window}", *window)
    series = _renamed(series.select(_SERIES[2:]), read_renames(warehouse), window[0])
    _store(warehouse, rows.join(series, _SERIES[2:], "semi"), is_in_window, *window)


def _store(warehouse: Warehouse, rows: pl.DataFrame, replaced: str, *parameters: object) -> None:
    """Store tests, superseding those of the same window and those that meet a condition.

    `replaced` is that condition in SQL, and `parameters` are its parameters. A test that comes out
    as before stays as it is.
    """
    record_messages(warehouse, map(Message.from_json, rows[VERDICT_JSON].drop_nulls().unique()))
    rows = rows.drop(VERDICT_JSON)
    same = " AND ".join(f"old.{name} IS NOT DISTINCT FROM new.{name}" for name in rows.columns)
    same_window = " AND ".join(f"old.{name} = new.{name}" for name in (*_SERIES, "is_rolling"))
    now = warehouse.now()
    with warehouse.transaction(), warehouse.using("tested", rows):
        warehouse.execute(
            f"""UPDATE store.backtests AS old SET is_outdated = false, superseded_at = CASE
                WHEN NOT EXISTS (FROM tested AS new WHERE {same}) THEN ?::TIMESTAMP END
            WHERE superseded_at IS NULL
                AND (({replaced}) OR EXISTS (FROM tested AS new WHERE {same_window}))""",
            now,
            *parameters,
        )
        warehouse.execute(
            f"""INSERT INTO store.backtests BY NAME
            SELECT *, ?::TIMESTAMP AS computed_at FROM tested AS new WHERE NOT EXISTS (
                FROM store.backtests AS old WHERE superseded_at IS NULL AND {same})""",
            now,
        )


def invalidate_backtests(warehouse: Warehouse, dates: list[date]) -> None:
    """Mark the backtests as outdated whose window holds one of these forecast dates."""
    warehouse.execute(
        """UPDATE store.backtests SET is_outdated = true
        WHERE superseded_at IS NULL AND to_date >= list_min($1::DATE[]) AND EXISTS (
            FROM (SELECT unnest($1::DATE[]) AS day) WHERE day BETWEEN from_date AND to_date)""",
        dates,
    )


def outdated_nights(database: Database) -> list[date]:
    """Return the dates whose rolling backtest is outdated."""
    return database.column(
        "SELECT DISTINCT as_of FROM store.backtests WHERE is_outdated AND is_rolling ORDER BY ALL"
    )


def outdated_ranges(database: Database) -> list[Window]:
    """Return the tested ranges in which a forecast or a P&L has changed."""
    return database.rows(
        """SELECT DISTINCT as_of, horizon_days, from_date, to_date FROM store.backtests
        WHERE is_outdated AND NOT is_rolling ORDER BY ALL"""
    )


def reported_days(database: Database) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the user's daily P&L, and the desks of each computed date if there is any such P&L."""
    daily = daily_pnl(database)
    return daily, database.frame(
        """SELECT as_of, desk, slices.desk IS NOT NULL AS holds_positions FROM store.current_desks
        LEFT JOIN (SELECT DISTINCT run_id, desk FROM store.run_slices) AS slices
            USING (run_id, desk)
        WHERE ?""",
        len(daily) > 0,
    )


def replace_reported(warehouse: Warehouse, rows: pl.DataFrame) -> None:
    """Store the user's P&L by horizon, and outdate the backtests in which it has changed.

    A signed date is flagged if a one-day figure that begins or ends on it has changed or is gone.
    """
    figures = "SELECT as_of, end_date, desk, horizon_days, round(pnl, 4) FROM"
    before, now = f"{figures} store.reported_pnl", f"{figures} reported"
    with warehouse.transaction():
        with warehouse.using("reported", rows):
            changed = warehouse.column(
                f"""SELECT DISTINCT as_of
                FROM (({before} EXCEPT {now}) UNION ({now} EXCEPT {before}))"""
            )
            corrected = warehouse.column(
                f"""SELECT DISTINCT unnest([as_of, end_date])
                FROM ({before} EXCEPT {now}) WHERE horizon_days = 1"""
            )
        flag_signed(warehouse, corrected, Message("outdated_reported_pnl"))
        invalidate_backtests(warehouse, changed)
        warehouse.execute("DELETE FROM store.reported_pnl")
        warehouse.insert("reported_pnl", rows)
