"""The stage `build curves`: turn the stored quotes into the history of the market."""

from ..analytics.market.history import MarketHistory
from ..warehouse.inputs.quotes import market_quotes
from .run.batch import Batch
from .runtime.stage import stage


@stage("build curves", retried=True)
def build_curves(batch: Batch) -> MarketHistory:
    """Build the series of zero curves, volatilities and FX rates from the current quotes."""
    return MarketHistory(batch.settings, market_quotes(batch.warehouse))
