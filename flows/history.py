"""The flows that work on a range of dates: backfill, recompute and backtest."""

import logging
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from ..analytics.conventions.dates import to_date as date_of
from ..analytics.market.history import MarketHistory
from ..schemas.results.risk import DeskRows
from ..schemas.results.table import Tables
from ..tasks import backtest as backtest_stage
from ..tasks.build_curves import build_curves
from ..tasks.history.backfill import compute_dates, date_chunks
from ..tasks.ingest import ingest
from ..tasks.notify import notify_prefect
from ..tasks.planning.plans import plan_outdated, plan_range
from ..tasks.planning.recompute_settings import with_curve
from ..tasks.pnl import compute_pnl
from ..tasks.publish import publish
from ..tasks.register_incidents import register_incidents
from ..tasks.report import report
from ..tasks.run.batch import Batch
from ..tasks.runtime.executor import open_executor
from ..tasks.runtime.labels import label_flow_run
from ..tasks.runtime.stage import stage
from ..tasks.store import store
from ..tasks.validate import validate
from ..warehouse.inputs.inbox_notes import inbox_notes
from ..warehouse.results.position_results import retire_positions
from ..warehouse.results.runs import outdated_dates
from .declaration import workspace_flow
from .flow_run import open_flow_run
from .outcome import Outcome
from .progress import progress_of
from .summary import outcome_of


@workspace_flow("backfill")
def backfill(
    workspace: str | Path,
    from_date: date,
    to_date: date,
    *,
    cluster: str | None = None,
    force: bool = False,
    restate: bool = False,
) -> Outcome:
    """Compute risk and P&L for each business day of a range. No forecast uses later data.

    Dates that are up to date are skipped unless `force` is set, so an interrupted backfill goes on
    where it stopped. `cluster` is the address of a Dask scheduler. Only with `restate` is a
    signed-off run replaced.
    """
    with open_flow_run(workspace, "backfill", restate) as batch:
        history = _load(batch)
        days = plan_range(batch, history, from_date, to_date, force)
        label_flow_run(batch.workspace, [from_date, to_date])
        dates = _compute(batch, history, days, cluster)
        _finish(batch, history)
        return outcome_of(batch, dates)


@workspace_flow("recompute")
def recompute(
    workspace: str | Path = ".",
    *,
    cluster: str | None = None,
    restate: bool = False,
    keep_settings: bool | None = None,
) -> Outcome:
    """Load the inbox, and compute again every date that corrected input has outdated.

    With `keep_settings`, each date keeps the model settings that it had; without, today's apply.
    The default is `history.keep_settings`. Only with `restate` is a signed-off run replaced.
    """
    with open_flow_run(workspace, "recompute", restate) as batch:
        history = _load(batch)
        was_up_to_date = not outdated_dates(batch.warehouse)
        dates: list[date] = []
        keeps = batch.settings.history.keep_settings if keep_settings is None else keep_settings
        plan = plan_outdated(batch, history, keeps)
        label_flow_run(batch.workspace, [date_of(day) for days in plan.values() for day in days])
        for text, days in plan.items():
            run_batch, markets = batch, history
            if text != batch.provenance.settings_text:
                run_batch = batch.with_settings(text)
                markets = build_curves(run_batch)
            dates += _compute(run_batch, markets, with_curve(batch, markets, days), cluster)
        _finish(batch, history)
        # Only now is it known whether corrected P&L has outdated a signed date.
        if was_up_to_date and not outdated_dates(batch.warehouse):
            batch.messages.notes.append("No result is outdated.")
        return outcome_of(batch, sorted(dates))


@workspace_flow("backtest")
def backtest(
    workspace: str | Path = ".",
    from_date: date | None = None,
    to_date: date | None = None,
    *,
    as_reported: bool = False,
) -> pl.DataFrame:
    """Test the stored forecasts of a range against their P&L, and return the stored rows.

    With `as_reported`, each date's forecasts are those that were first signed, or else first
    computed, whatever has replaced them since. Those tests are returned, but not stored.
    """
    with open_flow_run(workspace, "backtest") as batch:
        history = _load(batch)
        compute_pnl(batch, history)
        tested = backtest_stage.backtest_range(batch, history, from_date, to_date, as_reported)
        register_incidents(batch)
        publish(batch)
        if tested.is_empty():
            batch.messages.failures.append(
                "no stored forecast in that range has its P&L yet; `zinsrisk backfill` makes both"
            )
        else:
            # This flow returns a table and has no summary that could hold them.
            for note in inbox_notes(batch.warehouse, batch.settings, batch.files_read):
                logging.getLogger(__name__).warning(note)
        return tested


def _load(batch: Batch) -> MarketHistory:
    """Run the stages that a night starts with."""
    validate(batch, ingest(batch))
    return build_curves(batch)


def _compute(
    batch: Batch, history: MarketHistory, days: list[int], cluster: str | None
) -> list[date]:
    """Compute the days in ranges on the executor, and store each range as it comes back."""
    dates: list[date] = []
    kept_dates = batch.settings.history.position_dates
    with open_executor(cluster, len(days)) as executor, progress_of(len(days)) as advance:
        chunks = date_chunks(batch, history, days, executor.workers)
        computed = iter(executor.map(compute_dates, chunks))
        while tables := _next_range(computed):
            dates += store(batch, tables)
            # Remove old position results after each range, or they would inflate the store.
            retire_positions(batch.warehouse, kept_dates, history.month_ends)
            advance(tables[DeskRows]["as_of"].n_unique())
    return dates


@stage("compute dates")
def _next_range(computed: Iterator[Tables]) -> Tables | None:
    """Estimate, value, measure and check limits for the next range of dates, if one is left."""
    return next(computed, None)


def _finish(batch: Batch, history: MarketHistory) -> None:
    """Run the stages that a night ends with, but send no mail or chat message."""
    compute_pnl(batch, history)
    backtest_stage.backtest(batch, history)
    register_incidents(batch)
    publish(batch, history)
    notify_prefect(batch, report(batch))
