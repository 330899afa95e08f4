"""The command `demo`."""

import shlex
import shutil
import sys
from pathlib import Path

from .options import Format


def demo(
    directory: Path | None = None,
    /,
    *,
    workspace: Path | None = None,
    format_name: Format = "table",
) -> int:
    """Make a workspace for a synthetic bank, run it, and show the result. Needs no network.

    Example: zinsrisk demo

    Parameters
    ----------
    directory
        A new or empty folder. Default: zinsrisk-demo.
    workspace
        The same as DIRECTORY.
    """
    from ..flows.server import prefect_server
    from ..inputs.synthetic import write_demo

    folder = directory or workspace or Path("zinsrisk-demo")
    print(f"Making a synthetic bank in {folder}, with a year of history ...", file=sys.stderr)
    dates = write_demo(folder)
    with prefect_server(is_private=True):
        from .. import flows
        from .summary import conclude

        flows.backfill(str(folder), dates.history_from, dates.history_to)
        outcome = flows.nightly(str(folder), dates.last_night)
    status = conclude(folder, outcome, format_name)
    print(_next_steps(folder), file=sys.stdout if format_name == "table" else sys.stderr)
    return status


def _next_steps(directory: Path) -> str:
    """Return the text that suggests commands to try on the demo's workspace."""
    command = "zinsrisk" if shutil.which("zinsrisk") else shlex.quote(sys.argv[0])
    where = f"--workspace {shlex.quote(str(directory))}"
    steps = (
        ("Which limits are in use?", f"sql limits_today {where}"),
        ("Do the forecasts hold?", f"backtest --desk TOTAL {where}"),
        ("Ask the history anything", f'sql "SELECT * FROM desk_risk LIMIT 5" {where}'),
        ("What would use up a limit?", f"stress --reverse --desk Markets/Swaps {where}"),
        ("Start on your own files", "init my-bank"),
    )
    lines = (f"  {question:<27} {command} {arguments}" for question, arguments in steps)
    return "\n".join(["\nAll of this data is synthetic. Open the report, then try:", *lines])
