"""List the payments from which a computed date's values were calculated."""

import difflib
from collections.abc import Container
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib.metadata import version
from pathlib import Path

import polars as pl

from ..analytics.conventions.dates import to_day
from ..analytics.decisions.scenario_books import in_basel_shock, in_stress_scenario
from ..analytics.holdings.checks import check_terms
from ..analytics.holdings.preparation import prepare
from ..analytics.instruments.perpetuals import HAS_NO_END
from ..analytics.instruments.registry import position_table
from ..analytics.market.history import MarketHistory
from ..analytics.market.snapshot import Market
from ..analytics.measures.cash_flows import cash_flows
from ..analytics.parameters.banking import BASEL_SCENARIOS
from ..analytics.portfolio.desks import TOTAL
from ..schemas.columns import NEVER
from ..schemas.errors import ZinsriskError
from ..schemas.vocabulary import desk_path
from ..warehouse.inputs.positions import read_positions, slices_used
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.results.runs import incomplete_reasons
from ..warehouse.store.database import open_history
from ..warehouse.store.point_in_time import open_point_in_time
from ..warehouse.store.stored_run import current_run
from .scenarios import scenario_of
from .stored_date import Answer, is_under


@dataclass(frozen=True)
class Cashflows(Answer):
    """The terms and payments of some positions.

    `pv` is in the reporting currency, and the other amounts are in the currency of each payment.
    """

    terms: pl.DataFrame
    """Each position as it was read, with the defaults from its type, index and convention."""
    payments: pl.DataFrame
    """desk, position_id, date, kind, currency, principal, interest, amount, discount_factor,
    fx_rate and pv. A position's pv is the sum of its rows."""


def cashflows(
    workspace: str | Path,
    position_id: str | None = None,
    *,
    as_of: date | str | None = None,
    desk: str | None = None,
    scenario: str | None = None,
) -> Cashflows:
    """Return the payments of a position, or of a whole desk.

    They are calculated from the files, quotes and settings of the date's current run. `as_of`
    defaults to the latest computed date. With a `scenario`, they are projected and discounted in
    that: a stress scenario of the settings, a move such as `+200`, or one of Basel's shocks.
    """
    if position_id is None and desk is None:
        raise ZinsriskError("name a position, or a desk; TOTAL is the whole book")
    with open_history(Path(workspace).expanduser().absolute()) as history:
        run = current_run(history, as_of)
        settings, run_id = run.parsed_settings(), run.run_id
        with open_point_in_time(history, run.computed_at, run_id, run.last_file_id) as past:
            markets = MarketHistory(settings, market_quotes(past))
        rows = read_positions(history.workspace, slices_used(history, [run_id])[run_id])
        reasons = incomplete_reasons(history, run_id)
        rejected = history.rows(
            """SELECT line, reason FROM rejected_rows WHERE position_id = ? AND as_of <= ?
            ORDER BY as_of DESC""",
            *(position_id, run.as_of),
        )
    # A position that is asked for by its id alone may be a benchmark's.
    benchmarks, desk = settings.benchmark_desks if desk else (), desk_path(desk or TOTAL)
    rows = _select_rows(rows, position_id, desk, benchmarks, run.as_of, rejected)
    holdings = prepare(rows, settings)
    market, in_scenario = Market.of(markets, to_day(run.as_of)), None
    if scenario in BASEL_SCENARIOS:
        in_scenario = partial(in_basel_shock, scenario, market, settings)
    elif scenario is not None:
        in_scenario = partial(in_stress_scenario, scenario_of(scenario, settings), market, settings)
    payments, late = cash_flows(holdings, market, in_scenario)
    lost = holdings.rejections(late).select("position_id", "column", "reason").rows()
    incomplete = {
        f"position {name}": f"it was not valued; {column}: {why}" for name, column, why in lost
    }
    if position_id is None and desk in reasons:
        incomplete[desk] = reasons[desk]
    notes = [] if scenario is None else [f"projected and discounted in the scenario {scenario}"]
    if scenario in BASEL_SCENARIOS and settings.irrbb.rules == "eu":
        notes.append("the EU's outlier test discounts these on the risk-free curve instead")
    if run.outdated_reason:
        notes.append(f"input has changed since ({run.outdated_reason}); the run's own is shown")
    if run.version != version("zinsrisk"):
        notes.append(
            f"zinsrisk {run.version} computed the run, so its values may differ from these"
        )
    if (payments["kind"] == "run_off").any():
        notes.append("own funds and fixed assets run off, but are no part of the value")
    maturity = pl.when(HAS_NO_END).then(NEVER).otherwise("maturity_date")
    read = check_terms(rows, settings)[0].with_columns(maturity_date=maturity)
    read = read.select(*position_table().dtypes).sort("desk", "position_id")
    terms = read.select(
        term for term in read if (term.any() if term.dtype == pl.Boolean else term.count())
    )
    return Cashflows(run.as_of, settings.reporting_currency, incomplete, notes, terms, payments)


def _select_rows(
    rows: pl.DataFrame,
    position_id: str | None,
    desk: str,
    benchmarks: Container[str],
    as_of: date,
    rejected: list[tuple[int, str]],
) -> pl.DataFrame:
    """Return the rows of the desk or the position, or raise an error that says why none exist."""

    def hint(name: str, known: pl.Series) -> str:
        near = difflib.get_close_matches(name, known.head(50_000).to_list(), n=1)
        return f"; did you mean {near[0]}?" if near else ""

    if (desk_rows := rows.filter(is_under(desk, benchmarks))).is_empty():
        raise ZinsriskError(
            f"there is no desk {desk} on {as_of}{hint(desk, rows['desk'].unique())}"
        )
    if position_id is None:
        return desk_rows
    if (found := desk_rows.filter(position_id=str(position_id))).is_empty():
        why = f"; line {rejected[0][0]} was rejected: {rejected[0][1]}" if rejected else None
        where = "" if desk == TOTAL else f" in {desk}"
        raise ZinsriskError(
            f"there is no position {position_id}{where} on {as_of}"
            f"{why or hint(str(position_id), desk_rows['position_id'])}"
        )
    return found
