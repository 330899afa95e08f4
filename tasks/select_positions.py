"""The stage `select positions`: find the positions that are in force on a date."""

from ..analytics.conventions.dates import to_day
from ..analytics.market.history import MarketHistory
from ..analytics.pipeline import DatePositions
from ..schemas.results.result_builder import Results
from ..warehouse.results.runs import computed_dates
from .run.batch import Batch
from .run.date_input import date_input, read_holdings
from .runtime.stage import stage


@stage("select positions", retried=True)
def select_positions(
    batch: Batch, history: MarketHistory, day: int
) -> tuple[DatePositions, Results]:
    """Return a date's checked positions, and `Results` that hold its sources and warnings."""
    earlier = [to_day(as_of) for as_of in computed_dates(batch.warehouse) if to_day(as_of) < day]
    selected = date_input(batch, history, day, max(earlier, default=None))
    holdings = read_holdings(batch.workspace, selected.slices, batch.settings, warns=True)
    return selected.positions(holdings), selected.record(Results())
