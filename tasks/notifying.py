"""Tasks that tell people by mail or chat how the night went."""

from datetime import date

from ..report.troubles import BREACH, rejection_lines, troubles_on
from ..warehouse.letters import Breach, Letter, printable
from .announcing import Reports
from .batch import Batch
from .delivery import Audience
from .step import step


@step
def write_letter(batch: Batch, dates: list[date], reports: Reports) -> list[str]:
    """One for all dates of the run, however many; returns notes."""
    warehouse = batch.warehouse
    troubles = [trouble.line for trouble in reversed(reports.failed)]
    breaches = []
    for as_of in reversed(dates):
        for trouble in troubles_on(warehouse, batch.settings, as_of):
            troubles.append(trouble.line)
            if trouble.kind == BREACH:
                breaches.append(Breach(as_of=as_of, limit=trouble.limit, line=trouble.line))
    if dates or batch.files_read:  # A refused file that still lies there is no news by itself.
        troubles += rejection_lines(warehouse, dates, batch.files_read)
    letter = Letter(dates=dates, troubles=troubles, breaches=breaches)
    if report := reports.written.get(dates[-1]) if dates else None:
        letter.summary = printable(report.summary)
        letter.files = [path.relative_to(batch.workspace) for path in report.files]
    return _audience(batch).post(letter)


@step
def deliver(batch: Batch) -> list[str]:
    """Returns notes. It retries each destination by itself, and never fails the flow."""
    return _audience(batch).deliver()


def _audience(batch: Batch) -> Audience:
    return Audience(batch.workspace, batch.settings.title, batch.settings.notify)
