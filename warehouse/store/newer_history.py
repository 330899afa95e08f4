"""Detect a store that is older than the published history, and so must not replace it."""

from contextlib import ExitStack
from pathlib import Path

import duckdb

from .database import attach_history

_RECORDS = {
    "run(s)": ("runs", "run_id, as_of, computed_at", "true"),
    "signature(s)": ("sign_offs", "run_id, signed_by, signed_at", "true"),
    "loaded file(s)": ("files", "file_id, sha256, loaded_at", "true"),
    "withdrawal(s)": ("files", "file_id", "status = 'withdrawn'"),
    "closed desk(s)": ("closures", "desk, source, from_date", "true"),
    "renamed desk(s)": ("renames", "old, new, from_date", "true"),
    "review(s)": ("incident_log", "review_id", "review_id IS NOT NULL"),
}
"""The kinds of rows that are only ever added, each with its table, key columns and condition."""


def only_in_history(connection: duckdb.DuckDBPyConnection, history: Path) -> str:
    """Describe what a history holds that the store attached as `warehouse` lacks.

    The text is empty if nothing would be lost, or if the history is missing or damaged. The two
    are compared by content, so neither the clock nor their formats matter.
    """
    if not history.is_file():
        return ""
    with ExitStack() as copies, connection.cursor() as cursor:
        try:
            attach_history(cursor, history, copies)
            counts = {name: _count_missing(cursor, *record) for name, record in _RECORDS.items()}
        except duckdb.Error:
            return ""
        finally:
            cursor.execute("USE memory; DETACH DATABASE IF EXISTS history")
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def _count_missing(
    connection: duckdb.DuckDBPyConnection, table: str, columns: str, condition: str
) -> int:
    """Count the rows of a table that the history has and the store does not."""

    def rows_in(database: str) -> set[tuple[object, ...]]:
        query = f"SELECT {columns} FROM {database}.store.{table} WHERE {condition}"
        try:
            return set(connection.execute(query).fetchall())
        except duckdb.CatalogException:  # An older format lacks the table.
            return set()

    return len(rows_in("history") - rows_in("warehouse"))
