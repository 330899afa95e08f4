"""Define `Database`, which reads the store or the published history."""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from ...schemas.errors import ZinsriskError
from .layout import HISTORY_FILE, archived_positions_file
from .migrations import format_version, migrate, refuse_newer, scripts
from .paths import suits_duckdb, temporary_folder
from .sql_literals import quoted
from .views import create_views

if TYPE_CHECKING:
    import polars as pl

# DuckDB would otherwise download an extension when a query names one of its functions.
OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}


def new_database(**settings: str) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
    """Return a connection to an empty database in memory, to which a file can be attached.

    Connecting to the file directly could reuse an older file that is still open under that path.
    """
    return duckdb.connect(config=OFFLINE | settings)


class Database:
    """A connection, with the workspace that it belongs to."""

    def __init__(self, workspace: Path, connection: duckdb.DuckDBPyConnection) -> None:
        self.workspace, self.connection = workspace, connection

    def rows(self, query: str, *parameters: Any) -> list[tuple[Any, ...]]:
        """Return a query's rows as tuples."""
        return self.connection.execute(query, parameters).fetchall()

    def column(self, query: str, *parameters: Any) -> list[Any]:
        """Return the first column of a query's rows."""
        return [row[0] for row in self.rows(query, *parameters)]

    def value(self, query: str, *parameters: Any) -> Any:
        """Return the first cell of a query's result, or None if it has no rows."""
        return next(iter(self.column(query, *parameters)), None)

    def frame(self, query: str, *parameters: Any) -> "pl.DataFrame":
        """Return a query's result as a polars frame."""
        return self.connection.sql(query, params=parameters).pl()

    def store_tables(self) -> list[str]:
        """Return the names of the tables in the schema `store`."""
        return self.column(
            """SELECT table_name FROM duckdb_tables()
            WHERE database_name = current_database() AND schema_name = 'store'"""
        )

    def archived_positions(self) -> dict[int, Path]:
        """Return the Parquet file of each run whose position results are archived, by run id."""
        run_ids = self.column("SELECT run_id FROM store.archived_positions ORDER BY run_id")
        return {run_id: archived_positions_file(self.workspace, run_id) for run_id in run_ids}


@contextmanager
def open_history(workspace: Path) -> Iterator[Database]:
    """Open the published history read-only, without ever blocking a run."""
    path = workspace / HISTORY_FILE
    if not path.is_file():
        raise ZinsriskError(
            f"{path} does not exist yet. Name the workspace with --workspace, or start with "
            "`zinsrisk run`."
        )
    with ExitStack() as copies, new_database() as connection:
        try:
            attach_history(connection, path, copies)
        except duckdb.Error as error:
            raise ZinsriskError(
                f"{path} cannot be opened: {str(error).splitlines()[0]}\n"
                "`zinsrisk run` publishes it afresh."
            ) from None
        if (version := format_version(connection)) < len(scripts()):
            # Until a run has migrated the store, a copy is read.
            connection.execute("USE memory; DETACH history")
            _attach(connection, copy := _copy_of(path, copies), "READ_WRITE")
            connection.begin()
            migrate(connection, version)
            create_views(connection)
            connection.commit()
            connection.execute("USE memory; DETACH history")
            _attach(connection, copy)
        yield Database(workspace, connection)


def attach_history(connection: duckdb.DuckDBPyConnection, path: Path, copies: ExitStack) -> None:
    """Attach and use a published history, read-only, under the name `history`.

    If the file itself cannot be opened, a temporary copy is attached, which `copies` removes.
    """
    try:
        _attach(connection, path.absolute() if suits_duckdb(path) else _copy_of(path, copies))
    except duckdb.Error:
        # A client that has it open for writing locks others out, or has left a log beside it.
        _attach(connection, _copy_of(path, copies))
    refuse_newer(connection, path)


def _copy_of(path: Path, copies: ExitStack) -> Path:
    return shutil.copyfile(path, copies.enter_context(temporary_folder()) / HISTORY_FILE)


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, mode: str = "READ_ONLY") -> None:
    connection.execute(f"ATTACH {quoted(str(path))} AS history ({mode}); USE history")
    connection.execute("SET enable_progress_bar = false")
