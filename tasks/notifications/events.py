"""Tell Prefect and its automations how a night went, by events, log lines and artifacts."""

from collections.abc import Iterable, Mapping
from datetime import date
from uuid import NAMESPACE_URL, uuid5

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.events import Event, Resource
from prefect.runtime import flow_run

from ...report.alerts import BREACH, Alert, alerts_on
from ...report.writer import Report
from ...warehouse.results.outbox import mark_done, queued_dates
from ..run.batch import Batch
from ..runtime.labels import artifact_key
from ..runtime.prefect_api import impatient_client, post_events
from ..runtime.stage import stage


@stage("send events", retried=True)
def send_events(batch: Batch, written: Mapping[date, Report], failed: list[Alert]) -> None:
    """Send an event and a log line for each alert, and create the artifacts.

    Each is marked as done once the server has it, so a retry or a later run sends only the rest.
    """
    with impatient_client() as client:
        client.hello()  # Artifacts go through the flow's client, which waits longer.
        for as_of in queued_dates(batch.warehouse, "events"):
            alerts = alerts_on(batch.warehouse, batch.settings, as_of)
            post_events(client, _events(alerts))
            if breaches := [alert.details for alert in alerts if alert.kind == BREACH]:
                key = artifact_key(batch.workspace, "breaches")
                create_table_artifact(breaches, key, f"Limits breached on {as_of}")
            _log(alerts)
            mark_done(batch.warehouse, "events", as_of)
        for as_of in queued_dates(batch.warehouse, "report"):
            if report := written.get(as_of):
                create_markdown_artifact(report.summary, artifact_key(batch.workspace, "summary"))
                mark_done(batch.warehouse, "report", as_of)
        post_events(client, _events(failed))
        _log(failed)


def _events(alerts: Iterable[Alert]) -> list[Event]:
    events = []
    for number, alert in enumerate(alerts):
        kind, labels, details = alert.kind, alert.labels, alert.details
        as_of = details["as_of"]
        about = list(labels.values()) or [as_of]
        resource = {
            "prefect.resource.id": ".".join(["zinsrisk", kind.split(".")[0], *about]),
            "prefect.resource.name": " ".join(about),
            **{f"zinsrisk.{label}": text for label, text in (labels | {"as_of": as_of}).items()},
        }
        # A retry gives the same id, so that the server drops the duplicate.
        event_id = uuid5(NAMESPACE_URL, f"{flow_run.id}/{kind}/{as_of}/{number}")
        events.append(
            Event(
                event=f"zinsrisk.{kind}", resource=Resource(resource), payload=details, id=event_id
            )
        )
    return events


def _log(alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        get_run_logger().warning("%s", alert.line)
