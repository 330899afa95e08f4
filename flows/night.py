"""The nightly flow."""

from datetime import date
from pathlib import Path

from ..analytics.market.history import MarketHistory
from ..analytics.measures.book_sums import BookSums
from ..schemas.results.collecting import Results
from ..tasks.batch import Batch
from ..tasks.computing import check_limits, estimate, measure, value
from ..tasks.loading import build_curves, ingest, validate
from ..tasks.planning import plan_night
from ..tasks.remarks import Remarks
from ..tasks.storing import store
from ..tasks.workers import Workers, open_workers
from .finish import finish_night, outcome_of
from .outcome import Outcome
from .parameters import workspace_flow
from .progress import progress_of
from .records import batch_of


@workspace_flow("nightly")
def nightly(
    workspace: str | Path = ".",
    as_of: date | None = None,
    *,
    cluster: str | None = None,
    scheduled: bool = False,
    restate: bool = False,
) -> Outcome:
    """Load the inbox, and compute one date or each date since the last run.

    `cluster` is the address of a Dask scheduler. With `scheduled`, a curve that should have
    arrived by now and has not is a failure. Only with `restate` is a signed-off run replaced.
    """
    with (
        batch_of(workspace, "nightly", restate) as (batch, remarks),
        open_workers(cluster) as workers,
    ):
        ingest(batch, workers.mapper)
        history = build_curves(batch)
        days = remarks.take(plan_night(batch, history, as_of, scheduled))
        with progress_of(len(days)) as advance:
            for day in days:
                remarks.take(_night(batch, history, day, workers))
                advance(1)
        return outcome_of(batch, remarks, finish_night(batch, remarks, history, workers.mapper))


def _night(
    batch: Batch, history: MarketHistory, day: int, workers: Workers
) -> tuple[list[date], Remarks]:
    results, sums = _compute(batch, history, day, workers)
    return store(batch, check_limits(batch, results), sums)


def _compute(
    batch: Batch, history: MarketHistory, day: int, workers: Workers
) -> tuple[Results, BookSums | None]:
    """Apart, so that a large book's memory is free again before its results are stored."""
    given, holdings = validate(batch, history, day, workers.for_large_pieces)
    scenarios = estimate(history, batch.settings, day)
    valued = value(holdings, scenarios, workers.mapper)
    return measure(given, holdings, valued, scenarios, workers.mapper)
