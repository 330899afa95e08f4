"""The workspace that a release made, and what its views hold."""

import tarfile
from collections import Counter

import duckdb
from workspaces import Workspace


def unpack(release, folder):
    """A fresh copy. The inbox of one more night lies beside it, in `next-night`."""
    with tarfile.open(release.folder / "workspace.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Workspace.existing(folder / "workspace")


def view_rows(database, columns_by_view):
    """By plain DuckDB. Cells are compared as text, which is exact and makes NaN equal NaN."""
    with duckdb.connect(database, read_only=True) as connection:
        return {
            view: Counter(map(repr, connection.table(view).select(*_quoted(columns)).fetchall()))
            for view, columns in columns_by_view.items()
        }


def _quoted(columns):
    return [f'"{column}"' for column in columns]
