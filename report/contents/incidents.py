"""The table of incidents, each with its cause and with what people have decided."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from ...schemas.messages.message import Message
from ..amounts import digits_to_differ
from ..breach_text import approval_terms, found_cause, limit_change
from ..language import amount, change, long_date, say, stored_message, translated, word
from ..measure_names import limit_name, measure_name, source_name
from ..reported_run import ReportedRun
from ..table import DESK, Column, Row, Table

_QUERY = """
    WITH entries AS (
        SELECT incident_id, arg_max(status, entry_id) AS status,
            arg_max(cause, entry_id) AS given_cause,
            arg_max(recorded_by, entry_id) FILTER (action = 'approve') AS approved_by,
            arg_max(until, entry_id) AS until,
            arg_max_null(up_to, entry_id) FILTER (action = 'approve') AS up_to,
            coalesce(arg_max(action = 'withdraw', entry_id)
                FILTER (action IN ('withdraw', 'reinstate')), false) AS is_withdrawn,
            list(entry ORDER BY entry_id) AS log
        FROM store.incident_log AS entry WHERE as_of <= $day GROUP BY incident_id),
    days AS (
        SELECT incident_id, min(as_of) AS first_date, max(end_date) AS last_date,
            count(DISTINCT as_of) AS days, arg_max(value, severity) AS worst_value,
            arg_max(if(is_below, value + severity, value - severity), severity) AS crossed_limit,
            arg_max(desk, (as_of, run_id)) AS desk, arg_max(message, (as_of, run_id)) AS message,
            arg_max(run_id, (as_of, run_id)) AS run_id
        FROM store.incident_days SEMI JOIN runs USING (run_id)
        WHERE end_date <= $day GROUP BY incident_id),
    latest AS (
        SELECT incident_id, value AS last_value, bound AS last_limit, earlier_bound AS earlier_limit
        FROM store.crossed_limits SEMI JOIN runs USING (run_id) WHERE as_of <= $day
        QUALIFY place = max(place) OVER (PARTITION BY incident_id)),
    wanted AS (
        SELECT * FROM (
            SELECT entries.*, days.* EXCLUDE (incident_id), kind, measure, figure,
                cause AS found_cause, last_value, last_limit, earlier_limit,
                status = 'open' OR (status = 'acknowledged' AND kind <> 'warning') AS is_waiting,
                is_waiting OR (kind = 'breach' AND last_date = $as_of AND NOT entries.is_withdrawn)
                    AS is_open
            FROM store.incidents JOIN entries USING (incident_id) JOIN days USING (incident_id)
            LEFT JOIN latest USING (incident_id))
        WHERE {condition}),
    exceptions AS (SELECT run_id, desk FROM wanted WHERE kind = 'exception'),
    forecasts AS (  -- The one-day VaR of the headline model, which opens an incident.
        SELECT run_id, desk, min(daily.value) AS forecast
        FROM store.desks SEMI JOIN exceptions USING (run_id, desk)
        JOIN store.risk AS headline USING (run_id, as_of, desk)
        JOIN store.risk AS daily USING (run_id, as_of, desk, measure, model, confidence)
        WHERE measure = 'var' AND headline.value = var AND daily.horizon_days = 1
        GROUP BY run_id, desk)
    SELECT wanted.*, checked, count(*) OVER (PARTITION BY is_open) AS incidents,
        count(*) FILTER (is_waiting) OVER () AS waiting,
        CASE kind WHEN 'breach' THEN crossed_limit WHEN 'exception' THEN forecast END AS bound,
        abs(worst_value - bound) AS excess, abs(last_value - last_limit) AS last_excess
    FROM wanted LEFT JOIN forecasts USING (run_id, desk) LEFT JOIN (
        SELECT run_id, desk, figure, any_value(checks) AS checked
        FROM store.all_limit_checks AS checks
        WHERE run_id IN (SELECT run_id FROM wanted WHERE kind = 'breach') AND status = 'breach'
        GROUP BY run_id, desk, figure) USING (run_id, desk, figure)
    QUALIFY row_number() OVER (
        PARTITION BY is_open, kind = 'breach' ORDER BY last_date DESC, incident_id DESC) <= $most
    ORDER BY is_open DESC, is_open AND kind = 'breach' DESC, last_date DESC, incident_id DESC"""
"""The view `incidents` shows today's state, and a date's page needs the state on that date."""


def incidents(night: ReportedRun, condition: str, day: date, most: int) -> Table:
    """Return the incidents that meet an SQL condition, as they stood on a valuation date.

    An incident is open if it waits for a person, or is a breach that lasts. Of the open ones
    and of the rest, the latest `most` breaches and `most` others are returned. The column
    `incidents` counts all open ones, or all the rest, and `waiting` those that wait.
    """
    rows = night.frame(_QUERY.format(condition=condition), day=day, most=most)
    found = rows.to_dicts()
    night.load_messages_of(rows["run_id"].filter(rows["kind"] == "warning").unique().to_list())
    texts = {
        "subject": [_subject(night, row) for row in found],
        "state": [_state(row) for row in found],
        "cause": [
            " ".join(filter(None, (_cause(night, row), *_remarks(row)))) or None for row in found
        ],
        "decisions": ["\n".join(map(log_line, _decisions(row))) or None for row in found],
    }
    return Table(
        "incidents",
        {
            "incident_id": Column("incident", "id"),
            "state": Column("status", "status"),
            "kind": Column("type", "word"),
            **DESK,
            "subject": Column("subject"),
            "first_date": Column("since", "date"),
            "last_date": Column("last_date", "date"),
            "worst_value": Column("worst", "figure"),
            "bound": Column("limit_or_var", "figure"),
            "excess": Column("excess", "amount"),
            "last_value": Column("latest_figure", "figure"),
            "last_limit": Column("latest_limit", "figure"),
            "last_excess": Column("latest_excess", "amount"),
            "cause": Column("cause", "prose"),
            "decisions": Column("decisions", "prose"),
        },
        rows.with_columns(
            *(pl.Series(name, cells, pl.String) for name, cells in texts.items()),
            more_digits=pl.Series([*map(_more_digits, found)], dtype=pl.Int8),
            worst_value=pl.when(pl.col("kind") != "warning").then("worst_value"),
        ),
    )


def of_the_date(night: ReportedRun) -> Table:
    """Return the incidents that are open on the date, and the exceptions that it has brought."""
    condition = "is_open OR (kind = 'exception' AND last_date = $as_of)"
    return incidents(night, condition, night.as_of, most=10_000)


def _subject(night: ReportedRun, incident: Row) -> str:
    """Return the name of an incident's limit, forecast or check."""
    if incident["kind"] == "warning":
        return word("check", incident["measure"])
    if incident["checked"]:
        return limit_name(night, incident["checked"])
    return measure_name(incident["measure"])


def _state(incident: Row) -> str:
    """Return the status to show. A withdrawn incident that still waits keeps its status."""
    is_gone = incident["is_withdrawn"] and not incident["is_waiting"]
    return "withdrawn" if is_gone else incident["status"]


def _more_digits(incident: Row) -> int:
    """Return how many more digits tell an incident's figures from their bounds."""
    pairs = ("worst_value", "bound"), ("last_value", "last_limit")
    return max(digits_to_differ(incident[value], incident[bound]) for value, bound in pairs)


def _remarks(incident: Row) -> Iterator[str]:
    """Yield what the figures in an incident's row leave unsaid, and what a withdrawal calls for."""
    yield limit_change(incident)
    if incident["kind"] == "breach" and incident["is_open"]:
        more = _more_digits(incident)
        worst, latest = (
            {"value": amount(incident[value], more), "limit": amount(incident[bound], more)}
            for value, bound in (("worst_value", "bound"), ("last_value", "last_limit"))
        )
        if worst != latest:
            yield say("breach.worst", **worst)
    if incident["is_withdrawn"] and incident["is_waiting"]:
        yield say("phrase.close_withdrawn", number=str(incident["incident_id"]))


def _cause(night: ReportedRun, incident: Row) -> str | None:
    """Return the warning, or the cause that the night has found."""
    if incident["kind"] == "warning":
        return translated(incident["message"])
    if incident["kind"] == "breach":
        return found_cause(incident, night.dates[0])
    return incident["found_cause"] and exception_cause(incident["found_cause"])


def exception_cause(text: str) -> str:
    """Return the stored cause of an exception, with labels for its sources and short amounts."""

    def reworded(part: object, label: Callable[[str], str] = str) -> object:
        if isinstance(part, list):
            return [reworded(item, label) for item in part]
        if not isinstance(part, Message):
            return part
        if part.code == "name_and_amount":
            return f"{label(part.parameters['name'])} {change(part.parameters['amount'])}"
        label = source_name if part.code == "exception_sources" else label
        return Message(part.code, **{key: reworded(p, label) for key, p in part.parameters.items()})

    message = reworded(stored_message(text))
    return translated(message) if isinstance(message, Message) else text


def _decisions(incident: Row) -> list[Row]:
    """Return the entries of an incident's log, without its opening and its reminders."""
    return [entry for entry in incident["log"] if entry["action"] not in ("open", "escalate")]


def log_line(entry: Row) -> str:
    """Return an entry of the log on one line. A reviewer's own words are never translated."""
    action = word("action", entry["action"])
    if entry["action"] == "approve":
        action += f" {approval_terms(entry)}"
    is_review = entry["review_id"] is not None
    # A review can be entered long after its valuation date, so each date says which it is.
    if is_review:
        day = say("action.entered_on", date=long_date(entry["recorded_at"]))
    else:
        day = say("action.as_of", date=long_date(entry["as_of"]))
        if entry["comment"] == Message("incident_found_afterwards"):  # It names the action itself.
            return f"{day}: {translated(entry['comment'])}"
    remarks = [entry["comment"] if is_review else translated(entry["comment"] or "")]
    if entry["cause"]:
        remarks.append(f"{say('column.cause')}: {entry['cause']}")
    line = f"{day}, {entry['recorded_by']}: {action}"
    return line + "".join(f" – {' '.join(remark.split())}" for remark in remarks if remark)
