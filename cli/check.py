"""The command `check`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Literal

from .options import DONE, HERE, INCOMPLETE, Format, Workspace
from .output import one_line, print_frame, print_json

_PREVIEW_ROWS = 5


def check(
    file: Path,
    /,
    *,
    kind: Literal[
        "curves",
        "volatilities",
        "fixings",
        "fx",
        "positions",
        "schedules",
        "balances",
        "limits",
        "pnl",
        "income",
    ]
    | None = None,
    name: str | None = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
    suggest: bool = False,
) -> int:
    """Show how a file is read and what is wrong with it; store nothing.

    Example: zinsrisk check inbox/positions/book.xlsx

    With --format csv or json it prints every row as it was understood. Whether a limit's measure,
    tenor or bucket exists is checked only by `zinsrisk run`.

    Parameters
    ----------
    file
        Any input file, in the inbox or not.
    kind
        Default: from its folder in the inbox, or else from its header.
    name
        The curve, series or position source whose settings apply. Default: from its folder.
    suggest
        Print a draft of the settings that map the file, ready to paste, with doubts as comments.
    """
    if suggest:
        from ..inputs.inbox.suggestions import suggestion

        print(suggestion(file, workspace, kind, name))
        return DONE
    from ..inputs.inbox.inspection import inspect_file
    from ..schemas.text import encodable
    from ..schemas.validation import REASON_JSON
    from .summary import print_list, rejection_line

    read_as, loaded = inspect_file(file, workspace, kind, name)
    shown = encodable(str(file))
    rows = loaded.rows.select(column for column in loaded.rows if column.count() or not len(column))
    rejected = [row | {"file": shown} for row in loaded.rejected.drop(REASON_JSON).to_dicts()]
    warnings = [
        f"{warning.check}: {f'{warning.desk}: ' * bool(warning.desk)}{warning.message}"
        for warning in loaded.notes.warnings
    ]
    status = INCOMPLETE if rejected else DONE
    if format_name == "json":
        content = {
            "kind": read_as,
            "read_as": loaded.notes.how,
            "warnings": warnings,
            "rejected": rejected,
        }
        print_json(content | {"rows": rows.to_dicts()})
        return status
    if format_name == "csv":
        print_frame(rows, format_name)
    with redirect_stdout(sys.stdout if format_name == "table" else sys.stderr):
        print(f"{one_line(shown)}: {read_as}, {len(rows):,} rows read, {len(rejected):,} rejected")
        dates = rows.select("^(date|as_of)$")
        span = {"dates": f"{dates.min().item()} to {dates.max().item()}"} if dates.height else {}
        for label, text in (loaded.notes.how | span).items():
            print(one_line(f"  {label}: {text}"))
        if format_name == "table" and len(rows):
            print()
            print_frame(rows.head(_PREVIEW_ROWS))
            if len(rows) > _PREVIEW_ROWS:
                print(f"These are the first {_PREVIEW_ROWS} rows; --format csv prints all.")
        print_list("Warnings", warnings)
        print_list("Rejected (--format json lists all)", list(map(rejection_line, rejected)))
    return status
