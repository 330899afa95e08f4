"""Decide when the batch itself reopens, closes or escalates an incident."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from ...schemas.messages.message import Message
from ..store.database import Database
from .log import Entry

Row = dict[str, Any]


def has_doubled(amount: float | None, reviewed: float | None) -> bool:
    """Return whether an amount is more than twice the one that a person has reviewed."""
    return (amount or 0) > 2 * (reviewed or np.inf)


def is_covered(value: float, is_below: bool, up_to: float | None) -> bool:
    """Return whether an approval's amount covers a figure in breach.

    A figure below its lower bound is covered down to the amount. For a negative figure, the sign
    of the amount may be left out.
    """
    if up_to is None:
        return True
    return value >= (-abs(up_to) if value < 0 else up_to) if is_below else value <= up_to


def due_entries(database: Database) -> Iterator[Entry]:
    """Yield an entry for each incident whose status no longer fits its dates."""
    latest = database.value("SELECT max(as_of) FROM store.current_runs")
    for incident in _incidents(database, latest):
        number, has_ended = incident["incident_id"], incident["has_ended"]
        if reopening := _reopening(incident):
            yield Entry(number, "reopen", *reopening)
        elif has_ended and (incident["kind"], incident["status"]) == ("breach", "approved"):
            late = Message("incident_approved_afterwards")
            in_time = Message("incident_ended_while_approved")
            reason = late if incident["was_late"] else in_time
            yield Entry(number, "close", incident["ended_on"], reason)
        elif has_ended and (incident["kind"], incident["status"]) == ("warning", "open"):
            ended_on = incident["ended_on"] or latest
            yield Entry(number, "close", ended_on, Message("incident_no_longer_raised"))
        elif not has_ended and incident["has_lapsed"]:
            yield Entry(number, "reopen", latest, Message("incident_raised_again"))


def _incidents(database: Database, latest: date) -> list[Row]:
    """Return each incident that may need a new status, with the entry that gave it its status.

    `days` lists its current dates from that entry's on, and `accepted` is its largest amount up to
    then. A breach has not ended while its limit cannot be confirmed. A warning ends as soon as the
    current run of the latest date does not raise it, and `has_lapsed` once the batch has closed it
    for that reason. `ended_on` is the first date on which the limit was kept or the warning gone.
    """
    return database.frame(
        """WITH last_entries AS (
            FROM store.incident_log WHERE status IS NOT NULL
            QUALIFY entry_id = max(entry_id) OVER (PARTITION BY incident_id)),
        days AS (
            SELECT incident_id, max(day.as_of) AS last_date,
                max(severity) FILTER (day.as_of <= entry.as_of) AS accepted,
                list((day.as_of, value, is_below, severity)::STRUCT(
                    as_of DATE, value DOUBLE, is_below BOOLEAN, severity DOUBLE) ORDER BY day.as_of)
                    FILTER (day.as_of >= entry.as_of
                        AND run_id IN (SELECT run_id FROM store.current_runs)) AS days
            FROM store.incident_days AS day JOIN last_entries AS entry USING (incident_id)
            GROUP BY incident_id),
        unconfirmed AS (
            SELECT as_of, latest_name, figure FROM store.all_limit_checks
            JOIN store.current_runs USING (run_id, as_of) WHERE status = 'incomplete'),
        ends AS (
            SELECT incident_id, min(later.as_of) AS ended_on
            FROM store.incidents AS incident JOIN last_entries USING (incident_id)
            JOIN days USING (incident_id) LEFT JOIN store.former_desks AS former USING (desk)
            JOIN store.current_runs AS later ON later.as_of > last_date
            ANTI JOIN unconfirmed ON unconfirmed.as_of = later.as_of
                AND unconfirmed.latest_name = coalesce(former.latest_name, desk)
                AND unconfirmed.figure = incident.figure
            WHERE last_entries.status = if(kind = 'warning', 'open', 'approved')
            GROUP BY incident_id)
        SELECT incident_id, kind, status, as_of, until, up_to, accepted, coalesce(days, []) AS days,
            CASE WHEN kind = 'warning' THEN incident_id NOT IN (
                SELECT incident_id FROM store.incident_days
                JOIN store.current_runs USING (run_id, as_of) WHERE as_of = $1)
            ELSE last_date < $1 AND (coalesce(latest_name, desk), figure) NOT IN (
                SELECT (latest_name, figure) FROM unconfirmed WHERE as_of = $1) END AS has_ended,
            ended_on, kind = 'warning' AND status = 'closed' AND review_id IS NULL AS has_lapsed,
            recorded_at > (SELECT min(computed_at) FROM store.runs WHERE runs.as_of > last_date)
                AS was_late
        FROM store.incidents JOIN last_entries USING (incident_id) JOIN days USING (incident_id)
        LEFT JOIN store.former_desks USING (desk) LEFT JOIN ends USING (incident_id)
        WHERE kind <> 'exception'
            AND (status <> 'closed' OR last_date > as_of OR (has_lapsed AND last_date = $1))
        ORDER BY incident_id""",
        latest,
    ).to_dicts()


def _reopening(incident: Row) -> tuple[date, Message] | None:
    """Return the first date that an incident's status does not cover, and why."""
    status, is_breach = incident["status"], incident["kind"] == "breach"
    for day in incident["days"] if status != "open" else ():
        if status == "approved" and day["as_of"] > incident["until"]:
            return day["as_of"], Message("incident_approval_expired", until=incident["until"])
        if (
            is_breach
            and status == "approved"
            and not is_covered(day["value"], day["is_below"], incident["up_to"])
        ):
            return day["as_of"], Message(
                "incident_beyond_approval", value=day["value"], up_to=incident["up_to"]
            )
        if is_breach and status == "closed" and day["as_of"] > incident["as_of"]:
            return day["as_of"], Message("incident_still_in_breach")
        if not is_breach and has_doubled(day["severity"], incident["accepted"]):
            return day["as_of"], Message("incident_amount_doubled")
    return None


def escalations(database: Database, after_days: int) -> Iterator[Entry]:
    """Yield an entry for each incident that has waited this many weekdays since its last alert.

    An acknowledged one escalates only if it is a breach that still lasts.
    """
    latest = database.value("SELECT max(as_of) FROM store.current_runs")
    waiting = database.rows(
        """SELECT incident_id, greatest(max(as_of), CASE WHEN kind = 'exception' THEN last_date END)
        FROM incidents JOIN incident_log USING (incident_id)
        WHERE action IN ('open', 'reopen', 'escalate') AND NOT is_withdrawn
            AND (status = 'open' OR (status = 'acknowledged' AND kind = 'breach' AND last_date = ?))
        GROUP BY incident_id, kind, last_date ORDER BY incident_id""",
        latest,
    )
    for incident_id, since in waiting:
        if np.busday_count(since, latest) >= after_days:
            yield Entry(incident_id, "escalate", latest, Message("incident_escalated", since=since))
