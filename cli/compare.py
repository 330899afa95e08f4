"""The command `compare`."""

import sys
from pathlib import Path

from .options import HERE, Format, FromDate, ToDate, Workspace, check_range


def compare(
    settings_file: Path,
    /,
    *,
    from_date: FromDate = None,
    to_date: ToDate = None,
    desk: str | None = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> None:
    """Show figures, breaches and backtests under other settings, beside the stored ones.

    Nothing is stored. --format csv prints the figures of each date, and json everything.

    Example: zinsrisk compare proposal.toml --from 2025-01-02

    Parameters
    ----------
    settings_file
        A changed copy of zinsrisk.toml.
    desk
        Show this desk only. By default the table has TOTAL, and the limits of all desks.
    """
    check_range(from_date, to_date)
    from .. import decisions
    from .compare_summary import check_desk, print_comparison

    if desk is not None:
        check_desk(workspace, desk)
    comparison = decisions.compare(
        workspace, settings_file, from_date=from_date, to_date=to_date, progress=_show_progress
    )
    print_comparison(comparison, desk, format_name)


def _show_progress(done: int, dates: int) -> None:
    if sys.stderr.isatty():
        end = "\n" if done == dates else "\r"
        print(f"{done:,} of {dates:,} dates computed", end=end, file=sys.stderr, flush=True)
