"""Append to the log of incidents."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import polars as pl

from ..store.messages import record_messages
from ..store.warehouse import Warehouse

BATCH = "zinsrisk"
"""The name under which the batch records its own entries."""
STATUS_AFTER = {
    "open": "open",
    "reopen": "open",
    "acknowledge": "acknowledged",
    "approve": "approved",
    "close": "closed",
}
"""The actions that change an incident's status."""


class Entry(NamedTuple):
    """One row of the log."""

    incident_id: int
    action: str
    as_of: date
    """The valuation date from which the entry applies."""
    comment: str | None = None
    recorded_by: str = BATCH
    cause: str | None = None
    until: date | None = None
    up_to: float | None = None
    review_id: str | None = None


def append(warehouse: Warehouse, entries: Iterable[Entry]) -> None:
    """Add entries to the log, in their order. The caller holds a transaction."""
    if not (entries := list(entries)):
        return
    first_id = warehouse.value("SELECT coalesce(max(entry_id), 0) + 1 FROM store.incident_log")
    rows = pl.DataFrame(entries, Entry._fields, orient="row", infer_schema_length=None)
    status = pl.col("action").replace_strict(STATUS_AFTER, default=None)
    rows = rows.with_row_index("entry_id", first_id).with_columns(
        status=status, recorded_at=warehouse.now()
    )
    warehouse.insert("incident_log", rows)
    record_messages(warehouse, {entry.comment for entry in entries if entry.comment})
