"""The command `report`."""

from .options import HERE, RunId, StoredDate, Workspace, WrongUsage


def report(*, as_of: StoredDate = None, run_id: RunId = None, workspace: Workspace = HERE) -> None:
    """Write the morning report of a computed date, as an HTML page and a workbook.

    Both go into the folder reports, named after the date. Nothing is computed again.

    Example: zinsrisk report --date 2025-03-12
    """
    if as_of and run_id is not None:
        raise WrongUsage("give --date or --run, not both")
    from ..report import write_report

    print("\n".join(map(str, write_report(workspace, as_of, run_id=run_id))))
