"""Check that everything in a store can still be read as it was written."""

from pathlib import Path

import duckdb

from .database import Database
from .durable_files import is_intact_parquet
from .layout import rows_file


def stored_files(database: Database) -> list[Path]:
    """List the Parquet files that belong to a store, including needed ones that are missing."""
    files = database.rows(
        """SELECT file_id, status = 'loaded' OR file_id IN (SELECT file_id FROM store.run_slices)
        FROM store.files ORDER BY file_id"""
    )
    rows = [(rows_file(database.workspace, file_id), is_needed) for file_id, is_needed in files]
    return [
        *(path for path, is_needed in rows if is_needed or path.exists()),
        *database.archived_positions().values(),
    ]


def damaged_files(files: list[Path]) -> list[Path]:
    """Return those of a store's Parquet files that are missing or have changed."""
    return [path for path in files if not (path.is_file() and is_intact_parquet(path.read_bytes()))]


def is_database_intact(database: Database) -> bool:
    """Read every cell of the store, so that DuckDB verifies the checksum of each block."""
    try:
        for table in database.store_tables():
            database.rows(f'SELECT bit_xor(hash(*COLUMNS(*))) FROM store."{table}"')
    except duckdb.Error:
        return False
    return True
