"""Record how each run's figures differ from those of the computed date before."""

from datetime import date
from typing import NamedTuple

import polars as pl

from ..store.database import Database
from ..store.stored_run import StoredRun, current_runs
from ..store.warehouse import Warehouse


class Neighbours(NamedTuple):
    """The current runs of two successive computed dates."""

    earlier: StoredRun
    later: StoredRun
    is_compared: bool
    has_same_model: bool
    """Whether their last comparison found no change of model between them."""
    book_digest: str | None
    """A hash of the earlier date's slices, as they were in force at the comparison."""


def neighbours_to_compare(database: Database) -> list[Neighbours]:
    """List the pairs that have no comparison yet, or whose earlier run has been outdated."""
    pairs = database.rows(
        """WITH computed AS (FROM store.runs WHERE status = 'current')
        SELECT earlier.run_id, later.run_id, compared.run_id IS NOT NULL,
            coalesce(has_same_model, false), book_digest
        FROM computed AS later ASOF JOIN computed AS earlier ON later.as_of > earlier.as_of
        LEFT JOIN store.latest_comparisons AS compared
            ON compared.run_id = later.run_id AND previous_run_id = earlier.run_id
        WHERE compared.run_id IS NULL
            OR earlier.outdated_reason IS NOT NULL AND has_same_model IS NOT NULL
        ORDER BY later.as_of"""
    )
    runs = {run.run_id: run for run in current_runs(database)} if pairs else {}
    return [Neighbours(runs[earlier], runs[later], *state) for earlier, later, *state in pairs]


def headline_figures(database: Database, run_id: int) -> pl.DataFrame:
    """Return a run's stored row of each desk."""
    return database.frame("FROM store.desks WHERE run_id = ?", run_id)


def books_compared(database: Database) -> dict[tuple[int, date], str]:
    """Return the digest of the earlier book that each run was last compared with, by that date."""
    rows = database.rows(
        """SELECT run_id, previous_as_of, arg_max(book_digest, computed_at)
        FROM store.before_trades GROUP BY ALL"""
    )
    return {(run_id, previous): digest for run_id, previous, digest in rows}


def figures_before_trades(database: Database, run_id: int, previous_as_of: date) -> pl.DataFrame:
    """Return a run's figures of each desk without the trades since an earlier date."""
    return database.frame(
        """FROM store.before_trades WHERE run_id = ? AND previous_as_of = ?
        QUALIFY computed_at = max(computed_at) OVER ()""",
        *(run_id, previous_as_of),
    )


def record_same_model(warehouse: Warehouse, pairs: list[Neighbours]) -> None:
    """Record that no change of model separates these pairs."""
    if pairs:
        rows = [(pair.later.run_id, pair.earlier.run_id, pair.book_digest) for pair in pairs]
        frame = pl.DataFrame(rows, ["run_id", "previous_run_id", "book_digest"], orient="row")
        stamped = frame.with_columns(computed_at=warehouse.now(), has_same_model=True)
        warehouse.insert("comparisons", stamped)


def record_split(warehouse: Warehouse, pair: Neighbours, split: pl.DataFrame) -> None:
    """Record the three parts of a pair's change, as `split_change` returns them."""
    run_id, now = pair.later.run_id, warehouse.now()
    with warehouse.transaction():
        warehouse.execute(
            "INSERT INTO store.comparisons VALUES (?, ?, ?, false, ?)",
            *(run_id, pair.earlier.run_id, now, pair.book_digest),
        )
        warehouse.insert("change_splits", split.with_columns(run_id=run_id, computed_at=now))


def keep_comparisons(warehouse: Warehouse, pairs: list[Neighbours]) -> None:
    """Note that these pairs' comparisons still stand for the books that their digests name."""
    for pair in pairs:
        warehouse.execute(
            "UPDATE store.comparisons SET book_digest = ? WHERE run_id = ? AND previous_run_id = ?",
            *(pair.book_digest, pair.later.run_id, pair.earlier.run_id),
        )
