"""Compute stored dates again under other settings, each from the input that its run had."""

from collections.abc import Iterator
from datetime import date
from importlib.metadata import version
from itertools import groupby

from ...analytics.conventions.dates import to_day
from ...analytics.limits.limit_checks import LimitBook
from ...analytics.market.history import MarketHistory
from ...inputs.settings import Settings, parse_settings
from ...schemas.results.table import Tables
from ...warehouse.inputs.quotes import market_quotes
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.store.database import Database
from ...warehouse.store.point_in_time import open_point_in_time
from ...warehouse.store.stored_run import StoredRun
from ..runtime.executor import open_executor
from .backfill import DateChunk, chunks_of, compute_dates
from .replay import replayed_figures, replayed_pnl


def compute_under(
    history: Database, runs: list[StoredRun], settings_text: str, markets: MarketHistory
) -> Iterator[Tables]:
    """Yield the figures, limit checks and P&L of the runs' dates, some dates at a time.

    `markets` are today's quotes under the other settings. Today's input serves the runs that no
    correction has outdated, which go through the backfill's engine. The others are replayed. A date
    that has no curve under the other settings is left out.
    """
    settings = parse_settings(settings_text)
    up_to_date = [r for r in runs if not r.outdated_reason and _has_curve(markets, r, settings)]
    with open_executor(None, len(up_to_date)) as executor:
        chunks = _chunks(history, up_to_date, settings, markets, executor.workers)
        yield from executor.map(compute_dates, chunks)
    for run in runs:
        if run.outdated_reason and _had_curve(history, run, settings):
            other = run._replace(settings=settings_text, version=version("zinsrisk"))
            yield replayed_figures(history, other) | replayed_pnl(history, other)


def _chunks(
    history: Database,
    runs: list[StoredRun],
    settings: Settings,
    markets: MarketHistory,
    workers: int,
) -> Iterator[DateChunk]:
    """Yield the runs' dates in chunks, each with the limits of its day.

    A limit without a date outdates no earlier run, so today's limits may not be those of a run.
    """
    stored, versions = StoredInput(history, settings), _limit_versions(history)
    for _, group in groupby(runs, lambda run: versions[run.as_of]):
        alike = list(group)
        limits = _limits_of(history, max(alike, key=lambda run: run.run_id), settings)
        days = [to_day(run.as_of) for run in alike]
        yield from chunks_of(
            stored, markets, limits, days, workers, detailed=frozenset(), previous={}
        )


def _limit_versions(history: Database) -> dict[date, tuple[int, int]]:
    """Return for each computed date how many limit files its run saw loaded, and retired."""
    rows = history.rows(
        """SELECT as_of, count(file_id) FILTER (file_id <= last_file_id),
            count(file_id) FILTER (retired_at < computed_at)
        FROM store.runs AS run LEFT JOIN (FROM store.files WHERE kind = 'limits') ON true
        WHERE run.status = 'current' GROUP BY as_of"""
    )
    return {as_of: (loaded, retired) for as_of, loaded, retired in rows}


def _limits_of(history: Database, run: StoredRun, settings: Settings) -> LimitBook:
    with open_point_in_time(history, run.computed_at, run.run_id, run.last_file_id) as then:
        return StoredInput(then, settings).limits


def _had_curve(history: Database, run: StoredRun, settings: Settings) -> bool:
    with open_point_in_time(history, run.computed_at, run.run_id, run.last_file_id) as then:
        return _has_curve(MarketHistory(settings, market_quotes(then)), run, settings)


def _has_curve(markets: MarketHistory, run: StoredRun, settings: Settings) -> bool:
    return markets.has_date(to_day(run.as_of), settings.calendar_month_ends)
