"""Split the daily change of each figure into model, market and positions, for `desk_changes`.

Most runs have the settings of the date before, and no correction lies between the two. Then the run
itself has already measured its book before trades, and nothing is computed here.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import date
from functools import cache
from importlib.metadata import version

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.market.history import MarketHistory
from ...analytics.pipeline import compute_date
from ...analytics.pnl.changes import split_change
from ...analytics.scenarios.scenario_sets import Timeline
from ...inputs.settings import settings_of_run
from ...schemas.results.pnl import BeforeTradesRows, PositionChangeRows
from ...schemas.results.result_builder import Results
from ...schemas.results.risk import DeskRows
from ...schemas.results.table import Tables
from ...schemas.results.validation import validate_results
from ...schemas.text import first_few
from ...warehouse.inputs.book_comparison import book_digest
from ...warehouse.inputs.invalidation import runs_with_other_rows
from ...warehouse.inputs.positions import keys_on
from ...warehouse.inputs.quotes import market_quotes
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.results import comparisons
from ...warehouse.results.runs import extend_runs
from ...warehouse.store.database import Database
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
        if (digest := book_digest(keys_on(batch.feeds, to_day(pair.earlier.as_of))))
        != pair.book_digest
    ]
    outdated = [run for pair in pairs for run in pair[:2] if run.is_forecast_outdated]
    corrected = runs_with_other_rows(warehouse, batch.feeds, outdated)

    @cache
    def is_same_model(earlier: str, later: str, computed_by: str) -> bool:
        return not model_differences(*(settings_of(text, computed_by) for text in (earlier, later)))

    same, still_valid, compared = [], [], comparisons.books_compared(warehouse)
    for pair in pairs:
        earlier, later = pair.earlier, pair.later
        if pair.is_compared and (
            later.run_id in corrected or (pair.has_same_model and earlier.run_id not in corrected)
        ):
            # Both runs still show the books that were compared, or only the later one is wrong.
            still_valid.append(pair)
            continue
        has_same_model = (
            not (earlier.outdated_reason or later.is_forecast_outdated)
            and earlier.version == later.version
            and is_same_model(earlier.settings, later.settings, later.version)
        )
        are_trades_known = compared.get((later.run_id, earlier.as_of)) == pair.book_digest
        if not (has_same_model and are_trades_known):
            _compute_again(batch, pair, later.run_id in corrected, has_same_model, are_trades_known)
        if has_same_model:
            same.append(pair)
    comparisons.record_same_model(warehouse, same)
    comparisons.keep_comparisons(warehouse, still_valid)


def _compute_again(
    batch: Batch,
    pair: comparisons.Neighbours,
    has_later_book_changed: bool,
    has_same_model: bool,
    are_trades_known: bool,
) -> None:
    """Compute and store what a pair of runs lacks: the later one's trades, or the model's part.

    Both dates are computed with the settings and the corrections that the later run had.
    """
    warehouse, (earlier, later, *_) = batch.warehouse, pair
    figures = later_restated = comparisons.headline_figures(warehouse, later.run_id)
    tables: Tables = {}
    with input_of(warehouse, later, has_later_book_changed) as (stored, history):
        if not are_trades_known or later.version != version("zinsrisk"):
            tables = _computed(stored, history, later.as_of, to_day(earlier.as_of))
            later_restated = tables[DeskRows]
        restated = None if has_same_model else _computed(stored, history, earlier.as_of)[DeskRows]
    trades = {
        table: tables[table] for table in tables.keys() & {BeforeTradesRows, PositionChangeRows}
    }
    extend_runs(warehouse, validate_results(trades))
    if restated is not None:
        before = comparisons.headline_figures(warehouse, earlier.run_id)
        before_trades = comparisons.figures_before_trades(warehouse, later.run_id, earlier.as_of)
        split = split_change(before, restated, before_trades, later_restated, figures)
        comparisons.record_split(warehouse, pair, split)


def model_causes(earlier: StoredRun, later: StoredRun) -> list[str]:
    """Return, in words, each difference between two runs that counts as a change of model."""
    names = model_differences(earlier.parsed_settings(), later.parsed_settings())
    causes = [f"changed settings ({first_few(names)})"] if names else []
    if earlier.version != later.version:
        causes.append(f"the upgrade from version {earlier.version} to {later.version}")
    if earlier.is_forecast_outdated:
        causes.append(
            f"a correction that {earlier.as_of} does not have yet ({earlier.outdated_reason})"
        )
    elif later.is_forecast_outdated:
        causes.append(
            f"a correction that {later.as_of} does not have yet ({later.outdated_reason})"
        )
    return causes


@contextmanager
def input_of(
    database: Database, run: StoredRun, has_book_changed: bool
) -> Iterator[tuple[StoredInput, MarketHistory]]:
    """Provide the input under a run's settings, without the corrections that have outdated it.

    The books of other dates keep their corrections, unless the run's own book has changed too.
    """
    settings = run.parsed_settings()
    with (
        open_point_in_time(database, run.computed_at, run.run_id, run.last_file_id)
        if run.is_forecast_outdated
        else nullcontext(database)
    ) as then:
        history = MarketHistory(settings, market_quotes(then))
        yield StoredInput(then if has_book_changed else database, settings), history


def _computed(
    stored: StoredInput, history: MarketHistory, as_of: date, previous_day: int | None = None
) -> Tables:
    """Compute a date from other input; the table of desks is empty if that lacks the date."""
    day, results, settings = to_day(as_of), Results(), stored.settings
    if history.has_date(day, settings.calendar_month_ends) and stored.feeds.on(day):
        selected = date_input(stored, history, day, previous_day)
        positions = selected.positions(read_holdings(stored.workspace, selected.slices, settings))
        compute_date(results, positions._replace(slicing={}), Timeline(history, settings), False)
    return {DeskRows: pl.DataFrame(schema=DeskRows.dtypes())} | results.frames()
