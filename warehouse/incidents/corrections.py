"""Tell the reviewers of an incident when a correction makes a date that they have seen worse."""

from collections.abc import Iterator

import polars as pl

from ...schemas.messages.message import Message
from ..store.warehouse import Warehouse
from .log import Entry
from .transitions import Row, has_doubled, is_covered

_QUERY = """
    WITH reviewed AS (
        SELECT incident_id, arg_max(status, entry_id) AS status,
            arg_max_null(up_to, entry_id) FILTER (action = 'approve') AS up_to
        FROM store.incident_log GROUP BY incident_id HAVING count(review_id) > 0),
    known AS (
        SELECT incident_id, max(as_of) AS last_date, max(severity) AS worst_severity,
            arg_max(value, severity) AS worst_value
        FROM store.incident_days GROUP BY incident_id),
    same_date AS (
        SELECT incident_id, as_of, arg_max(value, severity) AS value_before
        FROM store.incident_days GROUP BY ALL)
    FROM added JOIN reviewed USING (incident_id) JOIN known USING (incident_id)
    LEFT JOIN same_date USING (incident_id, as_of)
    WHERE as_of <= last_date AND severity IS NOT NULL
    ORDER BY incident_id, severity DESC"""


def correction_entries(warehouse: Warehouse, added: pl.DataFrame) -> list[Entry]:
    """Return the log entries for new rows of `incident_days`, before these are stored.

    A new worst figure is noted. The incident is reopened if a figure has gone beyond the approved
    amount, or if the excess, the loss or the warning's amount has more than doubled.
    """
    with warehouse.using("added", added):
        corrected = warehouse.frame(_QUERY).partition_by("incident_id")
    return [entry for days in corrected for entry in _entries(days.to_dicts())]


def _entries(days: list[Row]) -> Iterator[Entry]:
    """Yield the entries for the corrected dates of one incident, of which the worst comes first."""
    worst = days[0]
    number, before, after = worst["incident_id"], worst["worst_value"], worst["value"]
    if before is not None and worst["severity"] > worst["worst_severity"] + 0.005:
        message = Message("incident_corrected", before=before, after=after)
        yield Entry(number, "comment", worst["as_of"], message)
    if worst["status"] == "open":
        return
    if day := next(filter(_has_left_approval, days), None):
        message = Message("incident_beyond_approval", value=day["value"], up_to=day["up_to"])
        yield Entry(number, "reopen", day["as_of"], message)
    elif worst["up_to"] is None and has_doubled(worst["severity"], worst["worst_severity"]):
        yield Entry(number, "reopen", worst["as_of"], Message("incident_amount_doubled"))


def _has_left_approval(day: Row) -> bool:
    approval = day["is_below"], day["up_to"]
    was_covered = day["value_before"] is None or is_covered(day["value_before"], *approval)
    return was_covered and not is_covered(day["value"], *approval)
