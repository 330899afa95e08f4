"""Signatures under runs."""

from datetime import date

from .database import Database
from .store import Warehouse


def add_sign_off(warehouse: Warehouse, run_id: int, signed_by: str, comment: str | None) -> None:
    """The same signature with the same comment is stored once."""
    warehouse.execute(
        """INSERT INTO store.sign_offs
        SELECT run_id, as_of, $1, $2, $3 FROM store.runs WHERE run_id = $4 AND NOT EXISTS (
            FROM store.sign_offs
            WHERE run_id = $4 AND signed_by = $1 AND comment IS NOT DISTINCT FROM $2)""",
        *(signed_by, comment, warehouse.now(), run_id),
    )


def signed_dates(database: Database) -> dict[date, str]:
    """Those whose current run is signed off, with who signed."""
    return dict(
        database.rows(
            """SELECT as_of, string_agg(signed_by, ' and ' ORDER BY signed_at) FROM sign_offs
            WHERE is_current GROUP BY as_of"""
        )
    )
