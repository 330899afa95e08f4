"""Describe an incident in one line, for alerts and for the command line."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from ..warehouse.store.database import Database
from .amounts import against, short_amount


def incident_subject(incident: Mapping[str, Any]) -> str:
    """Return the desk and the limit, forecast or check of a row of the view `incidents`."""
    return " ".join(filter(None, (incident["desk"], incident["limit_name"] or incident["measure"])))


def latest_figure(incident: Mapping[str, Any]) -> str:
    """Return a breach's last figure against its limit, and the limit before any change."""
    if incident["last_value"] is None:
        return ""
    earlier = incident["earlier_limit"]
    changed = "" if earlier is None else f" (limit changed from {short_amount(earlier)})"
    return against(incident["last_value"], incident["last_limit"]) + changed


def incident_line(incident: Mapping[str, Any]) -> str:
    """Return an incident's number, kind, subject, dates and cause."""
    kind, first, last = incident["kind"], incident["first_date"], incident["last_date"]
    when = f"on {last}" if kind == "exception" or first == last else f"from {first} to {last}"
    line = f"incident {incident['incident_id']}, {kind} of {incident_subject(incident)} {when}"
    if kind == "warning":
        return f"{line.replace(' of ', ' ', 1)}: {incident['message']}"
    worst = (
        f"{'loss' if kind == 'exception' else 'worst figure'} "
        f"{short_amount(incident['worst_value'])}"
    )
    if incident["earlier_limit"] is not None or (
        kind == "breach" and incident["last_value"] != incident["worst_value"]
    ):
        worst += f", latest {latest_figure(incident)}"
    return f"{line}, {worst}" + (f", cause: {incident['cause']}" if incident["cause"] else "")


def waiting_lines(database: Database, as_of: date) -> list[str]:
    """Return a line for each incident that had begun by a date and waits for a person."""
    waiting = database.frame(
        """FROM incidents
        WHERE is_waiting AND CASE kind WHEN 'exception' THEN last_date ELSE first_date END <= ?
        ORDER BY kind, first_date, incident_id""",
        as_of,
    )
    return [f"{row['status']}: {incident_line(row)}" for row in waiting.to_dicts()]
