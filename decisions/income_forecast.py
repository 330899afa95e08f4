"""Show a computed date's forecast of net interest income, by month and by year."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from ..analytics.portfolio.desks import TOTAL
from ..schemas.errors import ZinsriskError
from ..schemas.misspellings import nearest
from ..schemas.results.income import IncomeForecastRows
from ..schemas.vocabulary import desk_path
from ..tasks.history.replay import replayed_figures
from ..warehouse.results.runs import incomplete_reasons
from ..warehouse.store.database import Database, open_history
from ..warehouse.store.stored_run import StoredRun, current_run
from .stored_date import Answer, changes_since, unknown_desk

_FLOWS = ("interest_income", "interest_expense", "net_interest_income")


@dataclass(frozen=True)
class IncomeForecast(Answer):
    """A desk's forecast of net interest income. A scenario that cannot be computed has nulls."""

    desk: str
    balance_sheet: str
    base_rates: str
    income_zp: float | None
    confidence: float
    months: pl.DataFrame
    """scenario, product if asked for, month, end_date, balance, interest_income, interest_expense
    and net_interest_income."""
    years: pl.DataFrame
    """The same by year, with its number of `months`, and the `change` from the scenario base."""


def income(
    workspace: str | Path,
    *,
    as_of: date | str | None = None,
    desk: str = TOTAL,
    scenario: str | None = None,
    by: Literal["product"] | None = None,
) -> IncomeForecast:
    """Return a desk's forecast in each scenario, or in one.

    `as_of` defaults to the latest computed date. The forecast of a date that no longer keeps it is
    computed again, from the input and settings of its run.
    """
    if by not in (None, "product"):
        raise ZinsriskError(f"income can be shown by product, but not by {by}")
    with open_history(Path(workspace).expanduser().absolute()) as history:
        run, desk = current_run(history, as_of), desk_path(desk)
        desks = history.column("SELECT desk FROM store.desks WHERE run_id = ?", run.run_id)
        if desk not in desks:
            raise unknown_desk(desk, desks, run.as_of)
        rows, notes = _forecast(history, run, desk), changes_since(history, run)
        risk = history.rows(
            "SELECT income_zp FROM store.income_risk WHERE run_id = ? AND desk = ?",
            *(run.run_id, desk),
        )
        notes += history.column(
            """SELECT DISTINCT message FROM store.findings
            WHERE run_id = $1 AND check_name = 'short_income_history'
                AND ($2 IN (desk, 'TOTAL') OR desk = 'TOTAL' OR starts_with(desk, $2 || '/'))""",
            *(run.run_id, desk),
        )
        reasons = incomplete_reasons(history, run.run_id)
    settings, keys = run.parsed_settings(), ["scenario", *([by] if by else [])]
    names = rows["scenario"].unique(maintain_order=True).to_list()
    if scenario not in (None, *names):
        similar = nearest(scenario or "", names)
        hint = f"did you mean {similar}?" if similar else f"it has {', '.join(names)}"
        raise ZinsriskError(f"the forecast of {run.as_of} has no scenario {scenario}; {hint}")
    months = _summed(rows, [*keys, "month", "end_date"], "balance", *_FLOWS)
    years = _years(months, keys)
    is_chosen = pl.col("scenario") == scenario if scenario else pl.lit(True)
    return IncomeForecast(
        *(run.as_of, settings.reporting_currency),
        {name: reason for name, reason in reasons.items() if name == desk},
        notes,
        *(desk, settings.income.balance_sheet, settings.income.base_rates),
        income_zp=risk[0][0] if risk else None,
        confidence=settings.zp.confidence,
        months=months.filter(is_chosen),
        years=years.filter(is_chosen),
    )


def _forecast(history: Database, run: StoredRun, desk: str) -> pl.DataFrame:
    """Return a desk's rows of `income_forecast`, or raise an error that says why it has none."""
    faults = history.column(
        "SELECT message FROM store.findings WHERE run_id = ? AND check_name = 'income_plan'",
        run.run_id,
    )
    if faults:
        raise ZinsriskError("; ".join(faults))
    rows = history.frame("FROM store.income_forecast WHERE run_id = ? ORDER BY rowid", run.run_id)
    if rows.is_empty():
        rows = replayed_figures(history, run).get(IncomeForecastRows, rows)
    if (rows := rows.filter(desk=desk)).is_empty():
        raise ZinsriskError(f"{desk} has no banking book on {run.as_of}, and so no income")
    return rows.with_columns(net_interest_income=pl.col(_FLOWS[0]) - pl.col(_FLOWS[1]))


def _summed(rows: pl.DataFrame, keys: list[str], *names: str) -> pl.DataFrame:
    """Return sums by the keys, in order of first appearance, or null where a part is null."""
    sums = (pl.when(pl.col(name).null_count() == 0).then(pl.sum(name)) for name in names)
    return rows.group_by(keys, maintain_order=True).agg(sums)


def _years(months: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Return the sums of each twelve months, with their change from the scenario base."""
    months = months.with_columns(year=(pl.col("month") + 11) // 12, months=pl.lit(1))
    years = _summed(months, [*keys, "year"], "months", *_FLOWS)
    net = pl.col("net_interest_income")
    base = net.filter(scenario="base").first().over(*keys[1:], "year")
    return years.with_columns(
        change=net - base, change_pct=pl.when(base != 0).then(100 * (net - base) / base.abs())
    )
