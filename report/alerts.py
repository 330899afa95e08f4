"""Alerts: the findings of a computed date that need someone's attention."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from ..analytics.parameters.parameters import Parameters
from ..analytics.parameters.risk_measures import headline
from ..warehouse.results.rejections import rejections_of
from ..warehouse.store.database import Database
from .amounts import against
from .contents.backtest_results import RESULT
from .incident_text import incident_line

BREACH = "limit.breached"
UNCHECKED = "limit.unchecked"
INCOMPLETE = "desk.incomplete"
OUTLIER = "outlier-test.failed"
RED_BACKTEST = "backtest.red"
INCIDENT_EVENTS = {
    "open": "incident.opened",
    "reopen": "incident.reopened",
    "escalate": "incident.escalated",
}
FAILED_REPORT = "report.failed"

_DATE_AS_TEXT = "CAST(as_of AS VARCHAR) AS as_of"


class Alert(NamedTuple):
    """A finding that needs attention, as a line for people and as data for a Prefect event."""

    kind: str
    """The last part of the event's name, such as `limit.breached`."""
    labels: dict[str, str]
    """What the alert is about, such as a desk and a measure."""
    line: str
    details: dict[str, Any]
    """The row of the view that raised the alert, including `as_of`."""
    limit: str = ""
    """The name of the limit, if the alert is about one."""


def alerts_on(database: Database, parameters: Parameters, as_of: date) -> list[Alert]:
    """Return the alerts of a date.

    They cover breached and unchecked limits, incidents, incomplete desks, failed outlier tests and
    red backtests.
    """
    return [
        *_breaches(database, as_of),
        *_incidents(database, as_of),
        *unchecked_limits(database, as_of),
        *_incomplete_desks(database, as_of),
        *_failed_outlier_tests(database, as_of),
        *_red_backtests(database, parameters, as_of),
    ]


def failed_report(as_of: date, reason: str) -> Alert:
    """Return the alert for a date whose figures are stored but whose report failed."""
    line = (
        f"The figures of {as_of} are stored, but their report failed: {reason}. "
        "The next run tries again."
    )
    return Alert(FAILED_REPORT, {}, line, {"as_of": str(as_of), "reason": reason})


def rejection_lines(
    database: Database, dates: Sequence[date], file_ids: Sequence[int]
) -> list[str]:
    """Return one line for each file that was refused or has rejected rows."""
    lines = []
    for rows in rejections_of(database, dates, file_ids).partition_by("file"):
        first = rows.row(0, named=True)
        what = "is refused" if first["is_whole_file"] else f"has {len(rows):,} rejection(s), first"
        lines.append(f"{first['file'] or 'The input'} {what}: {first['reason']}")
    return lines


def _breaches(database: Database, as_of: date) -> Iterator[Alert]:
    """Yield an alert for each breach that nobody has approved or acknowledged, the worst first."""
    for row in database.frame(
        f"""SELECT * EXCLUDE (parent_desk, is_leaf)
            REPLACE ({_DATE_AS_TEXT}, CAST(breach_since AS VARCHAR) AS breach_since)
        FROM limit_history AS checked WHERE as_of = ? AND status = 'breach' AND NOT is_approved
            AND NOT EXISTS (
                FROM incidents WHERE incident_id = checked.incident_id AND status = 'acknowledged')
        ORDER BY utilisation_pct DESC""",
        as_of,
    ).to_dicts():
        name = limit_label(row)
        is_below = row["lower_limit"] is not None and row["value"] < row["lower_limit"]
        bound = row["lower_limit" if is_below else "limit_value"]
        line = (
            f"{as_of}: limit breached: {name} is {against(row['value'], bound)}, "
            f"day {row['days_in_breach']} in breach"
            + (f" (incident {row['incident_id']})." if row["incident_id"] else ".")
        )
        yield Alert(BREACH, _labels(row, "desk", "measure", "slice"), line, row, name)


def _incidents(database: Database, as_of: date) -> Iterator[Alert]:
    """Yield an alert for each incident that the night of a date has opened, reopened or escalated.

    A new breach that lasts on that date is left out, as it has an alert of its own.
    """
    for row in database.frame(
        """SELECT incident.*, action, comment FROM store.announced_entries AS announced
        JOIN incident_log USING (entry_id) JOIN incidents AS incident USING (incident_id)
        WHERE announced.as_of = $1 AND is_waiting AND NOT is_withdrawn
            AND NOT (action = 'open' AND kind = 'breach' AND $1 BETWEEN first_date AND last_date)
        ORDER BY action <> 'escalate', kind, incident_id""",
        as_of,
    ).to_dicts():
        kind = INCIDENT_EVENTS[row["action"]]
        why = f", as {row['comment']}" if row["comment"] and row["action"] != "open" else ""
        line = f"{as_of}: {kind.removeprefix('incident.')}{why}: {incident_line(row)}."
        details = {
            name: str(cell) if isinstance(cell, date) else cell for name, cell in row.items()
        }
        labels = _labels(
            row | {"incident": str(row["incident_id"])}, "incident", "kind", "desk", "measure"
        )
        yield Alert(kind, labels, line, details | {"as_of": str(as_of)})


def unchecked_limits(database: Database, as_of: date) -> Iterator[Alert]:
    """Yield an alert for each limit that has no figure although its desk is complete."""
    for row in database.frame(
        f"""SELECT * EXCLUDE (parent_desk, is_leaf) REPLACE ({_DATE_AS_TEXT})
        FROM limit_history WHERE as_of = $1 AND value IS NULL
            AND desk IN (SELECT desk FROM desk_risk WHERE as_of = $1 AND is_complete)
        ORDER BY ALL""",
        as_of,
    ).to_dicts():
        name = limit_label(row)
        if row["model"]:
            name += f" ({row['model']}, {row['horizon_days']}-day, {100 * row['confidence']:g}%)"
        line = f"{as_of}: limit not checked: there is no figure for {name}" + (
            f": {row['reason']}." if row["reason"] else "."
        )
        yield Alert(UNCHECKED, _labels(row, "desk", "measure"), line, row, name)


def limit_label(row: dict[str, Any]) -> str:
    """Return the desk of a row of `limit_history`, with its measure and what picks it."""
    parts = "desk", "slice", "measure", "period", "currency", "curve", "bucket", "tenor", "scenario"
    unit = [f"in % of {row['percent_of']}"] if row["percent_of"] else []
    return " ".join([*(row[part] for part in parts if row[part]), *unit])


def _incomplete_desks(database: Database, as_of: date) -> Iterator[Alert]:
    """Yield an alert for each incomplete desk that has no incomplete desk below it."""
    for row in database.frame(
        f"""WITH incomplete AS (FROM desk_risk WHERE as_of = ? AND NOT is_complete)
        SELECT {_DATE_AS_TEXT}, desk, incomplete_reason, run_id FROM incomplete
        WHERE desk NOT IN (SELECT parent_desk FROM incomplete WHERE parent_desk IS NOT NULL)
        ORDER BY desk""",
        as_of,
    ).to_dicts():
        line = f"{as_of}: desk {row['desk']} is incomplete: {row['incomplete_reason']}"
        yield Alert(INCOMPLETE, _labels(row, "desk"), line, row)


def _failed_outlier_tests(database: Database, as_of: date) -> Iterator[Alert]:
    for row in database.frame(
        f"""SELECT * REPLACE ({_DATE_AS_TEXT}) FROM outlier_history
        WHERE as_of = ? AND is_outlier ORDER BY test""",
        as_of,
    ).to_dicts():
        line = (
            f"{as_of}: outlier test failed: {row['test'].upper()} loses {row['loss_pct']:.1f}% "
            f"of Tier 1 under {row['scenario']}, against {row['threshold_pct']:g}%."
        )
        yield Alert(OUTLIER, _labels(row, "test"), line, row)


def _red_backtests(database: Database, parameters: Parameters, as_of: date) -> Iterator[Alert]:
    """Yield an alert for each rolling backtest of a headline forecast in the red zone.

    The other models raise no alert, because they are computed only for comparison. Nor does a
    series that is too short to tell.
    """
    headlines = {headline(parameters, measure) for measure in ("zp", "var")}
    for row in database.frame(
        f"""SELECT * EXCLUDE (parent_desk, is_leaf) REPLACE ({_DATE_AS_TEXT},
            CAST(from_date AS VARCHAR) AS from_date, CAST(to_date AS VARCHAR) AS to_date)
        FROM backtest_history WHERE as_of = ? AND is_rolling AND {RESULT} = 'red'
        ORDER BY desk, measure, kind""",
        as_of,
    ).to_dicts():
        if (row["measure"], row["model"], row["horizon_days"], row["confidence"]) in headlines:
            line = (
                f"{as_of}: backtest is red: {row['desk']} {row['measure']} ({row['model']}) has "
                f"{row['exceptions']} exception(s) in {row['observations']} day(s) of "
                f"{row['kind']} P&L."
            )
            yield Alert(RED_BACKTEST, _labels(row, "desk", "measure", "kind"), line, row)


def _labels(row: dict[str, Any], *names: str) -> dict[str, str]:
    return {name: row[name] for name in names if row[name] is not None}
