"""The commands `incidents`, `review` and `rename-desk`."""

import sys
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from .options import DATE_HELP, HERE, Day, Format, FormatName, Money, Workspace
from .output import one_line, print_frame, print_json, print_rows, print_table, short_amount


def incidents(
    *,
    include_all: Annotated[bool, Parameter(name="--all")] = False,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> None:
    """List the breaches, exceptions and warnings that wait for a person, oldest first.

    Example: zinsrisk incidents

    Parameters
    ----------
    include_all
        Also list those that are approved, accepted or closed.
    """
    from .. import decisions
    from ..report.incident_text import incident_subject, latest_figure
    from ..warehouse.incidents.reviews import queued_reviews

    rows = decisions.incidents(workspace, include_all=include_all)
    if format_name != "table":
        print_frame(rows, format_name)
    elif rows.is_empty():
        print("There is no incident." if include_all else "No incident waits for a person.")
    else:
        print_table(
            (
                "ID",
                "Kind",
                "Status",
                "From",
                "To",
                "Subject",
                "Worst",
                "Latest",
                "Cause or warning",
            ),
            [
                (
                    *(
                        str(row["incident_id"]),
                        row["kind"],
                        row["status"] + ", withdrawn" * row["is_withdrawn"],
                    ),
                    *(row["first_date"], row["last_date"], incident_subject(row)),
                    short_amount(row["worst_value"]),
                    latest_figure(row),
                    row["cause"] or row["message"],
                )
                for row in rows.to_dicts()
            ],
        )
        _print_withdrawn(rows.filter("is_waiting", "is_withdrawn")["incident_id"].to_list())
    if count := len(queued_reviews(workspace)):
        print(f"zinsrisk: {count} review(s) are queued, and not shown yet", file=sys.stderr)


def _print_withdrawn(numbers: list[int]) -> None:
    """Say what to do with the withdrawn incidents that still wait."""
    if numbers:
        print(
            f"\nWithdrawn: {', '.join(map(str, numbers))}. After a correction or a changed limit, "
            "the breach or exception is gone from all its dates.\nCheck that change, and then "
            f"close each: zinsrisk review {numbers[0]} close --by NAME --comment TEXT"
        )


def review(
    incident_id: Annotated[int, Parameter(name="id")],
    action: Literal["acknowledge", "approve", "close", "comment"],
    /,
    *,
    by: str,
    comment: str | None = None,
    cause: str | None = None,
    until: Annotated[
        Day | None, Parameter(help=f"The last date that an approval covers, {DATE_HELP}.")
    ] = None,
    up_to: Money = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> None:
    """Acknowledge, approve, close or comment on an incident. The log keeps every entry for good.

    Example: zinsrisk review 17 approve --by "Head of risk" --until 2025-03-31 --up-to 2000000

    Parameters
    ----------
    incident_id
        As `zinsrisk incidents` lists it.
    action
        What to record.
    by
        Who reviews.
    comment
        Kept in the log.
    cause
        Shown in place of the cause that the night has found.
    up_to
        The figure up to which a breach is approved, in the limit's unit, such as 2.2m.
        Default: any.
    """
    from .. import decisions

    done = decisions.review(
        workspace,
        incident_id,
        action,
        by=by,
        comment=comment,
        cause=cause,
        until=until,
        up_to=up_to,
    )
    text = f"Recorded. Incident {incident_id} is {done.status}."
    if done.status is None:
        text = (
            "Another command is using the workspace. The review is saved, and that command will "
            "record it."
        )
    if action == "close" and done.is_lasting:
        text += " The breach still lasts, so the next date in breach opens it again."
    _print_result(vars(done), text, format_name)


def rename_desk(
    old: str,
    new: str,
    /,
    *,
    from_date: Annotated[
        Day, Parameter(name="--from", help="The first date of the new name in the position files.")
    ],
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> None:
    """Rename or move a desk, so that it keeps its limits, P&L, backtests and incidents.

    Example: zinsrisk rename-desk Rates/Swaps Markets/Swaps --from 2025-04-01

    Parameters
    ----------
    old
        The desk's name until now. The desks below it move along.
    new
        Its new name.
    """
    from .. import decisions

    done = decisions.rename_desk(workspace, old, new, from_date=from_date)
    text = f"From {from_date} on, {done.new} continues {done.old}."
    if done.outdated_dates:
        text += " `zinsrisk recompute` brings the results up to date."
    _print_result(vars(done), text, format_name)


def _print_result(fields: dict[str, Any], text: str, format_name: FormatName) -> None:
    if format_name == "json":
        print_json(fields)
    elif format_name == "csv":
        cells = [
            " ".join(map(str, cell)) if isinstance(cell, list) else cell for cell in fields.values()
        ]
        print_rows([*fields], [cells], format_name)
    else:
        print(one_line(text))
