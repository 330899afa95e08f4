"""The stage `publish`: make the new results visible in history.duckdb."""

from ..analytics.market.history import MarketHistory
from ..report.files import remove_reports
from ..warehouse.results.position_results import permanent_dates, retire_positions
from ..warehouse.results.runs import computed_dates
from ..warehouse.store.layout import REPORTS_FOLDER
from .run.batch import Batch
from .runtime.stage import stage


@stage("publish", retried=True)
def publish(batch: Batch, history: MarketHistory | None = None) -> None:
    """Replace history.duckdb with a copy of the store.

    Given the market history, first remove the position results and the reports that are older
    than the settings keep.
    """
    warehouse, kept = batch.warehouse, batch.settings.history
    if history is not None:
        retire_positions(warehouse, kept.position_dates, history.month_ends)
        if kept.report_dates and (latest := computed_dates(warehouse)[-kept.report_dates :]):
            spared = permanent_dates(warehouse, history.month_ends)
            remove_reports(batch.workspace / REPORTS_FOLDER, latest[0], spared)
    warehouse.publish()
