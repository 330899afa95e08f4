"""Name the files and folders that zinsrisk keeps in a workspace."""

from pathlib import Path

HISTORY_FILE = "history.duckdb"
STORE_FOLDER = ".zinsrisk"
REPORTS_FOLDER = "reports"


def store_file(workspace: Path) -> Path:
    """Return the store's DuckDB file."""
    return workspace / STORE_FOLDER / "warehouse.duckdb"


def lock_file(workspace: Path) -> Path:
    """Return the file whose lock a command holds while it writes to the workspace."""
    return workspace / STORE_FOLDER / "lock"


def log_file(database: Path) -> Path:
    """Return DuckDB's write-ahead log, which holds commits not yet in the database file."""
    return database.with_name(f"{database.name}.wal")


def last_run_file(workspace: Path) -> Path:
    """Return the file with the highest published run id.

    It lies outside the store's folder, so that it survives a restore.
    """
    return workspace / f"{STORE_FOLDER}-last-run"


def restoring_folder(workspace: Path) -> Path:
    """Return the folder in which a backup is unpacked and checked before it becomes the store."""
    return workspace / f"{STORE_FOLDER}.restoring"


def archived_positions_file(workspace: Path, run_id: int) -> Path:
    """Return the file with a run's archived position results. It never changes."""
    return workspace / STORE_FOLDER / "positions" / f"{run_id}.parquet"


def rows_file(workspace: Path, file_id: int) -> Path:
    """Return the file with the validated rows of a loaded input file.

    It never changes, so it can be read without a lock.
    """
    return workspace / STORE_FOLDER / "rows" / f"{file_id}.parquet"


def reviews_folder(workspace: Path) -> Path:
    """Return the folder of the reviews that have been entered, and are not yet in the store."""
    return workspace / STORE_FOLDER / "reviews"


def book_sums_file(workspace: Path) -> Path:
    """Return the file that caches the sums of the last night's book."""
    return workspace / STORE_FOLDER / "book-sums.npz"
