"""Split a backfill into self-contained chunks of dates, which any worker can compute."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.holdings.preparation import prepare_in_parts
from ...analytics.limits.limit_checks import LimitBook
from ...analytics.market.history import MarketHistory
from ...analytics.parameters.parameters import Parameters
from ...analytics.parameters.risk_measures import pnl_horizons
from ...analytics.pipeline import check_limits, compute_date
from ...analytics.pnl.horizons import add_horizons
from ...analytics.scenarios.scenario_sets import Timeline
from ...schemas.results.result_builder import Results
from ...schemas.results.table import Tables
from ...warehouse.inputs.positions import SliceKey, desks_of, read_blocks
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.results.position_results import permanent_dates
from ...warehouse.results.runs import computed_dates
from ..run.batch import Batch
from ..run.date_input import DateInput, date_input

_MAX_DATES = 200
_MAX_POSITION_DAYS = 500_000
"""The most positions times dates in a chunk; it bounds memory and the work lost in a crash."""
_DETAIL_SHARE = 0.25
"""The approximate share by which per-position results increase a date's work."""


@dataclass(frozen=True)
class DateChunk:
    """Some dates, with all the input that is needed to compute them."""

    history: MarketHistory
    parameters: Parameters
    limits: LimitBook
    days: list[DateInput]
    books: dict[tuple[SliceKey, ...], list[pl.DataFrame]]
    detailed: frozenset[int]
    """The days that get per-position results. The store would drop those of other days at once."""


def date_chunks(
    batch: Batch, history: MarketHistory, days: list[int], workers: int
) -> Iterator[DateChunk]:
    """Return a backfill's chunks. Only the dates that keep them get per-position results."""
    lasting = permanent_dates(batch.warehouse, history.month_ends)
    detailed = frozenset([*days[-batch.settings.history.position_dates :], *map(to_day, lasting)])
    computed = sorted({*days, *map(to_day, computed_dates(batch.warehouse))})
    previous = {later: earlier for earlier, later in pairwise(computed)}
    return chunks_of(batch, history, batch.limits, days, workers, detailed, previous)


def chunks_of(
    stored: StoredInput,
    history: MarketHistory,
    limits: LimitBook,
    days: list[int],
    workers: int,
    detailed: frozenset[int],
    previous: Mapping[int, int],
) -> Iterator[DateChunk]:
    """Yield the days in chunks of about equal work, to be shared among the workers.

    `previous` gives the earlier day with which each day's positions are compared, if any.
    """
    sizes = np.array([sum(part.positions for part in stored.feeds.on(day)) for day in days])
    least = max(2 * workers, len(days) / _MAX_DATES, sizes.sum() / _MAX_POSITION_DAYS)
    # Each worker gets as many chunks as the others, so that all finish together.
    count = workers * math.ceil(least / workers)
    work = (sizes + 1) * (1 + _DETAIL_SHARE * np.isin(days, [*detailed]))
    numbers = (np.cumsum(work) - work / 2) * count // max(work.sum(), 1)
    for number in np.unique(numbers):
        chunk_days = [days[n] for n in np.flatnonzero(numbers == number)]
        chosen = [date_input(stored, history, day, previous.get(day)) for day in chunk_days]
        keys = {selected.slices for selected in chosen}
        books = {slices: [*read_blocks(stored.workspace, slices)] for slices in keys}
        yield DateChunk(history, stored.settings, limits, chosen, books, detailed)


def compute_dates(chunk: DateChunk) -> Tables:
    """Compute a night's figures for each date of a chunk, and its P&L as far as curves exist."""
    parameters, results = chunk.parameters, Results()
    timeline = Timeline(chunk.history, parameters)
    for slices, days in groupby(chunk.days, lambda selected: selected.slices):
        holdings = prepare_in_parts(chunk.books[slices], parameters, desks_of(slices), warns=True)
        for selected in days:
            positions, in_detail = selected.positions(holdings), selected.day in chunk.detailed
            valuation = compute_date(selected.record(results), positions, timeline, in_detail)
            labels = holdings.labels if in_detail else None
            add_horizons(results, valuation, timeline, pnl_horizons(parameters), labels)
    return check_limits(results, chunk.limits)
