"""Find the desks that TOTAL leaves out, for figures that span runs with different settings."""

from ..store.database import Database


def stored_benchmarks(database: Database) -> frozenset[str]:
    """Return the names of the desks that were outermost benchmarks on their last computed date."""
    return frozenset(
        database.column(
            """SELECT desk FROM store.current_desks WHERE desk <> 'TOTAL'
            GROUP BY desk HAVING arg_max(parent_desk IS NULL, as_of)"""
        )
    )
