"""Where a workspace keeps what."""

from pathlib import Path

HISTORY_FILE = "history.duckdb"
STORE_FOLDER = ".zinsrisk"
REPORTS_FOLDER = "reports"


def store_file(workspace: Path) -> Path:
    return workspace / STORE_FOLDER / "warehouse.duckdb"


def lock_file(workspace: Path) -> Path:
    """Return the file whose lock a command holds while it writes to the workspace."""
    return workspace / STORE_FOLDER / "lock"


def log_file(database: Path) -> Path:
    """DuckDB's write-ahead log, which holds what is committed but not yet in the database file."""
    return database.with_name(f"{database.name}.wal")


def last_run_file(workspace: Path) -> Path:
    """The highest published run id. It lies outside the store, so that it outlasts a restore."""
    return workspace / f"{STORE_FOLDER}-last-run"


def restoring_folder(workspace: Path) -> Path:
    """Where a backup is unpacked and checked before it takes its place."""
    return workspace / f"{STORE_FOLDER}.restoring"


def archived_positions_file(workspace: Path, run_id: int) -> Path:
    """The position results of a run that is kept for good. They never change."""
    return workspace / STORE_FOLDER / "positions" / f"{run_id}.parquet"


def rows_file(workspace: Path, file_id: int) -> Path:
    """The validated rows of a loaded file. They never change, so anyone may read them any time."""
    return workspace / STORE_FOLDER / "rows" / f"{file_id}.parquet"


def book_sums_file(workspace: Path) -> Path:
    return workspace / STORE_FOLDER / "book-sums.npz"
