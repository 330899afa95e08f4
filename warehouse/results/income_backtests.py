"""Find the forecasts of income that the ledger can test, and store what explains their errors."""

from datetime import date
from typing import NamedTuple

import polars as pl

from ..store.database import Database
from ..store.warehouse import Warehouse


class Forecast(NamedTuple):
    """A run that has a forecast of income."""

    run_id: int
    as_of: date
    settings: str
    version: str


def month_end_forecasts(database: Database) -> list[Forecast]:
    """Return the last current run of each month that forecasts income, in order."""
    rows = database.rows(
        """SELECT run_id, as_of, settings, version FROM runs
        WHERE is_current AND run_id IN (SELECT run_id FROM store.income_risk)
        QUALIFY as_of = max(as_of) OVER (PARTITION BY last_day(as_of)) ORDER BY as_of"""
    )
    return [Forecast(*row) for row in rows]


def last_deliveries(database: Database) -> dict[date, dict[str, Forecast | None]]:
    """Return by date the desks that end a month incomplete or carried forward on that date.

    Each has the last run of that month in which it was neither, if there is one.
    """
    found = dict[date, dict[str, Forecast | None]]()
    for as_of, desk, *run in database.rows(
        """WITH months AS (
            SELECT name, max(as_of) AS last_date,
                arg_max(run_id, as_of) FILTER (is_delivered) AS run_id
            FROM store.income_deliveries GROUP BY name, last_day(as_of)
            HAVING NOT arg_max(is_delivered, as_of))
        SELECT last_date, name, run_id, as_of, settings, version
        FROM months LEFT JOIN runs USING (run_id) ORDER BY last_date, name"""
    ):
        found.setdefault(as_of, {})[desk] = None if run[0] is None else Forecast(*run)
    return found


def ledger_months(database: Database) -> list[date]:
    """Return the end of each month that the ledger has, and whose rates are all known.

    They are once a date of the month's last four days, or a later one, has been computed.
    """
    return database.column(
        """SELECT DISTINCT end_date FROM store.current_income
        WHERE end_date - 3 <= (SELECT max(as_of) FROM store.current_runs) ORDER BY end_date"""
    )


def runs_digest(database: Database, first: date, ends: list[date]) -> str:
    """Return a text that changes with these month ends, and with any current run up to them.

    The runs count from the start of the month of `first`, which may hold a desk's last delivery.
    """
    return database.value(
        """SELECT concat_ws(' ', md5($3), count(*), max(run_id)) FROM store.current_runs
        WHERE as_of BETWEEN $1 AND $2""",
        first.replace(day=1),
        ends[-1],
        " ".join(map(str, ends)),
    )


def stored_digests(database: Database) -> dict[int, str]:
    """Return the `runs_digest` with which each run's current effects were computed."""
    return dict(database.rows("SELECT run_id, digest FROM store.current_income_effects"))


def delivered_balances(database: Database) -> pl.DataFrame:
    """Return `day, desk, side, balance` of each desk on the dates on which its balances are known.

    They are not known while it is incomplete or carried forward. A desk that a date does not have,
    because it is closed or not yet open, has balances of zero. The balances leave out the desks
    below. Those of liabilities are negative, like their side.
    """
    return database.frame(
        """WITH deliveries AS (FROM store.income_deliveries),
        held AS (
            SELECT as_of, name, sum(own_assets) AS assets, sum(own_liabilities) AS liabilities
            FROM store.income_desks WHERE holds_positions GROUP BY ALL)
        SELECT as_of - DATE '1970-01-01' AS day, name AS desk, unnest([1, -1])::BIGINT AS side,
            unnest([coalesce(assets, 0), -coalesce(liabilities, 0)]) AS balance
        FROM (SELECT DISTINCT as_of FROM held) CROSS JOIN (SELECT DISTINCT name FROM held)
        LEFT JOIN deliveries USING (as_of, name) LEFT JOIN held USING (as_of, name)
        WHERE coalesce(is_delivered, true)"""
    )


def desk_trees(database: Database) -> pl.DataFrame:
    """Return `end, desk, above`: each desk with those at or above it, by the ledger's month."""
    return database.frame(
        """SELECT end_date - DATE '1970-01-01' AS "end", name AS desk, above
        FROM store.income_trees"""
    )


def store_effects(warehouse: Warehouse, rows: pl.DataFrame, runs: pl.DataFrame) -> None:
    """Replace the effects of some dates, given as `as_of, digest`."""
    with warehouse.transaction():
        warehouse.execute(
            "DELETE FROM store.income_effects WHERE as_of IN (SELECT unnest(?::DATE[]))",
            runs["as_of"].to_list(),
        )
        warehouse.insert("income_effects", rows.join(runs, on="as_of"))
