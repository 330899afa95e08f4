"""Query the published history, together with tables of the user's own."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from ..warehouse.queries import query_text, user_query
from ..warehouse.user_tables import read_user_tables


def sql(
    workspace: str | Path,
    query: str,
    *,
    tables: Mapping[str, str | Path | pl.DataFrame] | None = None,
) -> pl.DataFrame:
    """Return the result of a read-only query on the views of the history, and store nothing.

    `query` is a SELECT statement, a .sql file or the name of an example. `tables` gives the query
    further tables by name: each is a polars frame, or a CSV, xlsx or Parquet file. Write
    `book.xlsx#Sheet` to name one of several sheets.

    Example: sql("bank", "FROM desk_risk JOIN heads USING (desk)", tables={"heads": "heads.csv"})
    """
    folder = Path(workspace).expanduser().absolute()
    own = read_user_tables(folder, (tables or {}).items())
    with user_query(folder, query_text(query), own) as result:
        return result.pl()
