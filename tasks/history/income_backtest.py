"""Test each month end's forecast of income, once the ledger has the months that followed."""

from datetime import date

import numpy as np
import polars as pl

from ...analytics.conventions.dates import month_of, to_day
from ...analytics.income.backtest import Hindsight, calendar_steps, held_book, income_effects
from ...analytics.market.history import MarketHistory
from ...analytics.market.snapshot import Market
from ...analytics.valuation import value_book
from ...inputs.settings import settings_of_run
from ...warehouse.inputs.positions import slices_used
from ...warehouse.inputs.quotes import market_quotes
from ...warehouse.results import income_backtests as stored
from ..run.batch import Batch
from ..run.date_input import read_holdings


def backtest_income(batch: Batch) -> None:
    """Compute the effects of rates and volumes for each forecast whose months or runs are new."""
    warehouse = batch.warehouse
    if not (ledger := stored.ledger_months(warehouse)):
        return
    known, forecasts = stored.stored_digests(warehouse), stored.month_end_forecasts(warehouse)
    months, stale = dict[int, int](), []
    for run in forecasts:
        horizon = settings_of_run(run.settings, run.version).income.months
        ends = [end for end in ledger if 0 < _months_between(run.as_of, end) <= horizon]
        if ends:
            digest = stored.runs_digest(warehouse, run.as_of, ends)
            if known.get(run.run_id) != digest:
                months[run.run_id] = _months_between(run.as_of, ends[-1])
                stale.append((run.as_of, digest))
    if not stale:
        return
    # Each later month end is needed too, as the book that was held in the month after it.
    needed = [run for run in forecasts if run.as_of >= stale[0][0]]
    needed = [run for run in needed if _months_between(run.as_of, ledger[-1]) > 0]
    project, found, held = _Projector(batch), [], []
    books, deliveries = stored.delivered_balances(warehouse), stored.last_deliveries(warehouse)
    for run in needed:
        if month_end := project(run, months.get(run.run_id, 1)):
            last = deliveries.get(run.as_of, {})
            projected = {each: project(each, 1) for each in set(last.values()) if each}
            earlier = {desk: each and projected[each] for desk, each in last.items()}
            found.append(month_end)
            held.append(held_book(month_end, earlier, books))
    rows = income_effects(found, held, stored.desk_trees(warehouse))
    runs = pl.DataFrame(stale, ["as_of", "digest"], orient="row")
    stored.store_effects(warehouse, rows, runs)


class _Projector:
    """Project stored runs again. Successive runs with the same settings share their history."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._histories = batch, dict[tuple[str, str], MarketHistory]()

    def __call__(self, run: stored.Forecast, months: int) -> Hindsight | None:
        """Return a run's book over so many calendar months, or None if it has no banking book."""
        batch, warehouse, key = self._batch, self._batch.warehouse, (run.settings, run.version)
        settings, day = settings_of_run(*key), to_day(run.as_of)
        if key not in self._histories:
            self._histories = {key: MarketHistory(settings, market_quotes(warehouse))}
        market, steps = Market.of(self._histories[key], day), calendar_steps(day, months)
        slices = slices_used(warehouse, [run.run_id])[run.run_id]
        parts = read_holdings(batch.workspace, slices, settings).parts
        valued = value_book(parts, market, settings, steps=steps)
        if not len(valued.pools):
            return None
        latest = batch.feeds.renames.latest
        return Hindsight.of(valued.pools, valued.groups, market, settings, steps, latest)


def _months_between(earlier: date, later: date) -> int:
    return int(np.diff(month_of(np.array([to_day(earlier), to_day(later)])))[0])
