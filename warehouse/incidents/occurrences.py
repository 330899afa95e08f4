"""List the breaches, exceptions and warnings of the history as it now stands, one row a date."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from ...schemas.messages.message import Message
from ..store.database import Database

KEY = ["kind", "latest_name", "figure"]
"""The columns that say what an occurrence is about. `latest_name` is empty if it has no desk."""
_NUMBER = re.compile(r"(?<![\w-])-?\d[\d,.]*(?![\w-])")
_PASSING = re.compile(r"inbox/[^:]*|\([^()]*\)")


def breaches_and_exceptions(database: Database) -> pl.DataFrame:
    """Return every current breach and exception. The dates of one `spell` are one incident."""
    return database.frame(
        """SELECT 'breach' AS kind, latest_name, figure, breach_since AS spell, slice, measure,
            as_of, as_of AS end_date, run_id, desk, value, severity, is_below,
            NULL::VARCHAR AS message, lasts_until
        FROM store.breach_days
        UNION ALL
        SELECT 'exception', coalesce(latest_name, desk), 'var', as_of, NULL, 'var',
            as_of, end_date, run_id, desk, loss, loss, false, NULL, NULL
        FROM store.daily_var_exceptions LEFT JOIN store.former_desks USING (desk)"""
    )


def new_warnings(database: Database) -> pl.DataFrame:
    """Return the warnings of the runs that are new to the register, in the same columns.

    They are those of nights, of dates that have had warnings registered, and of the latest date.
    The warnings of other backfilled dates open no incident.
    """
    rows = database.frame(
        """WITH new_runs AS (
            SELECT run_id FROM store.runs
            WHERE status = 'current' AND run_id > (SELECT run_id FROM store.registered_runs)
                AND (flow = 'nightly' OR as_of = (SELECT max(as_of) FROM store.current_runs)
                    OR as_of IN (SELECT as_of FROM store.incident_days WHERE message IS NOT NULL))),
        coded AS (
            SELECT run_id, text AS message, any_value(message_json) AS message_json
            FROM store.messages SEMI JOIN new_runs USING (run_id) GROUP BY ALL)
        SELECT 'warning' AS kind, coalesce(latest_name, desk, '') AS latest_name,
            check_name AS measure, as_of, as_of AS end_date, run_id, desk, message, message_json
        FROM store.findings SEMI JOIN new_runs USING (run_id)
        LEFT JOIN coded USING (run_id, message) LEFT JOIN store.former_desks USING (desk)"""
    )
    causes = [_cause_of(row) for row in rows.iter_rows(named=True)]
    found = pl.DataFrame(causes, {"figure": pl.String, "severity": pl.Float64}, orient="row")
    return rows.drop("message_json").hstack(found)


def _cause_of(warning: dict[str, Any]) -> tuple[str, float | None]:
    """Return a hash of what a warning is about, and its amount.

    Amounts, counts, the valuation date and the date in a file's name change from night to night, so
    they are left out of the hash. A warning with two amounts compares them, so their difference
    counts; otherwise the largest does.
    """
    if warning["message_json"] is None:
        parts = [_NUMBER.sub("#", warning["message"].replace(str(warning["as_of"]), ""))]
    else:
        parts = [*_leaves(Message.from_json(warning["message_json"]))]
    names = (part for part in parts if isinstance(part, str | date))
    passing = warning["as_of"], warning["desk"]
    text = repr([warning["measure"], *(_lasting(name) for name in names if name not in passing)])
    amounts = [part for part in parts if isinstance(part, float)]
    amounts = [amounts[0] - amounts[1]] if len(amounts) == 2 else amounts
    return hashlib.sha256(text.encode()).hexdigest()[:16], max(map(abs, amounts), default=None)


def _lasting(name: str | date) -> str:
    """Return a name without the digits of a file's name, or those of a value in brackets."""
    return _PASSING.sub(lambda found: re.sub(r"-?\d[\d,.]*", "#", found[0]), str(name))


def _leaves(value: Any) -> Iterator[Any]:
    """Yield the codes and the plain parameters of a message and of those inside it."""
    if isinstance(value, Message):
        yield value.code
        value = [*value.parameters.values()]
    if isinstance(value, list):
        for entry in value:
            yield from _leaves(entry)
    else:
        yield value
