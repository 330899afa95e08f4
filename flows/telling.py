"""What follows the publishing. The results stay, whatever happens here."""

import logging
from datetime import date

import httpx

from ..analytics.numerics.parallel import Mapper
from ..report.troubles import failed_report
from ..report.writing import Report
from ..tasks.announcing import Reports, announce, report, reports_due
from ..tasks.batch import Batch
from ..tasks.notifying import deliver, write_letter
from ..tasks.prefect_api import describe_fault
from ..tasks.remarks import Remarks
from ..warehouse.outbox import dates_owed, tick_off

_log = logging.getLogger(__name__)


def report_and_announce(batch: Batch, remarks: Remarks, mapper: Mapper) -> Reports:
    reports = Reports({}, [])
    for as_of in remarks.take(reports_due(batch)):
        # Even a bug in the report must not silence a breach.
        written = report.outcome(batch, as_of, mapper)
        if isinstance(written, Report):
            reports.written[as_of] = written
            remarks.notes.append(f"Report: {written.files[0]}")
        else:
            _log.debug("The report failed.", exc_info=written)
            reports.failed.append(failed_report(as_of, str(written)))
            remarks.notes.append(reports.failed[-1].line)
    if reports.written or reports.failed or dates_owed(batch.warehouse, "events"):
        try:
            announce(batch, reports)
        except (httpx.HTTPError, TimeoutError) as error:
            remarks.notes.append(
                f"Events and artifacts are still owed, as {describe_fault(error)}. "
                "The next run sends them."
            )
    return reports


def notify(batch: Batch, remarks: Remarks, dates: list[date], reports: Reports) -> None:
    if batch.settings.notify:
        remarks.notes += write_letter(batch, dates, reports)
    for as_of in dates:
        tick_off(batch.warehouse, "announce", as_of)
    # A night that is about to fail sends its letter with that news, as one message.
    if batch.settings.notify and not remarks.failures:
        remarks.notes += deliver(batch)
