"""Split the daily change of each figure into model, market and positions, for `desk_changes`.

Most runs have the settings of the day before, and no correction lies between the two. Then the P&L
task has already carried the earlier book into the later market, and nothing is computed here.
"""

import hashlib
from contextlib import nullcontext
from functools import cache
from importlib.metadata import version

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.market.history import MarketHistory
from ...analytics.pipeline import compute_date
from ...analytics.pnl.changes import split_change
from ...analytics.pnl.horizons import add_horizons
from ...analytics.scenarios.scenario_sets import Timeline
from ...inputs.settings import settings_of_run
from ...schemas.results.pnl import CarriedRows
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import DeskRows
from ...schemas.results.table import Tables
from ...warehouse.inputs.invalidation import runs_with_other_rows
from ...warehouse.inputs.positions import keys_on
from ...warehouse.inputs.quotes import market_quotes
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.results import comparisons
from ...warehouse.store.point_in_time import open_point_in_time
from ...warehouse.store.stored_run import StoredRun
from ..planning.kept_settings import model_differences
from ..run.batch import Batch
from ..run.date_input import date_input, read_holdings


def split_changes(batch: Batch) -> None:
    """Compare each new run with its neighbours, and again if the earlier book is corrected."""
    warehouse, settings_of = batch.warehouse, cache(settings_of_run)
    pairs = [
        pair._replace(book_digest=digest)
        for pair in comparisons.neighbours_to_compare(warehouse)
        if (digest := _book_digest(batch, pair.earlier)) != pair.book_digest
    ]
    outdated = [run for pair in pairs for run in pair[:2] if run.is_forecast_outdated]
    corrected = runs_with_other_rows(warehouse, batch.feeds, outdated)

    @cache
    def is_same_model(earlier: str, later: str, computed_by: str) -> bool:
        return not model_differences(*(settings_of(text, computed_by) for text in (earlier, later)))

    same, still_valid = [], []
    for pair in pairs:
        earlier, later = pair.earlier, pair.later
        if pair.is_compared and (
            later.run_id in corrected or (pair.has_same_model and earlier.run_id not in corrected)
        ):
            # Both runs still show the books that were compared, or only the later one is wrong.
            still_valid.append(pair)
        elif (
            not (earlier.outdated_reason or later.is_forecast_outdated)
            and earlier.version == later.version
            and is_same_model(earlier.settings, later.settings, later.version)
        ):
            same.append(pair)
        else:
            split = _split(batch, earlier, later, later.run_id in corrected)
            comparisons.record_split(warehouse, pair, split)
    comparisons.record_same_model(warehouse, same)
    comparisons.keep_comparisons(warehouse, still_valid)


def _book_digest(batch: Batch, run: StoredRun) -> str:
    """Return a hash of the slices that are now in force on a run's date."""
    keys = keys_on(batch.feeds, to_day(run.as_of))
    return hashlib.sha256(repr(keys).encode()).hexdigest()[:16]


def _split(
    batch: Batch, earlier: StoredRun, later: StoredRun, has_later_book_changed: bool
) -> pl.DataFrame:
    """Return the three parts of the change between two runs.

    The earlier date is computed again, with the settings and the corrections that the later run
    had.
    """
    warehouse, settings = batch.warehouse, later.parsed_settings()
    with (
        open_point_in_time(warehouse, later.computed_at, later.run_id, later.last_file_id)
        if later.is_forecast_outdated
        else nullcontext(warehouse)
    ) as then:
        history = MarketHistory(settings, market_quotes(then))
        stored = StoredInput(then if has_later_book_changed else warehouse, settings)
        tables = _computed(stored, history, earlier, horizons_days=[1])
        figures = later_restated = comparisons.headline_figures(warehouse, later.run_id)
        if later.version != version("zinsrisk"):
            later_restated = _computed(stored, history, later, horizons_days=[])[DeskRows]
    carried = tables[CarriedRows].filter(end_date=later.as_of)
    before = comparisons.headline_figures(warehouse, earlier.run_id)
    return split_change(before, tables[DeskRows], carried, later_restated, figures)


def _computed(
    stored: StoredInput, history: MarketHistory, run: StoredRun, horizons_days: list[int]
) -> Tables:
    """Compute a run's date from other input; the tables are empty if that lacks the date."""
    day, results, settings = to_day(run.as_of), Results(), stored.settings
    if day in history.days and stored.feeds.on(day):
        selected, timeline = date_input(stored, history, day), Timeline(history, settings)
        positions = selected.positions(read_holdings(stored.workspace, selected.slices, settings))
        valued = compute_date(results, positions, timeline, in_detail=False)
        add_horizons(results, valued, timeline, horizons_days)
    empty: Tables = {
        table: pl.DataFrame(schema=table.dtypes()) for table in (DeskRows, CarriedRows)
    }
    return empty | results.frames()
