"""The stage `notify`: tell Prefect's automations, and people by mail or chat, how a night went."""

from datetime import date

import httpx

from ..report.alerts import BREACH, alerts_on, rejection_lines
from ..warehouse.results.outbox import enqueue, mark_done, queued_dates
from ..warehouse.results.pending_messages import Breach, PendingMessage, printable
from .notifications.delivery import Notifier
from .notifications.events import send_events
from .report import Reports
from .run.batch import Batch
from .runtime.prefect_api import describe_server_error
from .runtime.stage import stage


def notify(batch: Batch, reports: Reports) -> list[date]:
    """Send a night's events and messages, and return the dates that they cover.

    Those include any dates that a killed run stored before it could send their notifications.
    """
    dates = queued_dates(batch.warehouse, "announce")
    enqueue(batch.warehouse, "events", dates)
    notify_prefect(batch, reports)
    _notify_people(batch, dates, reports)
    return dates


def notify_prefect(batch: Batch, reports: Reports) -> None:
    """Send the queued events and artifacts. If the server fails, they wait for the next run."""
    if reports.written or reports.failed or queued_dates(batch.warehouse, "events"):
        try:
            send_events(batch, reports.written, reports.failed)
        except (httpx.HTTPError, TimeoutError) as error:
            batch.messages.notes.append(
                f"Events and artifacts are still queued, as {describe_server_error(error)}. "
                "The next run sends them."
            )


@stage("notify")
def _notify_people(batch: Batch, dates: list[date], reports: Reports) -> None:
    """Queue one message about all dates for each destination, and deliver what is queued."""
    notifier = Notifier(batch.workspace, batch.settings.title, batch.settings.notify)
    if batch.settings.notify:
        batch.messages.notes += notifier.post(_night_message(batch, dates, reports))
    for as_of in dates:
        mark_done(batch.warehouse, "announce", as_of)
    # If the night is about to fail, this message is sent later, together with the failure.
    if batch.settings.notify and not batch.messages.failures:
        batch.messages.notes += notifier.deliver()


def _night_message(batch: Batch, dates: list[date], reports: Reports) -> PendingMessage:
    """Return the message about these dates: their alerts, rejections and latest report."""
    warehouse = batch.warehouse
    alert_lines = [alert.line for alert in reversed(reports.failed)]
    breaches = []
    for as_of in reversed(dates):
        for alert in alerts_on(warehouse, batch.settings, as_of):
            alert_lines.append(alert.line)
            if alert.kind == BREACH:
                breaches.append(Breach(as_of=as_of, limit=alert.limit, line=alert.line))
    if dates or batch.files_read:  # An old refused file alone is no reason to send a message.
        alert_lines += rejection_lines(warehouse, dates, batch.files_read)
    message = PendingMessage(dates=dates, troubles=alert_lines, breaches=breaches)
    if report := reports.written.get(dates[-1]) if dates else None:
        message.summary = printable(report.summary)
        message.files = [path.relative_to(batch.workspace) for path in report.files]
    return message
