"""Tasks that bring a workspace's input into the store and out again, ready for the engine."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..analytics.holdings.preparing import Holdings, prepare_in_parts
from ..analytics.market.history import MarketHistory
from ..analytics.numerics.parallel import Mapper, in_order, in_threads
from ..warehouse.ingest import ingest_inbox
from ..warehouse.positions import desks_of, read_blocks
from ..warehouse.quotes import market_quotes
from .batch import Batch
from .one_day import DayInput, day_input
from .processes import in_memory, process_pool
from .step import retried_step

_FILES_AHEAD = 64
"""Enough to keep the workers busy while the files before are stored."""


@retried_step
def ingest(batch: Batch, mapper: Mapper = in_threads) -> None:
    """Load what is new in the inbox."""
    ingest_inbox(batch.warehouse, batch.settings, mapper, _reading_processes)


@contextmanager
def _reading_processes() -> Iterator[Mapper]:
    """Start a process for each core. Threads would not help, as a small file costs Python time."""
    pool = process_pool()

    def start(function: Callable[[Any], Any], file: Any) -> Callable[[], Any]:
        return pool.submit(in_memory, function, file).result

    try:
        yield partial(in_order, start, _FILES_AHEAD)
    finally:
        pool.shutdown(kill_workers=True)


@retried_step
def build_curves(batch: Batch) -> MarketHistory:
    """The current quotes as series of curves, volatilities and FX rates."""
    return MarketHistory(batch.settings, market_quotes(batch.warehouse))


@retried_step
def validate(
    batch: Batch, history: MarketHistory, day: int, mapper: Mapper = map
) -> tuple[DayInput, Holdings]:
    """A date's input, and its positions checked against the settings."""
    given = day_input(batch, history, day)
    blocks = read_blocks(batch.workspace, given.slices)
    return given, prepare_in_parts(
        blocks, batch.settings, desks_of(given.slices), warns=True, mapper=mapper
    )
