"""The stage `report`: write the page and the workbook of each new date."""

import logging
from datetime import date
from typing import NamedTuple

from ..report.alerts import Alert, failed_report
from ..report.files import has_report
from ..report.writer import Report, write_files
from ..warehouse.results.outbox import enqueue, mark_done, queued_dates
from .run.batch import Batch
from .run.run_messages import ReportNote
from .runtime.stage import stage

_MAX_NEW_REPORTS = 10

_log = logging.getLogger(__name__)


class Reports(NamedTuple):
    """The reports that a flow has written, and an alert for each that failed."""

    written: dict[date, Report]
    failed: list[Alert]


def report(batch: Batch, is_night: bool = False) -> Reports:
    """Write the reports that are queued, each in a task of its own. A failure becomes an alert."""
    if is_night:
        # The notification needs the last date's report, even if a killed run has written it.
        enqueue(batch.warehouse, "report", queued_dates(batch.warehouse, "announce")[-1:])
    reports, notes = Reports({}, []), batch.messages.notes
    for as_of in _dates_to_report(batch):
        try:
            reports.written[as_of] = _write_report(batch, as_of)
        except Exception as error:  # noqa: BLE001  Even a bug here must not silence a breach.
            _log.debug("The report failed.", exc_info=error)
            reports.failed.append(failed_report(as_of, str(error)))
            notes.append(reports.failed[-1].line)
        else:
            notes.append(ReportNote(f"Report: {reports.written[as_of].files[0]}"))
    return reports


@stage("report", retried=True)
def _write_report(batch: Batch, as_of: date) -> Report:
    """Write a date's page and workbook."""
    return write_files(batch.workspace, as_of, None)


def _dates_to_report(batch: Batch) -> list[date]:
    """Return the queued dates. After a long catch-up, only the last few get a new report."""
    queued = queued_dates(batch.warehouse, "report")
    skipped = [day for day in queued[:-_MAX_NEW_REPORTS] if not has_report(batch.workspace, day)]
    for as_of in skipped:
        mark_done(batch.warehouse, "report", as_of)
    if skipped:
        batch.messages.notes.append(
            f"{len(skipped)} earlier dates have no report; see `zinsrisk report`."
        )
    return sorted(set(queued) - set(skipped))
