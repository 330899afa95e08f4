"""Migrate the store's format. Version n is the first n files of sql/migrations, in order."""

from importlib.resources import files
from pathlib import Path

import duckdb

from ...schemas.errors import ZinsriskError


def scripts() -> list[str]:
    """Return the SQL of all migrations, in order."""
    folder = files("zinsrisk.sql") / "migrations"
    names = sorted(entry.name for entry in folder.iterdir() if entry.name.endswith(".sql"))
    return [(folder / name).read_text(encoding="utf-8") for name in names]


def format_version(connection: duckdb.DuckDBPyConnection) -> int:
    """Return the format version of the attached store, or 0 if it is empty."""
    try:
        return connection.execute("SELECT version FROM store.format").fetchall()[0][0]
    except duckdb.CatalogException:
        return 0


def refuse_newer(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    """Raise an error if a newer zinsrisk has written the attached store."""
    found, known = format_version(connection), len(scripts())
    if found > known:
        raise ZinsriskError(
            f"{path} has format {found}, from a newer zinsrisk; this one knows formats up to "
            f"{known}. Upgrade zinsrisk. Nothing was changed."
        )


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """Migrate a store from `version` to the latest format. The caller holds a transaction."""
    if version == 0:
        connection.execute(
            "CREATE SCHEMA store; CREATE TABLE store.format AS "
            "SELECT 0 AS version, '' AS views_sha256"
        )
    for number, script in enumerate(scripts()[version:], version + 1):
        connection.execute(script)
        connection.execute("UPDATE store.format SET version = ?", [number])
