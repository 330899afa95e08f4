"""Open the store for writing, and publish it as history.duckdb.

One read-only connection in another process would lock a writer out of a DuckDB file. So only the
batch opens the store, and users get a copy that is put in place by an atomic rename.
"""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

import duckdb
import polars as pl
from filelock import AcquireReturnProxy, FileLock, Timeout

from ...schemas.errors import ZinsriskError
from . import views
from .database import Database, new_database
from .durable_files import replacing
from .layout import HISTORY_FILE, STORE_FOLDER, lock_file, log_file, restoring_folder, store_file
from .migrations import format_version, migrate, refuse_newer
from .newer_history import only_in_history
from .paths import suits_duckdb, temporary_folder
from .run_ids import record_published_run
from .sql_literals import quoted

# Old enough for the DuckDB clients that users already have.
_STORAGE_VERSION = "v1.2.0"
_MEMORY_LIMIT = "1GB"
_WAIT_SECONDS = 900
_TICK = timedelta(microseconds=1)
_CLOCK_TOLERANCE = timedelta(minutes=1)
_RECORDED_TIMES = (
    ("files", "loaded_at"),
    ("files", "retired_at"),
    ("closures", "closed_at"),
    ("runs", "computed_at"),
    ("runs", "superseded_at"),
    ("horizons", "computed_at"),
    ("backtests", "computed_at"),
    ("backtests", "superseded_at"),
    ("comparisons", "computed_at"),
    ("before_trades", "computed_at"),
    ("stop_losses", "computed_at"),
    ("renames", "renamed_at"),
    ("incident_log", "recorded_at"),
    ("sign_offs", "signed_at"),
)

_log = logging.getLogger(__name__)


def utc_now() -> datetime:
    """Return the current time in UTC, without a time zone, as the store holds times."""
    return datetime.now(UTC).replace(tzinfo=None)


class Warehouse(Database):
    """The store, open for writing. `file` is the store's own, or a working copy of it."""

    def __init__(self, workspace: Path, connection: duckdb.DuckDBPyConnection, file: Path) -> None:
        super().__init__(workspace, connection)
        self._file = file

    def now(self) -> datetime:
        """Return the time in UTC at which to record a change; it follows all recorded times.

        The past is rebuilt from these times, so they must rise even if the clock is set back.
        """
        self.last_change = max(utc_now(), self.last_change + _TICK)
        return self.last_change

    @cached_property
    def last_change(self) -> datetime:
        """The latest time that is recorded anywhere in the store."""
        latest = (f"(SELECT max({column}) FROM store.{table})" for table, column in _RECORDED_TIMES)
        return self.value(f"SELECT greatest({', '.join(latest)})") or datetime.min

    def execute(self, statement: str, *parameters: object) -> None:
        """Run a statement that returns no rows."""
        self.connection.execute(statement, parameters)

    @contextmanager
    def using(self, name: str, rows: pl.DataFrame) -> Iterator[None]:
        """Let statements read a frame under this name."""
        # For an older level of Arrow, polars would copy all texts.
        self.connection.register(name, rows.to_arrow(compat_level=pl.CompatLevel.newest()))
        yield
        self.connection.unregister(name)

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        """Append rows to a table of the schema `store`, matching the columns by name."""
        if len(rows):
            with self.using("new_rows", rows):
                self.execute(f"INSERT INTO store.{table} BY NAME SELECT * FROM new_rows")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit the block's statements together, or roll them back if it raises."""
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):  # Report the first error, not this one.
                self.connection.rollback()
            raise
        self.connection.commit()

    @contextmanager
    def closed(self) -> Iterator[None]:
        """Detach the store during the block, so that one file holds all that is committed."""
        self.execute("CHECKPOINT warehouse; USE memory; DETACH warehouse")
        try:
            if self._file != (store := store_file(self.workspace).absolute()):
                _copy_database(self._file, store)
            yield
        finally:
            _attach(self.connection, self._file)

    def publish(self, workspace: Path | None = None) -> None:
        """Put a copy of the store in place of the history, by default in its own workspace."""
        workspace = workspace or self.workspace
        record_published_run(workspace, self.value("SELECT max(run_id) FROM store.runs") or 0)
        with self.closed():
            _copy_database(self._file, workspace / HISTORY_FILE)


def _copy_database(source: Path, target: Path) -> None:
    """Replace the target atomically with a copy of a closed database file."""
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
        # A log that was left beside the old file would damage the new one.
        log_file(target).unlink(missing_ok=True)


@contextmanager
def open_warehouse(workspace: Path) -> Iterator[Warehouse]:
    """Wait for any other run, then open the store in the latest format."""
    path = store_file(workspace).absolute()
    with locked(workspace), _working_folder(path.parent) as folder:
        file, spill = folder / path.name, str(folder / "spill")
        with new_database(memory_limit=_MEMORY_LIMIT, temp_directory=spill) as connection:
            if not path.exists():
                _create(connection, workspace)
            if file != path:
                for part in filter(Path.exists, (path, log_file(path))):
                    shutil.copyfile(part, folder / part.name)
            _check_before_writing(connection, workspace, file)
            _attach(connection, file)
            warehouse = Warehouse(workspace, connection, file)
            _upgrade(warehouse)
            _warn_of_slow_clock(warehouse)
            try:
                yield warehouse
            except BaseException:
                with suppress(OSError, duckdb.Error):  # Report the first error, not this one.
                    _save_working_copy(warehouse, file)
                raise
            _save_working_copy(warehouse, file)


@contextmanager
def _working_folder(store_folder: Path) -> Iterator[Path]:
    """Provide the folder in which DuckDB works: the store's own if it can, or a temporary one."""
    if suits_duckdb(store_folder):
        yield store_folder
        return
    prefix = f"zinsrisk-{hashlib.sha256(os.fsencode(store_folder.resolve())).hexdigest()[:16]}-"
    # The workspace is locked, so any folder with its prefix was left by a killed command.
    for left in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        shutil.rmtree(left, ignore_errors=True)
    with temporary_folder(prefix) as folder:
        yield folder


def _save_working_copy(warehouse: Warehouse, file: Path) -> None:
    """If DuckDB works on a copy of the store, copy all that is committed back."""
    if file != store_file(warehouse.workspace).absolute():
        with warehouse.closed():
            pass


def _check_before_writing(
    connection: duckdb.DuckDBPyConnection, workspace: Path, file: Path
) -> None:
    """Refuse a store of a newer format, and one that is older than the published history."""
    _attach(connection, file, "READ_ONLY")
    refuse_newer(connection, store_file(workspace))
    if missing := only_in_history(connection, workspace / HISTORY_FILE):
        raise ZinsriskError(
            f"the store in {workspace / STORE_FOLDER} is older than {HISTORY_FILE}, which has "
            f"{missing} that the store lacks. Nothing was changed. Put the newer {STORE_FOLDER} "
            f"back; or, to go on from the older one, keep {HISTORY_FILE} under another name."
        )
    connection.execute("USE memory; DETACH warehouse")


@contextmanager
def locked(workspace: Path) -> Iterator[None]:
    """Keep other commands from writing to a workspace, and explain any disk error in the block."""
    try:
        with _acquire_lock(workspace):
            yield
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


def becomes_free(workspace: Path, within_seconds: float) -> bool:
    """Wait for any other command to leave a workspace, and return whether it has."""
    try:
        with FileLock(lock_file(workspace), timeout=within_seconds):
            return True
    except Timeout:
        return False


def _acquire_lock(workspace: Path) -> AcquireReturnProxy:
    """Take the workspace's lock, waiting for it if another command has it.

    The operating system frees the lock when its process dies, so a killed run leaves none behind.
    """
    (workspace / STORE_FOLDER).mkdir(exist_ok=True)
    lock = FileLock(lock_file(workspace))
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        _log.warning("Another run is using %s; waiting for it to finish.", workspace)
        try:
            return lock.acquire(timeout=_WAIT_SECONDS)
        except Timeout:
            raise ZinsriskError(
                f"another run has been using {workspace} for over {_WAIT_SECONDS // 60} minutes; "
                "try again when it has finished"
            ) from None


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, options: str = "READ_WRITE") -> None:
    connection.execute(f"ATTACH {quoted(str(path))} AS warehouse ({options}); USE warehouse")
    connection.execute("SET enable_progress_bar = false")


def _create(connection: duckdb.DuckDBPyConnection, workspace: Path) -> None:
    """Create an empty store, unless the workspace has a history or an unfinished restore."""
    if restoring_folder(workspace).exists():
        raise ZinsriskError(
            f"a restore into {workspace} was interrupted. Run `zinsrisk restore` again; to start "
            f"afresh, remove {restoring_folder(workspace).name}."
        )
    if (workspace / HISTORY_FILE).exists():
        raise ZinsriskError(
            f"{workspace} has a {HISTORY_FILE} but no store in {STORE_FOLDER}, and a run would "
            "replace that history with an empty one. Put the folder back or use `zinsrisk "
            f"restore`; to start afresh, move {HISTORY_FILE} away."
        )
    with temporary_folder() as folder:
        _attach(connection, folder / "empty.duckdb", f"STORAGE_VERSION '{_STORAGE_VERSION}'")
        connection.execute("USE memory; DETACH warehouse")
        _copy_database(folder / "empty.duckdb", store_file(workspace))


def _upgrade(warehouse: Warehouse) -> None:
    """Apply the missing migrations, and recreate the views if their text has changed."""
    version = format_version(warehouse.connection)
    with warehouse.transaction():
        migrate(warehouse.connection, version)
        if warehouse.value("SELECT views_sha256 FROM store.format") != views.digest():
            views.create_views(warehouse.connection)
            views.describe_views(warehouse.connection)
            warehouse.execute("UPDATE store.format SET views_sha256 = ?", views.digest())


def _warn_of_slow_clock(warehouse: Warehouse) -> None:
    """Log a warning if the clock is behind the last time recorded in the store."""
    if warehouse.last_change - utc_now() > _CLOCK_TOLERANCE:
        _log.warning(
            "The clock is behind the last change to the store, at %s UTC. Until it passes that "
            "time, changes are recorded as happening just after it. No figure is affected.",
            f"{warehouse.last_change:%Y-%m-%d %H:%M}",
        )
