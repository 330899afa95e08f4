"""Work out which limit rows are in force, given all versions of the limit files."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ...analytics.limits.precedence import Row, kept_rows
from ..store.database import Database


class LimitVersion(NamedTuple):
    """A version of a limit file, with the rows that counted for its path before and after it."""

    file_id: int
    path: str
    before: list[Row]
    after: list[Row]


def limit_versions(database: Database) -> Iterator[LimitVersion]:
    """Yield the loaded versions of all limit files, in the order of their arrival."""
    rows = database.frame("FROM store.limits ORDER BY line").partition_by("file_id", as_dict=True)
    early = set(database.column("FROM store.early_limit_files"))
    by_path: dict[str, list[Row]] = {}
    for file_id, path in database.rows(
        """SELECT file_id, path FROM store.files
        WHERE kind = 'limits' AND status = 'loaded' ORDER BY file_id"""
    ):
        before, new_rows = by_path.get(path, []), rows.get((file_id,), pl.DataFrame()).to_dicts()
        # Rows of an early file may have filled the same unknown column.
        kept = kept_rows([row for row in before if row["file_id"] not in early], new_rows)
        by_path[path] = kept + new_rows
        yield LimitVersion(file_id, path, before, by_path[path])


def limits_in_force(database: Database) -> pl.DataFrame:
    """Return the rows of each file's last version, and the earlier rows that it cannot replace."""
    current = database.frame("FROM store.current_limits")
    if not current["unknown_columns"].count():
        return current
    last = {version.path: version for version in limit_versions(database)}
    kept = [
        row for latest in last.values() for row in latest.after if row["file_id"] != latest.file_id
    ]
    return pl.concat([pl.DataFrame(kept, current.schema), current])
