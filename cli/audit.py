"""The audit commands `replay` and `sign-off`."""

import sys
from typing import Annotated

from cyclopts import Parameter

from .options import DIFFERS, DONE, HERE, Day, Format, RunId, StoredDate, Workspace, WrongUsage
from .output import one_line, print_frame, print_json

_MOST_DIFFERENCES = 30


def replay(
    *,
    as_of: StoredDate = None,
    run_id: RunId = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Compute a stored run again from its own input and settings, and show any difference.

    Nothing is stored. The exit status is 5 if anything differs.

    Example: zinsrisk replay --date 2025-03-12
    """
    if as_of and run_id is not None:
        raise WrongUsage("give --date or --run, not both")
    from .. import decisions

    result = decisions.replay(workspace, as_of=as_of, run_id=run_id)
    rows, status = result.differences, DIFFERS if len(result.differences) else DONE
    if format_name == "json":
        print_json(vars(result) | {"differences": rows.to_dicts()})
        return status
    verdict = f"{len(rows):,} figures differ" if len(rows) else "no difference"
    lines = [f"Run {result.run_id} of {result.as_of}: {verdict} in {result.rows:,} stored rows."]
    lines += [f"Note: {one_line(note)}." for note in result.notes]
    print("\n".join(lines), file=sys.stdout if format_name == "table" else sys.stderr)
    if format_name == "csv":
        print_frame(rows, format_name)
    elif len(rows):
        print()
        print_frame(rows.head(_MOST_DIFFERENCES))
        if len(rows) > _MOST_DIFFERENCES:
            print(f"... and {len(rows) - _MOST_DIFFERENCES:,} more; --format csv lists all.")
    return status


def sign_off(
    as_of: Annotated[Day, Parameter(name="date", help="A computed date.")],
    /,
    *,
    by: str,
    comment: str | None = None,
    workspace: Workspace = HERE,
) -> None:
    """Fix a date's run. Only a command with --restate replaces it, and both stay on record.

    Example: zinsrisk sign-off 2025-03-12 --by "Risk control"

    Parameters
    ----------
    by
        Who signs.
    comment
        Stored with the signature.
    """
    if not by.strip():
        raise WrongUsage("--by needs a name")
    from ..tasks.history.sign_off import sign_date
    from ..tasks.run.batch import open_batch
    from ..warehouse.store.database import open_history
    from .summary import print_failed_outlier_tests

    with open_batch(workspace, "sign-off") as batch:
        run_id, notes = sign_date(batch, as_of, by.strip(), comment)
        batch.warehouse.publish()
    print(one_line(f"Run {run_id} of {as_of} is signed off by {by.strip()}."))
    for note in notes:
        print(one_line(note))
    with open_history(workspace) as history:
        print_failed_outlier_tests(history, as_of)
