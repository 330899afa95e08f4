"""Check that the ledger's income adds up over the desks."""

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database


def unequal_parents(database: Database, tolerance_pct: float) -> list[DataWarning]:
    """Warn of each row of the ledger that differs from the sum of all the desks below it.

    A parent with positions of its own is not checked. Each row may be rounded to a whole amount.
    """
    if not database.value("SELECT count(*) FROM store.ledger_income"):
        return []
    rows = database.rows(
        """WITH ledger AS (FROM store.income_by_desk),
        tree AS (FROM store.income_trees WHERE name <> above),
        held AS (FROM store.income_desks WHERE holds_positions),
        -- A month begins with the book of the last date before it.
        holders AS (
            SELECT DISTINCT end_date, name FROM held, (SELECT DISTINCT end_date FROM ledger)
            WHERE last_day(as_of) = end_date OR as_of = (
                SELECT max(as_of) FROM held WHERE last_day(as_of) < end_date)),
        rows_above AS (SELECT tree.* FROM tree JOIN ledger ON
            ledger.end_date = tree.end_date AND ledger.name = above),
        -- Each desk with the first row of the ledger above it.
        nearest AS (
            FROM rows_above EXCEPT
            SELECT low.end_date, low.name, high.above FROM rows_above AS low
            JOIN rows_above AS high ON high.end_date = low.end_date AND high.name = low.above),
        sums AS (
            SELECT end_date, above AS name, sum(actual) AS below, count(actual) AS parts
            FROM nearest LEFT JOIN ledger USING (end_date, name)
            LEFT JOIN holders AS holder USING (end_date, name)
            GROUP BY ALL HAVING bool_and(actual IS NOT NULL OR holder.name IS NULL))
        SELECT end_date, name, actual, below
        FROM ledger JOIN sums USING (end_date, name) ANTI JOIN holders USING (end_date, name)
        WHERE abs(actual - below) > greatest((parts + 1) / 2, abs(actual) * ? / 100)
        ORDER BY ALL""",
        tolerance_pct,
    )
    return [
        DataWarning(
            "assumption",
            Message("income_parent_differs", desk=desk, day=day, stated=stated, below=below),
        )
        for day, desk, stated, below in rows
    ]
