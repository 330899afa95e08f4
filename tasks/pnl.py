"""The stage `P&L`: compute the profit or loss that the books of earlier dates went on to make."""

from datetime import date

from ..analytics.conventions.dates import to_day
from ..analytics.limits.stop_loss import check_stop_losses
from ..analytics.market.history import MarketHistory
from ..analytics.numerics.parallel import in_threads
from ..analytics.parameters.parameters import Parameters
from ..analytics.parameters.risk_measures import pnl_horizons
from ..analytics.pnl.horizons import add_horizons
from ..analytics.pnl.reported import reported_pnl
from ..analytics.pricing.priced_portfolio import price
from ..analytics.scenarios.scenario_sets import Timeline
from ..inputs.settings import settings_of_run
from ..schemas.results.result_builder import Results
from ..schemas.results.table import Tables
from ..schemas.results.validation import validate_results
from ..warehouse.inputs.benchmarks import stored_benchmarks
from ..warehouse.inputs.positions import slices_used
from ..warehouse.inputs.quotes import market_quotes
from ..warehouse.inputs.renames import record_former_names
from ..warehouse.results import backtests, stop_losses
from ..warehouse.results.position_results import runs_with_positions
from ..warehouse.results.runs import extend_runs, last_date_reached, open_horizons, settings_in_use
from ..warehouse.results.sign_offs import flag_changed_daily_pnl
from .history.model_changes import split_changes
from .run.batch import Batch
from .run.date_input import read_holdings
from .runtime.stage import stage

_PARAMETERS = tuple(Parameters.model_fields)


@stage("P&L", retried=True)
def compute_pnl(batch: Batch, history: MarketHistory) -> None:
    """Compute each stored date's P&L, with the positions and the settings of its own run.

    Then attribute the changes from one date to the next, align the reported P&L with the
    forecasts' horizons, and check the stop-loss limits.
    """
    warehouse, all_horizons = batch.warehouse, set(pnl_horizons(batch.settings))
    for settings_sha256, version, text in settings_in_use(warehouse):
        settings = settings_of_run(text, version).with_renames(batch.feeds.renames.latest)
        all_horizons.update(horizons := pnl_horizons(settings))
        if waiting := open_horizons(warehouse, settings_sha256, version, horizons):
            is_same = all(getattr(settings, n) == getattr(batch.settings, n) for n in _PARAMETERS)
            run_history = history if is_same else MarketHistory(settings, market_quotes(warehouse))
            _add_pnl(batch, run_history, settings, waiting)
    with warehouse.transaction():
        record_former_names(warehouse)
    split_changes(batch)
    flag_changed_daily_pnl(warehouse)
    daily, desk_days = backtests.reported_days(warehouse)
    reported = reported_pnl(
        daily,
        desk_days,
        history.days,
        sorted(all_horizons),
        batch.feeds.renames,
        stored_benchmarks(warehouse),
    )
    backtests.replace_reported(warehouse, reported)
    if len(limits := stop_losses.current_limits(warehouse)):
        earned = stop_losses.daily_pnl(warehouse)
        stop_losses.record(warehouse, check_stop_losses(limits, earned, history.days))


def _add_pnl(
    batch: Batch,
    history: MarketHistory,
    parameters: Parameters,
    waiting: list[tuple[int, date, int]],
) -> None:
    """Compute and store the P&L of each waiting (run id, date, horizon) whose horizon has ended."""
    reached = to_day(last_date_reached(batch.warehouse) or date.min)
    ended: dict[tuple[int, int], list[int]] = {}
    for run_id, as_of, horizon_days in waiting:
        end = history.business_day(to_day(as_of), horizon_days)
        if end is not None and end <= reached:
            ended.setdefault((run_id, to_day(as_of)), []).append(horizon_days)
    used = slices_used(batch.warehouse, [run_id for run_id, _ in ended])

    detailed = runs_with_positions(batch.warehouse)

    def pnl_of(run: tuple[int, int]) -> Tables:
        run_id, day = run
        results, timeline = Results(), Timeline(history, parameters)
        holdings = read_holdings(batch.workspace, used[run_id], parameters)
        priced = price(holdings.parts, timeline.on(day).market)
        labels = holdings.labels if run_id in detailed else None
        add_horizons(results, priced, timeline, ended[run], labels)
        return results.frames()

    for tables in in_threads(pnl_of, ended):
        extend_runs(batch.warehouse, validate_results(tables))
