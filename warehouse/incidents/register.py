"""Record each breach, exception and warning in an incident, and mark those that are withdrawn."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from ...schemas.messages.message import Message
from ..store.messages import record_messages
from ..store.warehouse import Warehouse
from .corrections import correction_entries
from .log import Entry, append
from .occurrences import KEY, breaches_and_exceptions, new_warnings

_DAY_COLUMNS = (
    "incident_id",
    "as_of",
    "end_date",
    "run_id",
    "desk",
    "value",
    "severity",
    "is_below",
    "message",
)
_RECENT_DATES = 20
"""What a correction brings to light on this many latest dates waits for a person."""


def register_occurrences(warehouse: Warehouse) -> None:
    """Bring the register up to date with the current runs. The caller holds a transaction."""
    latest = warehouse.value("SELECT max(as_of) FROM store.current_runs")
    known = warehouse.frame(
        """SELECT incident_id, kind, coalesce(latest_name, day.desk, '') AS latest_name, figure,
            as_of, run_id, value, message
        FROM store.incident_days AS day JOIN store.incidents USING (incident_id)
        LEFT JOIN store.former_desks AS former ON former.desk = day.desk"""
    )
    standing = breaches_and_exceptions(warehouse)
    warnings = _with_warning_incidents(warehouse, new_warnings(warehouse), known)
    days = pl.concat([_with_spell_incidents(standing, known), warnings], how="diagonal_relaxed")
    days = _with_new_incidents(warehouse, days, latest)
    identity = ["incident_id", "run_id", "message", pl.col("value").round(4)]
    added = days.join(known, identity, "anti", nulls_equal=True).select(_DAY_COLUMNS)
    append(warehouse, correction_entries(warehouse, added))
    warehouse.insert("incident_days", added)
    warehouse.execute(
        """UPDATE store.incidents SET needs_cause = true
        WHERE kind = 'exception' AND incident_id IN (SELECT unnest(?::INTEGER[]))""",
        added["incident_id"].to_list(),
    )
    warehouse.execute(
        "UPDATE store.registered_runs SET run_id = (SELECT coalesce(max(run_id), 0) FROM "
        "store.runs)"
    )
    _mark_withdrawn(warehouse, days.filter(pl.col("kind") != "warning")["incident_id"], latest)


def _with_spell_incidents(days: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Give each date the incident that has it already, or else that of its spell's nearest date."""
    owners = known.group_by(*KEY, "as_of").agg(pl.max("incident_id"))
    nearest = pl.col("incident_id").forward_fill().backward_fill().over(*KEY, "spell")
    return days.join(owners, [*KEY, "as_of"], "left").sort("as_of").with_columns(nearest)


def _with_warning_incidents(
    warehouse: Warehouse, days: pl.DataFrame, known: pl.DataFrame
) -> pl.DataFrame:
    """Give each warning the incident with the same cause, unless the batch has closed that."""
    expired = warehouse.column(
        """SELECT incident_id FROM store.incident_log WHERE status IS NOT NULL GROUP BY incident_id
        HAVING arg_max((status, review_id IS NULL), entry_id) = ('closed', true)"""
    )
    same_date = known.group_by(*KEY, "as_of").agg(pl.max("incident_id"))
    live = (
        known.filter(~pl.col("incident_id").is_in(expired))
        .group_by(KEY)
        .agg(live=pl.max("incident_id"))
    )
    return (
        days.join(same_date, [*KEY, "as_of"], "left")
        .join(live, KEY, "left")
        .with_columns(
            incident_id=pl.coalesce("incident_id", "live"), spell=pl.min("as_of").over(KEY)
        )
        .drop("live")
    )


def _with_new_incidents(warehouse: Warehouse, days: pl.DataFrame, latest: date) -> pl.DataFrame:
    """Open an incident for each spell that has none, and return the dates with their incidents.

    One that a backfill finds after it has ended is closed, as nobody can act on it any more.
    """
    flows = warehouse.frame(
        f"""SELECT run_id, flow = 'nightly' OR (
            (flow = 'recompute' OR run_id <= (SELECT run_id FROM store.registered_runs))
            AND row_number() OVER (ORDER BY as_of DESC) <= {_RECENT_DATES}) AS is_news
        FROM store.runs WHERE status = 'current'"""
    )
    first_id = warehouse.value("SELECT coalesce(max(incident_id), 0) + 1 FROM store.incidents")
    opened = (
        days.filter(pl.col("incident_id").is_null())
        .join(flows, "run_id")
        .sort("as_of")
        .group_by(*KEY, "spell")
        .agg(
            pl.first("desk", "slice", "measure", "as_of"),
            # A breach lasts through the dates on which its limit cannot be confirmed.
            pl.coalesce("lasts_until", "end_date").max().alias("end_date"),
            pl.col("is_news").any(),
        )
        .sort("as_of", *KEY)
        .with_row_index("incident_id", first_id)
    )
    rows = opened.select("incident_id", "kind", "desk", "slice", "measure", "figure")
    warehouse.insert(
        "incidents", rows.with_columns(needs_cause=pl.col("kind") != "warning", is_withdrawn=False)
    )
    entries = []
    for incident_id, first, last, is_news in opened[
        "incident_id", "as_of", "end_date", "is_news"
    ].rows():
        entries.append(Entry(incident_id, "open", first))
        if not is_news and last < latest:
            entries.append(Entry(incident_id, "close", last, Message("incident_found_afterwards")))
    append(warehouse, entries)
    numbers = opened.select(*KEY, "spell", opened="incident_id")
    days = days.join(numbers, [*KEY, "spell"], "left")
    return days.with_columns(incident_id=pl.coalesce("incident_id", "opened").cast(pl.Int32))


def _mark_withdrawn(warehouse: Warehouse, standing: pl.Series, latest: date) -> None:
    """Mark the incidents of which no date stands any more, and those of which one stands again."""
    changed = warehouse.rows(
        """SELECT incident_id, NOT is_withdrawn FROM store.incidents
        WHERE is_withdrawn = CASE WHEN kind = 'warning'
            THEN incident_id IN (
                SELECT incident_id FROM store.incident_days JOIN store.current_runs USING (run_id))
            ELSE incident_id IN (SELECT unnest(?::INTEGER[])) END
        ORDER BY incident_id""",
        standing.unique().to_list(),
    )
    warehouse.execute(
        """UPDATE store.incidents SET is_withdrawn = NOT is_withdrawn
        WHERE incident_id IN (SELECT unnest(?::INTEGER[]))""",
        [incident_id for incident_id, _ in changed],
    )
    gone = "withdraw", latest, Message("incident_withdraw")
    back = "reinstate", latest, Message("incident_reinstate")
    append(warehouse, (Entry(number, *(gone if is_gone else back)) for number, is_gone in changed))


def record_causes(warehouse: Warehouse, causes: Mapping[int, str | None]) -> None:
    """Store the causes that were found, by incident. Other breaches stay without one."""
    rows = pl.DataFrame(
        [*causes.items()], {"incident_id": pl.Int32, "cause": pl.String}, orient="row"
    )
    with warehouse.transaction(), warehouse.using("found", rows):
        warehouse.execute(
            """UPDATE store.incidents AS incident SET needs_cause = false,
                cause = (SELECT cause FROM found WHERE found.incident_id = incident.incident_id)
            WHERE needs_cause
                AND (kind = 'breach' OR incident_id IN (SELECT incident_id FROM found))"""
        )
        record_messages(warehouse, filter(None, causes.values()))
