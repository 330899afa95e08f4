"""The command `income`."""

from typing import TYPE_CHECKING, Any, Literal

from .options import HERE, Format, StoredDate, Workspace
from .output import Amount, one_line, print_frame, print_table

if TYPE_CHECKING:
    import polars as pl

    from ..decisions.income_forecast import IncomeForecast

_BALANCE_SHEETS = {"constant": "constant", "run_off": "running-off", "plan": "planned"}
_RATES = {"constant": "today's curve", "forward": "the forward curve"}
_HEADINGS = {
    **{"end_date": "Ends", "interest_income": "Income", "interest_expense": "Expense"},
    **{"net_interest_income": "Net income", "change_pct": "Change, %"},
}


def income(
    *,
    scenario: str | None = None,
    by: Literal["product"] | None = None,
    desk: str = "TOTAL",
    as_of: StoredDate = None,
    workspace: Workspace = HERE,
    format_name: Format = "table",
) -> int:
    """Show the forecast of net interest income, by month and by year.

    Example: zinsrisk income --scenario parallel_up --by product

    Parameters
    ----------
    scenario
        base, parallel_up, parallel_down or a stress scenario. By default, each one's years, and
        the months of base.
    by
        Show each product apart.
    desk
        The desk, with those below it.
    """
    from .. import decisions
    from .decision_summaries import show, show_notes

    answer = decisions.income(workspace, as_of=as_of, desk=desk, scenario=scenario, by=by)
    if format_name != "csv":
        return show(answer, format_name, _show)
    print_frame(answer.months, "csv")
    return show_notes(answer)


def _show(answer: "IncomeForecast") -> None:
    """Print the months of the first scenario, the years of all, and the ZP of income."""
    first = answer.months["scenario"][0]
    rates = _RATES.get(answer.base_rates, f"the scenario {answer.base_rates}")
    print(
        one_line(f"Net interest income of {answer.desk} from {answer.as_of}, in {answer.currency}")
    )
    print(
        one_line(f"The base is a {_BALANCE_SHEETS[answer.balance_sheet]} balance sheet on {rates}.")
    )
    print(f"\nBy month, in the scenario {one_line(first)}:\n")
    _print(answer.months.filter(scenario=first).drop("scenario"))
    print("\nBy year:\n")
    is_whole = (answer.years["months"] == 12).all()
    _print(answer.years.drop("months") if is_whole else answer.years)
    if answer.income_zp is None:
        print("\nThere is no ZP of income, which needs five years of history of the desk's curves.")
    else:
        print(
            f"\nZP of income: with a probability of {100 * answer.confidence:g}%, the next twelve "
            f"months fall short of the base by at most {answer.income_zp:z,.0f}."
        )


def _print(rows: "pl.DataFrame") -> None:
    def cell(name: str, value: Any) -> Any:
        if value is None:
            return "(none)" if name == "product" else Amount("-")
        decimals = 1 if name == "change_pct" else 0
        return Amount(f"{value:z,.{decimals}f}") if isinstance(value, float) else value

    headings = [_HEADINGS.get(name, name.capitalize()) for name in rows.columns]
    print_table(headings, [[*map(cell, rows.columns, row)] for row in rows.iter_rows()])
