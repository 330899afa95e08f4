"""The store that only the batch writes, and its publication as history.duckdb.

One read-only connection in another process would lock a writer out of a DuckDB file. So users
get a copy, put in place by an atomic rename.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from ..schemas.errors import ZinsriskError
from . import views
from .database import Database, new_database
from .durable import replacing
from .layout import HISTORY_FILE, STORE_FOLDER, store_file
from .literals import quoted
from .migrations import format_version, migrate, refuse_newer

# Old enough for the DuckDB clients that users already have.
_STORAGE_VERSION = "v1.2.0"
_MEMORY_LIMIT = "1GB"
_WAIT_SECONDS = 900

_log = logging.getLogger(__name__)


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class Warehouse(Database):
    """The store, open for writing."""

    def execute(self, statement: str, *parameters: object) -> None:
        self.connection.execute(statement, parameters)

    @contextmanager
    def using(self, name: str, rows: pl.DataFrame) -> Iterator[None]:
        """Let statements read a frame under this name."""
        # For an older level of Arrow, polars would copy all texts.
        self.connection.register(name, rows.to_arrow(compat_level=pl.CompatLevel.newest()))
        yield
        self.connection.unregister(name)

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        if len(rows):
            with self.using("new_rows", rows):
                self.execute(f"INSERT INTO store.{table} BY NAME SELECT * FROM new_rows")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):  # The first error is the one to tell.
                self.connection.rollback()
            raise
        self.connection.commit()

    @contextmanager
    def closed(self) -> Iterator[None]:
        """While this lasts, the store is one file that holds all that is committed."""
        self.execute("CHECKPOINT warehouse; USE memory; DETACH warehouse")
        try:
            yield
        finally:
            _attach(self.connection, store_file(self.workspace))

    def publish(self) -> None:
        history = self.workspace / HISTORY_FILE
        with self.closed(), replacing(history) as draft:
            shutil.copyfile(store_file(self.workspace), draft)
            # A log that a user's client left belongs to the old file, and would damage the new.
            history.with_name(f"{HISTORY_FILE}.wal").unlink(missing_ok=True)


@contextmanager
def open_warehouse(workspace: Path) -> Iterator[Warehouse]:
    """Wait for any other run, then open the store in the latest format."""
    path, spill = store_file(workspace), str(workspace / STORE_FOLDER / "spill")
    try:
        with (
            _locked(workspace),
            new_database(memory_limit=_MEMORY_LIMIT, temp_directory=spill) as connection,
        ):
            if path.exists():
                _attach(connection, path, "READ_ONLY")
                refuse_newer(connection, path)
                connection.execute("USE memory; DETACH warehouse")
            else:
                _create(connection, workspace)
            _attach(connection, path)
            warehouse = Warehouse(workspace, connection)
            _upgrade(warehouse)
            yield warehouse
    except (
        OSError,
        duckdb.IOException,
        duckdb.FatalException,
        duckdb.TransactionException,
    ) as error:
        raise ZinsriskError(
            f"the workspace {workspace} cannot be read or written: {str(error).splitlines()[0]}\n"
            "Every date is whole or absent. Mend the cause (disk space, rights) and run again."
        ) from error


@contextmanager
def _locked(workspace: Path) -> Iterator[None]:
    """The system frees the lock when its process dies, so a killed run leaves none behind."""
    (workspace / STORE_FOLDER).mkdir(exist_ok=True)
    lock = FileLock(workspace / STORE_FOLDER / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.warning("Another run is using %s; waiting for it to finish.", workspace)
        try:
            lock.acquire(timeout=_WAIT_SECONDS)
        except Timeout:
            raise ZinsriskError(
                f"another run has been using {workspace} for over {_WAIT_SECONDS // 60} minutes; "
                "try again when it has finished"
            ) from None
    try:
        yield
    finally:
        lock.release()


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, options: str = "READ_WRITE") -> None:
    connection.execute(f"ATTACH {quoted(str(path))} AS warehouse ({options}); USE warehouse")
    connection.execute("SET enable_progress_bar = false")


def _create(connection: duckdb.DuckDBPyConnection, workspace: Path) -> None:
    if (workspace / HISTORY_FILE).exists():
        raise ZinsriskError(
            f"{workspace} has a {HISTORY_FILE} but no store in {STORE_FOLDER}, and a run would "
            "replace that history with an empty one. Put the folder back or use `zinsrisk "
            f"restore`; to start afresh, move {HISTORY_FILE} away."
        )
    with replacing(store_file(workspace)) as draft:
        _attach(connection, draft, f"STORAGE_VERSION '{_STORAGE_VERSION}'")
        connection.execute("USE memory; DETACH warehouse")


def _upgrade(warehouse: Warehouse) -> None:
    version = format_version(warehouse.connection)
    with warehouse.transaction():
        migrate(warehouse.connection, version)
        if warehouse.value("SELECT views_sha256 FROM store.format") != views.digest():
            views.create_views(warehouse.connection)
            views.describe_views(warehouse.connection)
            warehouse.execute("UPDATE store.format SET views_sha256 = ?", views.digest())
