"""Tasks that write the reports, and tell Prefect and its automations how the night went."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple
from uuid import NAMESPACE_URL, uuid5

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.events import Event, Resource
from prefect.runtime import flow_run

from ..analytics.numerics.parallel import Mapper
from ..report.files import has_report
from ..report.troubles import BREACH, Trouble, troubles_on
from ..report.writing import Report, write_files
from ..warehouse.outbox import dates_owed, tick_off
from .batch import Batch
from .prefect_api import impatient_client, send_events
from .remarks import Remarks
from .step import retried_step

_MOST_NEW_REPORTS = 10


class Reports(NamedTuple):
    """What came of the reports that a flow owed."""

    written: dict[date, Report]
    failed: list[Trouble]


def reports_due(batch: Batch) -> tuple[list[date], Remarks]:
    """A long catch-up writes the last few, and renews the pages that are there."""
    owed = dates_owed(batch.warehouse, "report")
    skipped = [d for d in owed[:-_MOST_NEW_REPORTS] if not has_report(batch.workspace, d)]
    for as_of in skipped:
        tick_off(batch.warehouse, "report", as_of)
    note = f"{len(skipped)} earlier dates have no report; see `zinsrisk report`."
    return sorted(set(owed) - set(skipped)), Remarks([note] if skipped else [])


@retried_step
def report(batch: Batch, as_of: date, mapper: Mapper) -> Report:
    """Write a date's page and workbook."""
    return write_files(batch.workspace, as_of, None, mapper)


@retried_step
def announce(batch: Batch, reports: Reports) -> None:
    """An event and a log line for each trouble, and the artifacts.

    Each is ticked off once the server has it, so a retry or a later run sends only the rest.
    """
    with impatient_client() as client:
        client.hello()  # Artifacts go through the flow's client, which waits longer.
        for as_of in dates_owed(batch.warehouse, "events"):
            troubles = troubles_on(batch.warehouse, batch.settings, as_of)
            send_events(client, _events(troubles))
            if breaches := [trouble.details for trouble in troubles if trouble.kind == BREACH]:
                create_table_artifact(breaches, "zinsrisk-breaches", f"Limits breached on {as_of}")
            _log(troubles)
            tick_off(batch.warehouse, "events", as_of)
        for as_of in dates_owed(batch.warehouse, "report"):
            if written := reports.written.get(as_of):
                create_markdown_artifact(written.summary, "zinsrisk-summary")
                tick_off(batch.warehouse, "report", as_of)
        send_events(client, _events(reports.failed))
        _log(reports.failed)


def _events(troubles: Iterable[Trouble]) -> list[Event]:
    events = []
    for number, trouble in enumerate(troubles):
        kind, labels, details = trouble.kind, trouble.labels, trouble.details
        as_of = details["as_of"]
        about = list(labels.values()) or [as_of]
        resource = {
            "prefect.resource.id": ".".join(["zinsrisk", kind.split(".")[0], *about]),
            "prefect.resource.name": " ".join(about),
            **{f"zinsrisk.{label}": text for label, text in (labels | {"as_of": as_of}).items()},
        }
        # The same on a retry, so that the server drops what it has already.
        event_id = uuid5(NAMESPACE_URL, f"{flow_run.id}/{kind}/{as_of}/{number}")
        events.append(
            Event(
                event=f"zinsrisk.{kind}", resource=Resource(resource), payload=details, id=event_id
            )
        )
    return events


def _log(troubles: Iterable[Trouble]) -> None:
    for trouble in troubles:
        get_run_logger().warning("%s", trouble.line)
