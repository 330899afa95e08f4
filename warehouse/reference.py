"""Generate docs/reference/views.md from the comments in the views' SQL."""

import duckdb

from .store.migrations import migrate
from .store.views import SHARED_COMMENTS, create_views, describe_views, versions_name

_HEAD = """# Views in history.duckdb

<!-- Generated from sql/views: python -m zinsrisk.warehouse.reference > docs/reference/views.md -->

The views hold every figure that zinsrisk has computed. Query them with `zinsrisk sql`, or open
`history.duckdb` read-only in any DuckDB client from version 1.2. Use only the views, because the
tables in the schema `store` may change between versions.

The views show the current result of each date. Amounts are in the reporting currency. A risk figure
is positive for a loss, and a P&L is positive for a gain.

A parent's row includes all desks below it, so take a total from the parent's own row, or from
`TOTAL`. Do not add up the rows with `is_leaf`: that misses the positions that a parent holds
itself. ZP, VaR and expected shortfall never add up over desks.
A [benchmark](../guides/benchmarks.md) has rows of its own, but is in no desk above it.

A view whose name ends in `_versions` repeats another view, and adds the rows of runs that were
superseded by a later run of the same date. Its column `is_current` tells the two kinds of row
apart, and `run_id` leads to the view `runs`.

[Questions in SQL](../guides/sql.md) has example queries, and says how to get sums right.

## Columns that many views share

| Column | Meaning |
|---|---|"""
_SEE_SHARED = "See [the shared columns](#columns-that-many-views-share)."


def views_page() -> str:
    """Return the Markdown page that describes every public view and its columns."""
    with duckdb.connect() as connection:
        migrate(connection, 0)
        create_views(connection)
        describe_views(connection)
        views = connection.execute(
            """SELECT view_name, any_value(views.comment),
                list((column_name, columns.comment) ORDER BY column_index)
            FROM duckdb_views() AS views
            JOIN duckdb_columns() AS columns ON table_oid = view_oid
            WHERE views.schema_name = 'main' AND NOT views.internal
            GROUP BY view_name ORDER BY view_name"""
        ).fetchall()
    lines = [_HEAD, *(f"| `{name}` | {text} |" for name, text in SHARED_COMMENTS.items())]
    names = {view for view, _, _ in views}
    for view, comment, columns in views:
        if view in map(versions_name, names):
            continue
        if versions_name(view) in names:
            comment += f" Superseded rows are in `{versions_name(view)}`."
        shared = [f"`{name}`" for name, text in columns if text == SHARED_COMMENTS.get(name)]
        lines += ["", f"## {view}", "", comment, "", "| Column | Meaning |", "|---|---|"]
        lines += [f"| {', '.join(shared)} | {_SEE_SHARED} |"] * bool(shared)
        lines += [f"| `{n}` | {text} |" for n, text in columns if text != SHARED_COMMENTS.get(n)]
    return "\n".join(lines)


if __name__ == "__main__":
    print(views_page())
