"""The command `cashflows`."""

from typing import TYPE_CHECKING

from .options import HERE, Format, StoredDate, Workspace, WrongUsage
from .output import Amount, one_line, print_frame, print_table

if TYPE_CHECKING:
    from ..decisions.cash_flows import Cashflows

_DECIMALS = {"discount_factor": 8, "fx_rate": 6}


def cashflows(
    position_id: str | None = None,
    /,
    *,
    desk: str | None = None,
    scenario: str | None = None,
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Show a position's terms as they were read, and each payment that was valued.

    Example: zinsrisk cashflows 0006000000 --date 2022-03-31

    Parameters
    ----------
    position_id
        Without it, every position of --desk.
    desk
        The desk, with those below it. TOTAL is the whole book.
    scenario
        Show the payments in a stress scenario, in a move such as +200, or in a Basel shock.
    """
    if position_id is None and desk is None:
        raise WrongUsage("name a position, or a desk with --desk")
    from .. import decisions
    from .decision_summaries import show, show_notes

    answer = decisions.cashflows(workspace, position_id, as_of=as_of, desk=desk, scenario=scenario)
    if format_name != "csv":
        return show(answer, format_name, _show)
    print_frame(answer.payments, "csv")
    return show_notes(answer)


def _show(answer: "Cashflows") -> None:
    """Print the payments and their total value, after the terms if there is only one position."""
    rows, is_one = answer.payments, len(answer.terms) == 1
    if is_one:
        for name, value in answer.terms.row(0, named=True).items():
            shown = f"{value:,.10g}" if isinstance(value, float) else value
            print(one_line(f"{name}: {shown}"))
        print()
    usual = {"kind": "payment", "currency": answer.currency, "fx_rate": 1}
    hidden = [name for name, value in usual.items() if (rows[name] == value).all()]
    rows = rows.drop(*hidden, *(("desk", "position_id") if is_one else ()))

    def cell(name: str, value: object) -> object:
        return (
            Amount(f"{value:z,.{_DECIMALS.get(name, 2)}f}") if isinstance(value, float) else value
        )

    print_table(rows.columns, [[*map(cell, rows.columns, row)] for row in rows.iter_rows()])
    print(f"\nOn {answer.as_of} these are worth {rows['pv'].sum():z,.2f} {answer.currency}.")
