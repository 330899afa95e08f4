"""Rebuild the history as it was at an earlier moment."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from .database import Database
from .views import create_views

# Queries for what these tables held just before the moment. The other tables only ever gain rows,
# and are shown whole.
_TABLES = {
    "files": """SELECT * REPLACE (
            CASE WHEN retired_at < {moment} THEN status
                WHEN file_id IN (
                    SELECT file_id FROM {store}.file_rejections WHERE "column" IS NULL)
                THEN 'refused' ELSE 'loaded' END AS status,
            CASE WHEN retired_at < {moment} THEN retired_at END AS retired_at)
        FROM {store}.files WHERE {is_loaded}""",
    "quotes": """SELECT quote.* REPLACE (status = 'loaded' AND row_number() OVER (
            PARTITION BY quote.kind, quote.name, date, tenor, is_bill
            ORDER BY status = 'loaded' DESC, file_id DESC) = 1 AS is_current)
        FROM {store}.quotes AS quote JOIN past.store.files USING (file_id)""",
    "moved_files": """SELECT * REPLACE (
            CASE WHEN confirmed_at < {moment} THEN confirmed_at END AS confirmed_at)
        FROM {store}.moved_files""",
    "closures": "FROM {store}.closures WHERE closed_at < {moment}",
    "runs": """SELECT * REPLACE (
            CASE WHEN superseded_at >= {moment} OR run_id = {run_id} THEN 'current' ELSE status END
                AS status,
            NULL::VARCHAR AS outdated_reason, false AS is_forecast_outdated)
        FROM {store}.runs WHERE computed_at < {moment}""",
    "comparisons": "FROM {store}.comparisons WHERE computed_at < {moment}",
    "before_trades": "FROM {store}.before_trades WHERE computed_at < {moment}",
    "stop_losses": "FROM {store}.stop_losses WHERE computed_at < {moment}",
    "incident_log": "FROM {store}.incident_log WHERE recorded_at < {moment}",
    "renames": "FROM {store}.renames WHERE renamed_at < {moment}",
    "backtests": """SELECT * REPLACE (
            CASE WHEN superseded_at < {moment} THEN superseded_at END AS superseded_at)
        FROM {store}.backtests WHERE coalesce(computed_at < {moment}, true)""",
}


@contextmanager
def open_point_in_time(
    history: Database, moment: datetime, run_id: int, last_file_id: int | None = None
) -> Iterator[Database]:
    """Yield the history or the store as it was just before a moment in UTC.

    The run `run_id` counts as current. If `last_file_id` is given, it selects the files in place of
    their load times, because earlier versions recorded the clock's time even if the clock had been
    set back.
    """
    connection = history.connection.cursor()
    tables = history.store_tables()
    placeholders = {
        "store": f"{history.value('SELECT current_database()')}.store",
        "moment": f"TIMESTAMP '{moment}'",
        "run_id": int(run_id),
        "is_loaded": f"loaded_at < TIMESTAMP '{moment}'"
        if last_file_id is None
        else f"file_id <= {int(last_file_id)}",
    }
    connection.execute("ATTACH ':memory:' AS past; USE past; CREATE SCHEMA store")
    try:
        for table in dict.fromkeys([*_TABLES, *tables]):
            query = _TABLES.get(table, f'FROM {{store}}."{table}"').format(**placeholders)
            kind = "TABLE" if table in _TABLES else "VIEW"
            connection.execute(f'CREATE {kind} store."{table}" AS {query}')
        create_views(connection)
        yield Database(history.workspace, connection)
    finally:
        connection.execute("USE memory; DETACH past")
        connection.close()


def first_change_after_flow(history: Database, run_id: int) -> datetime:
    """Return the time of the first change after the flow run that computed this run."""
    return history.value(
        """WITH flow AS (
            SELECT max(computed_at) AS ended_at FROM store.runs WHERE run_id = $1
            OR flow_run_id = (SELECT flow_run_id FROM store.runs WHERE run_id = $1)),
        changes (changed_at) AS (
            SELECT unnest([computed_at, superseded_at]) FROM store.runs
            UNION ALL SELECT unnest([loaded_at, retired_at]) FROM store.files
            UNION ALL SELECT closed_at FROM store.closures)
        SELECT coalesce(min(changed_at), TIMESTAMP '9999-01-01')
        FROM changes, flow WHERE changed_at > ended_at""",
        run_id,
    )
