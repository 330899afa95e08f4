"""Tasks that bring a workspace's input into the store and out again, ready for the engine."""

from ..analytics.holdings.preparing import Holdings, prepare_in_parts
from ..analytics.market.history import MarketHistory
from ..analytics.numerics.parallel import Mapper, in_threads
from ..warehouse.ingest import ingest_inbox
from ..warehouse.positions import desks_of, read_blocks
from ..warehouse.quotes import market_quotes
from .batch import Batch
from .one_day import DayInput, day_input
from .step import retried_step


@retried_step
def ingest(batch: Batch, mapper: Mapper = in_threads) -> None:
    """Load what is new in the inbox."""
    ingest_inbox(batch.warehouse, batch.settings, mapper)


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
