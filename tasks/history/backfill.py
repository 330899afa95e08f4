"""A chunk of dates as a piece of work that needs nothing but itself, on any machine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.holdings.preparation import Holdings, prepare_in_parts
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
from ...warehouse.results.position_results import lasting_dates
from ..run.batch import Batch
from ..run.date_input import DateInput, date_input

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
    days: list[DateInput]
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
        chosen = [date_input(batch, history, days[n]) for n in np.flatnonzero(numbers == number)]
        keys = {selected.slices for selected in chosen}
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
    for selected in chunk.days:
        if selected.slices not in prepared:
            holdings = prepare_in_parts(
                chunk.books[selected.slices], parameters, desks_of(selected.slices), warns=True
            )
            if len(holdings.labels) <= _MAX_REMEMBERED_POSITIONS:
                holdings = replace(holdings, parts=[replace(of, memo={}) for of in holdings.parts])
            prepared = {selected.slices: holdings}
        positions, in_detail = (
            selected.positions(prepared[selected.slices]),
            selected.day in chunk.detailed,
        )
        valuation = compute_date(selected.record(results), positions, timeline, in_detail)
        add_horizons(results, valuation, timeline, pnl_horizons(parameters))
    return check_limits(results, chunk.limits)
