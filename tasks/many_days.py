"""A chunk of dates as a piece of work that needs nothing but itself, on any machine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..analytics.conventions.dates import to_day
from ..analytics.engine import measure
from ..analytics.holdings.preparing import Holdings, prepare_in_parts
from ..analytics.limits.checking import LimitBook
from ..analytics.market.history import MarketHistory
from ..analytics.parameters.parameters import Parameters
from ..analytics.parameters.risk_measures import pnl_horizons
from ..analytics.pnl.horizons import add_horizons
from ..analytics.scenarios.sets import Timeline
from ..analytics.valuation import Valuation, value_book
from ..schemas.results.collecting import Results
from ..schemas.results.table import Tables
from ..warehouse.position_results import lasting_dates
from ..warehouse.positions import SliceKey, desks_of, read_blocks
from .batch import Batch
from .one_day import DayInput, checked_tables, day_input

_MAX_DATES = 200
_MAX_REMEMBERED_POSITIONS = 50_000
_MAX_POSITION_DAYS = 500_000
"""Bounds a chunk's memory, and the work that an interruption loses."""
_DETAIL_SHARE = 0.25
"""About what the results of its positions add to a date's work."""


@dataclass(frozen=True)
class DateChunk:
    """Some dates, with all input that they need."""

    history: MarketHistory
    parameters: Parameters
    limits: LimitBook
    days: list[DayInput]
    books: dict[tuple[SliceKey, ...], list[pl.DataFrame]]
    detailed: frozenset[int]
    """Other dates get no position rows, which the history would drop at once."""


def date_chunks(
    batch: Batch, history: MarketHistory, days: list[int], workers: int
) -> Iterator[DateChunk]:
    """The days in pieces that keep so many workers busy."""
    lasting = lasting_dates(batch.warehouse, history.month_ends)
    detailed = frozenset([*days[-batch.settings.history.position_dates :], *map(to_day, lasting)])
    sizes = np.array([sum(part.positions for part in batch.feeds.on(day)) for day in days])
    least = max(2 * workers, len(days) / _MAX_DATES, sizes.sum() / _MAX_POSITION_DAYS)
    # As many for each worker, and alike in their work, so that all end together.
    count = workers * math.ceil(least / workers)
    work = (sizes + 1) * (1 + _DETAIL_SHARE * np.isin(days, [*detailed]))
    numbers = (np.cumsum(work) - work / 2) * count // max(work.sum(), 1)
    for number in np.unique(numbers):
        chosen = [day_input(batch, history, days[n]) for n in np.flatnonzero(numbers == number)]
        keys = {given.slices for given in chosen}
        books = {slices: [*read_blocks(batch.workspace, slices)] for slices in keys}
        yield DateChunk(history, batch.settings, batch.limits, chosen, books, detailed)


def compute_dates(chunk: DateChunk) -> Tables:
    """The night's figures for each date, and its P&L as far as the curves reach."""
    parameters, timeline, results = (
        chunk.parameters,
        Timeline(chunk.history, chunk.parameters),
        Results(),
    )
    prepared: dict[tuple[SliceKey, ...], Holdings] = {}
    for given in chunk.days:
        if given.slices not in prepared:
            holdings = prepare_in_parts(
                chunk.books[given.slices], parameters, desks_of(given.slices), warns=True
            )
            if len(holdings.labels) <= _MAX_REMEMBERED_POSITIONS:
                holdings = replace(holdings, parts=[replace(of, memo={}) for of in holdings.parts])
            prepared = {given.slices: holdings}
        holdings = prepared[given.slices]
        valued = measure_day(results, given, holdings, timeline, given.day in chunk.detailed)
        add_horizons(results, valued, timeline, pnl_horizons(parameters))
    return checked_tables(results, chunk.limits)


def measure_day(
    results: Results, given: DayInput, holdings: Holdings, timeline: Timeline, in_detail: bool
) -> Valuation:
    """Add a date's figures to `results`; `in_detail` adds those of its positions."""
    scenarios = timeline.on(given.day)
    valued = value_book(holdings.parts, scenarios.market, scenarios.parameters, in_detail=in_detail)
    measure(
        given.results(results), holdings, valued, scenarios, given.coverage, in_detail=in_detail
    )
    return valued
