"""The command `sql`."""

from pathlib import Path

from .options import HERE, Format, Workspace, WrongUsage
from .output import print_rows

_EXPORTS = (".csv", ".xlsx", ".parquet")


def sql(
    query: str,
    /,
    *,
    workspace: Workspace = HERE,
    format_name: Format = "table",
    output: Path | None = None,
) -> None:
    """Query the history, read-only. "SHOW TABLES" lists the views.

    Example: zinsrisk sql "SELECT desk, zp FROM desk_risk ORDER BY as_of DESC LIMIT 5"

    Parameters
    ----------
    query
        A SELECT statement, a .sql file, or the name of an example such as limits_today.
    output
        Write to a .csv, .xlsx or .parquet file instead.
    """
    from ..warehouse.queries import query_text, user_query
    from .export import export

    if output is not None:
        _check_target(output, workspace)
    with user_query(workspace, query_text(query)) as result:
        if output is None:
            print_rows(result.columns, result.fetchall(), format_name)
        else:
            export(result, output)


def _check_target(output: Path, workspace: Path) -> None:
    """Raise `WrongUsage` for an output file of an unknown format, or in the store or the inbox."""
    from ..warehouse.store.layout import STORE_FOLDER

    if output.suffix.lower() not in _EXPORTS:
        raise WrongUsage(f"--output must end in {', '.join(_EXPORTS)}")
    for folder in (STORE_FOLDER, "inbox"):
        if output.resolve().is_relative_to((workspace / folder).resolve()):
            raise WrongUsage(f"--output must not lie in the workspace's {folder} folder")
