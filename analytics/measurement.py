"""Compute every result table of a date from its valued portfolio and its scenarios."""

from typing import NamedTuple

import polars as pl

from ..schemas.attributes import BUILT_IN
from ..schemas.results.inputs import RejectionRows
from ..schemas.results.result_builder import Results
from ..schemas.results.risk import ContributionRows, PositionRows
from .banking.deposit_floors import unvalued_floors
from .banking.tables import add_banking_book
from .conventions.dates import to_date
from .holdings.preparation import Holdings
from .income.matured_positions import matured_since_delivery
from .income.plan_checks import DeliveredProducts
from .income.tables import Income
from .market.quote_reads import add_reads
from .measures.contributions import add_contributions, headline_selections
from .measures.coverage import Coverage
from .measures.desk_figures import add_currencies, add_desks, add_distribution
from .measures.forecast_warnings import (
    add_stressed_windows,
    mismatched_fixings,
    riskless_forecasts,
    short_histories,
)
from .measures.forecasts import Forecaster
from .measures.funding import add_funding
from .measures.gap import add_gap
from .measures.market_state import add_market_state
from .measures.model_gaps import add_model_gaps
from .measures.position_checks import Checked
from .measures.positions import Contributions, largest_contributors, position_rows
from .measures.price_warnings import valuation_warnings
from .measures.quotes import add_quotes
from .measures.reconciliation import reconcile
from .measures.relative_risk import unused_benchmarks, with_empty_benchmarks
from .measures.revaluation_check import check_revaluation
from .measures.self_check import add_self_check
from .measures.sensitivities import add_key_rates, add_vegas
from .measures.slices import Slicer, Slicing, add_slices
from .measures.solvency import add_solvency
from .measures.stress import Stressed, add_stress
from .measures.unbooked_payments import with_unbooked_payments
from .measures.worst_scenarios import add_worst_scenarios
from .numerics.parallel import Mapper
from .parameters.parameters import Parameters
from .parameters.risk_measures import headline
from .pnl.differences import Differences
from .pnl.trade_effects import add_trade_effects
from .scenarios.scenario_sets import ScenarioSets
from .valuation import Valuation


class DatePositions(NamedTuple):
    """The checked positions of one date, which the stages start from."""

    day: int
    holdings: Holdings
    coverage: Coverage
    """The known gaps in the input, which make a desk incomplete."""
    attributes: tuple[str, ...] = ()
    """The attributes that are kept with each position's results."""
    slicing: Slicing = {}
    differences: Differences | None = None
    """How the positions differ from those of the computed date before, if there is one."""


def add_measures(
    results: Results,
    positions: DatePositions,
    valued: Valuation,
    scenarios: ScenarioSets,
    in_detail: bool,
    map_parts: Mapper,
) -> Forecaster:
    """Add every result table of a date to `results`, and return the forecaster that was used.

    `in_detail` adds the positions and the P&L distribution, and revalues a sample as a check.
    """
    estimates, parameters, today = scenarios.estimates, scenarios.parameters, valued.market.today
    holdings, coverage = positions.holdings, positions.coverage
    forecaster = Forecaster(valued, scenarios)
    add_market_state(results, estimates)

    coverage = reconcile(results, holdings, coverage, parameters.currencies, today)
    checked = valued.checked + (check_revaluation(forecaster) if in_detail else Checked())
    coverage = add_self_check(results, checked, holdings, forecaster, coverage)
    coverage = with_empty_benchmarks(coverage, valued, parameters.benchmark_desks)
    coverage = with_unbooked_payments(results, valued, coverage)
    tails = add_desks(results, valued, forecaster, holdings, coverage)
    add_gap(results, valued, parameters.gap_buckets)
    add_key_rates(results, valued, estimates)
    add_quotes(results, valued)
    add_vegas(results, valued)
    add_currencies(results, forecaster)
    zp, var = (headline(parameters, name) for name in ("zp", "var"))
    selections = headline_selections(forecaster, valued.groups.to_desks)
    for selection in selections:
        add_contributions(results, forecaster, selection)
    for forecast in (zp, var):
        add_worst_scenarios(results, forecaster, forecast, tails[forecast].quantile)
    add_slices(
        results, Slicer(holdings, valued, forecaster, coverage, selections), positions.slicing
    )
    if positions.differences:
        add_trade_effects(results, holdings, forecaster, positions.differences)
    stressed = add_stress(results, valued, parameters)
    add_funding(results, valued)
    add_solvency(results, valued, parameters)
    add_banking_figures(results, holdings, coverage, valued, parameters, stressed, in_detail)

    ids, floors = holdings.labels["position_id"], unvalued_floors(valued, parameters)
    add_model_gaps(results, valued, forecaster, tails[zp].quantile, ids, floors)
    if in_detail:  # Late, as the rows of a large book take much memory.
        add_distribution(results, forecaster, tails[zp].quantile)
        shares = Contributions.of(holdings, valued, forecaster, selections, map_parts)
        rows = position_rows(holdings, valued, shares, positions.attributes)
        results.add_frame(PositionRows, rows)
        results.add_frame(ContributionRows, largest_contributors(rows))
    add_stressed_windows(results, forecaster, [*tails])
    for warning in (
        *short_histories(forecaster),
        *mismatched_fixings(forecaster),
        *riskless_forecasts(valued, tails),
        *valuation_warnings(holdings, valued),
        *unused_benchmarks(valued, parameters.benchmark_desks),
        *holdings.warnings,
    ):
        results.warn(today, warning)
    if valued.rejections or len(holdings.rejected):
        rejected = holdings.rejections(valued.rejections).drop(BUILT_IN)
        results.add_frame(RejectionRows, rejected.with_columns(as_of=pl.lit(to_date(today))))
    add_reads(results, today, valued.market.history.reads)
    return forecaster


def add_banking_figures(
    results: Results,
    holdings: Holdings,
    coverage: Coverage,
    valued: Valuation,
    parameters: Parameters,
    stressed: Stressed,
    in_detail: bool,
) -> None:
    """Add a bank's tables of the banking book, if any of its positions is alive.

    `in_detail` adds the forecast of income by month.
    """
    if parameters.is_bank and valued.banking.equity_change is not None:
        income = Income(valued.pools, valued.groups, valued.market, parameters)
        shocked = income.under_shocks()
        add_banking_book(results, holdings, valued, valued.banking, parameters, stressed, shocked)
        rejected = holdings.rejections(valued.rejections)
        income.add(results, DeliveredProducts.of(holdings.labels, rejected, coverage), in_detail)
        for warning in matured_since_delivery(valued.parts, valued.groups, valued.market):
            results.warn(valued.market.today, warning)
