"""Flows over a range of dates."""

import logging
from datetime import date
from pathlib import Path

import polars as pl

from ..analytics.market.history import MarketHistory
from ..schemas.results.risk import DeskRows
from ..tasks.backtesting import backtest_range
from ..tasks.batch import Batch
from ..tasks.choosing_settings import with_curve
from ..tasks.loading import build_curves, ingest
from ..tasks.many_days import compute_dates, date_chunks
from ..tasks.planning import plan_outdated, plan_range
from ..tasks.pnl import fill_in_pnl
from ..tasks.remarks import Remarks
from ..tasks.storing import publish, store
from ..tasks.workers import open_workers
from ..warehouse.inbox_notes import inbox_notes
from ..warehouse.position_results import retire_positions
from ..warehouse.runs import outdated_dates
from .finish import finish, outcome_of
from .outcome import Outcome
from .parameters import workspace_flow
from .progress import progress_of
from .records import batch_of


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
    """Risk and P&L for each business day of a range, from nothing later than that day.

    Dates that are up to date are skipped unless `force` is set, so an interrupted backfill goes on
    where it stopped. `cluster` is the address of a Dask scheduler. Only with `restate` is a
    signed-off run replaced.
    """
    with batch_of(workspace, "backfill", restate) as (batch, remarks):
        ingest(batch)
        history = build_curves(batch)
        days = remarks.take(plan_range(batch, history, from_date, to_date, force))
        dates = _compute(batch, remarks, history, days, cluster)
        finish(batch, remarks, history)
        return outcome_of(batch, remarks, dates)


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
    with batch_of(workspace, "recompute", restate) as (batch, remarks):
        ingest(batch)
        history = build_curves(batch)
        was_up_to_date = not outdated_dates(batch.warehouse)
        dates: list[date] = []
        keeps = batch.settings.history.keep_settings if keep_settings is None else keep_settings
        for text, days in remarks.take(plan_outdated(batch, history, keeps)).items():
            own = batch if text == batch.provenance.settings_text else batch.under(text)
            markets = history if own is batch else build_curves(own)
            dates += _compute(own, remarks, markets, with_curve(markets, remarks, days), cluster)
        finish(batch, remarks, history)
        # Only now is it known whether corrected P&L has outdated a signed date.
        if was_up_to_date and not outdated_dates(batch.warehouse):
            remarks.notes.append("No result is outdated.")
        return outcome_of(batch, remarks, sorted(dates))


@workspace_flow("backtest")
def backtest(
    workspace: str | Path = ".", from_date: date | None = None, to_date: date | None = None
) -> pl.DataFrame:
    """Test the stored forecasts of a range against their P&L; returns the rows that it stores."""
    with batch_of(workspace, "backtest") as (batch, remarks):
        ingest(batch)
        fill_in_pnl(batch, history := build_curves(batch))
        tested = backtest_range(batch, history, from_date, to_date)
        publish(batch)
        if tested.is_empty():
            remarks.failures.append(
                "no stored forecast in that range has its P&L yet; `zinsrisk backfill` makes both"
            )
        else:
            # This flow returns a table and has no summary that could hold them.
            for note in inbox_notes(batch.warehouse, batch.settings, batch.files_read):
                logging.getLogger(__name__).warning(note)
        return tested


def _compute(
    batch: Batch, remarks: Remarks, history: MarketHistory, days: list[int], cluster: str | None
) -> list[date]:
    dates: list[date] = []
    kept_dates = batch.settings.history.position_dates
    with (
        open_workers(cluster, len(days)) as workers,
        progress_of(len(days)) as advance,
    ):
        for tables in workers.mapper(
            compute_dates, date_chunks(batch, history, days, workers.size)
        ):
            dates += remarks.take(store(batch, tables))
            # At once, or the positions of many month ends would swell the store.
            retire_positions(batch.warehouse, kept_dates, history.month_ends)
            advance(tables[DeskRows]["as_of"].n_unique())
    return dates
