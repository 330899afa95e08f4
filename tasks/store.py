"""The stage `store`: write the results to the store, each date completely or not at all."""

from datetime import date

import polars as pl

from ..analytics.measures.book_sums import BookSums
from ..report.files import has_report
from ..schemas.results.inputs import MessageRows, WarningRows
from ..schemas.results.risk import DeskRows
from ..schemas.results.table import Tables
from ..warehouse.results.book_sums import write_sums
from ..warehouse.results.outbox import enqueue
from ..warehouse.results.runs import store_dates
from .run.batch import Batch
from .runtime.stage import stage


@stage("store", retried=True)
def store(batch: Batch, tables: Tables, sums: BookSums | None = None) -> list[date]:
    """Store a run for each date, and return those dates.

    A date that fails a fatal check keeps only its warnings, and makes the flow fail at its end.
    """
    warnings = tables.get(WarningRows, pl.DataFrame(schema=WarningRows.dtypes()))
    fatal = warnings.filter(WarningRows.check_name.value.is_in(batch.settings.checks.fatal))
    if len(fatal):
        is_stopped = pl.col("as_of").is_in(fatal["as_of"].implode())
        stopped: Tables = {
            table: tables[table].filter(is_stopped)
            for table in tables.keys() & {WarningRows, MessageRows}
        }
        store_dates(batch.warehouse, stopped, batch.provenance, "stopped")
        tables = {table: rows.filter(~is_stopped) for table, rows in tables.items()}
    batch.messages.failures += [
        f"{as_of} is stopped by the fatal check {check}: {message}"
        for as_of, check, message in fatal.select("as_of", "check_name", "message").rows()
    ]
    # Every other figure of such a date is stored, but the flow fails until the plan is corrected.
    plans = warnings.filter(WarningRows.check_name.value == "income_plan")["message"]
    batch.messages.failures += [
        text for text in plans.unique() if text not in batch.messages.failures
    ]
    dates = tables[DeskRows]["as_of"].unique().sort().to_list()
    # Rewrite any report that these dates already have, or it would show the previous run.
    enqueue(
        batch.warehouse, "report", [as_of for as_of in dates if has_report(batch.workspace, as_of)]
    )
    store_dates(batch.warehouse, tables, batch.provenance)
    if sums and dates:
        write_sums(batch.workspace, batch.provenance.flow_run_id, dates[0], sums)
    return dates
