"""The command `sql`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from .options import HERE, Format, Workspace, WrongUsage
from .output import print_rows

if TYPE_CHECKING:
    import polars as pl

_EXPORTS = (".csv", ".xlsx", ".parquet")


def sql(
    query: str,
    /,
    *,
    tables: Annotated[tuple[str, ...], Parameter(name="--with", show_default=False)] = (),
    workspace: Workspace = HERE,
    format_name: Format = "table",
    output: Path | None = None,
) -> None:
    """Query the history, read-only. "SHOW TABLES" lists the views.

    Example: zinsrisk sql "SELECT desk, zp FROM desk_risk ORDER BY as_of DESC LIMIT 5"

    Parameters
    ----------
    query
        A SELECT statement, a .sql file, a view's name, or an example such as limits_today.
    tables
        NAME=FILE makes a CSV, xlsx or Parquet file the table NAME, for this query only. Repeat it
        for more files. NAME=FILE#SHEET names one of several sheets.
    output
        Write to a .csv, .xlsx or .parquet file instead.
    """
    from ..warehouse.queries import query_text, user_query
    from ..warehouse.store.views import definitions
    from .export import export

    if query.lower() in definitions():
        query = f"FROM {query}"
    if output is not None:
        _check_target(output, workspace)
    with user_query(workspace, query_text(query), _read_tables(tables, workspace)) as result:
        if output is None:
            print_rows(result.columns, result.fetchall(), format_name)
        else:
            export(result, output)


def _read_tables(arguments: tuple[str, ...], workspace: Path) -> "dict[str, pl.DataFrame]":
    """Read the files that the arguments of `--with` name."""
    if not arguments:
        return {}  # The readers take a while to import.
    from ..warehouse.user_tables import read_user_tables

    sources = []
    for argument in arguments:
        name, _, file = argument.partition("=")
        if not (name and file):
            raise WrongUsage(f"--with takes NAME=FILE, such as heads=heads.csv, not {argument}")
        sources.append((name, file))
    return read_user_tables(workspace, sources)


def _check_target(output: Path, workspace: Path) -> None:
    """Raise `WrongUsage` for an output file of an unknown format, or in the store or the inbox."""
    from ..warehouse.store.layout import STORE_FOLDER

    if output.suffix.lower() not in _EXPORTS:
        raise WrongUsage(f"--output must end in {', '.join(_EXPORTS)}")
    for folder in (STORE_FOLDER, "inbox"):
        if output.resolve().is_relative_to((workspace / folder).resolve()):
            raise WrongUsage(f"--output must not lie in the workspace's {folder} folder")
