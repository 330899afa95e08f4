"""The command `demo`."""

import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .options import Format

if TYPE_CHECKING:
    from ..inputs.synthetic import DemoApproval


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
    from ..inputs.synthetic import APPROVALS, write_demo

    folder = directory or workspace or Path("zinsrisk-demo")
    print(f"Making a synthetic bank in {folder}, with a year of history ...", file=sys.stderr)
    dates = write_demo(folder)
    with prefect_server(is_private=True):
        from .. import flows
        from .summary import conclude

        for approval in APPROVALS:
            flows.backfill(str(folder), dates.history_from, approval.as_of)
            _review(folder, approval)
        flows.backfill(str(folder), dates.history_from, dates.history_to)
        outcome = flows.nightly(str(folder), dates.last_night)
    status = conclude(folder, outcome, format_name)
    print(_next_steps(folder), file=sys.stdout if format_name == "table" else sys.stderr)
    return status


def _review(folder: Path, approval: "DemoApproval") -> None:
    """Approve a date's breaches and close its exceptions, as a bank would have the next morning."""
    from .. import decisions
    from ..inputs.synthetic import APPROVER

    review = partial(decisions.review, folder, by=APPROVER)
    for number, kind in decisions.incidents(folder)["incident_id", "kind"].rows():
        if kind == "breach":
            review(number, "approve", comment=approval.comment, until=approval.until)
        elif kind == "exception":
            review(number, "close", comment="A large move of rates; the model stays.")


def _next_steps(directory: Path) -> str:
    """Return the text that suggests commands to try on the demo's workspace."""
    command = "zinsrisk" if shutil.which("zinsrisk") else shlex.quote(sys.argv[0])
    where = f"--workspace {shlex.quote(str(directory))}"
    steps = (
        ("Why is a limit in breach?", f"explain Markets/Swaps {where}"),
        ("What waits for a review?", f"incidents {where}"),
        ("Which limits are in use?", f"sql limits_today {where}"),
        ("Do the forecasts hold?", f"backtest --desk TOTAL {where}"),
        ("Ask the history anything", f'sql "SELECT * FROM desk_risk LIMIT 5" {where}'),
        ("What would use up a limit?", f"stress --reverse --desk Markets/Swaps {where}"),
        ("Start on your own files", "init my-bank"),
    )
    lines = (f"  {question:<27} {command} {arguments}" for question, arguments in steps)
    return "\n".join(["\nAll of this data is synthetic. Open the report, then try:", *lines])
