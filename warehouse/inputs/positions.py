"""Read the stored deliveries of positions, and their rows.

A slice is the rows of one file for one desk and date.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from ...analytics.conventions.dates import to_date
from ...analytics.instruments.registry import position_table
from ...analytics.measures.coverage import LedgerTotal
from ...inputs.inbox.deliveries import SCHEDULE_DESK, UNKNOWN_DESK, Closure, Feeds, Slice
from ...inputs.settings import Settings
from ...schemas import terms
from ...schemas.schedules import with_schedules
from ..store.database import Database
from ..store.durable_files import scan_parquet
from ..store.layout import rows_file
from ..store.stored_run import read_renames
from .schedules import SliceKey, read_schedules, schedule_keys

BLOCK_POSITIONS = 1_000_000
"""How many rows are read at a time. They take ten times the memory of their `Portfolio`."""


def read_feeds(database: Database, settings: Settings) -> Feeds:
    """Return the current deliveries of positions, schedules and ledger totals, and the closures."""
    slices = database.rows(
        "SELECT * REPLACE (as_of - DATE '1970-01-01' AS as_of) FROM store.current_slices"
    )
    closures = database.rows(
        "SELECT desk, source, from_date - DATE '1970-01-01' FROM store.closures"
    )
    ledger = database.rows(
        """SELECT as_of - DATE '1970-01-01', desk, currency, side, notional, file_id, line
        FROM store.current_balances"""
    )
    schedules = database.rows(
        """SELECT file_id, name, ?, as_of - DATE '1970-01-01', positions, rejected, true, 0
        FROM store.schedule_slices JOIN store.files USING (file_id) WHERE status = 'loaded'
        QUALIFY file_id = max(file_id) OVER (PARTITION BY path, as_of)""",
        SCHEDULE_DESK,
    )
    totals = map(LedgerTotal._make, ledger)
    return Feeds(
        map(Slice._make, slices),
        map(Closure._make, closures),
        settings,
        totals,
        map(Slice._make, schedules),
        read_renames(database).renames,
        _quoted_days(database, settings) if settings.calendar_month_ends else (),
    )


def _quoted_days(database: Database, settings: Settings) -> list[int]:
    """Return the days on which the reporting currency's reference curve has quotes."""
    return database.column(
        """SELECT DISTINCT date - DATE '1970-01-01' FROM store.quotes
        WHERE is_current AND kind = 'curves' AND name = ? AND value IS NOT NULL""",
        settings.reference_curve(settings.reporting_currency),
    )


def keys_of(slices: Iterable[Slice]) -> tuple[SliceKey, ...]:
    """Return the keys of these slices, sorted."""
    return tuple(sorted((part.file_id, part.desk, part.as_of) for part in slices))


def keys_on(feeds: Feeds, day: int) -> tuple[SliceKey, ...]:
    """Return the keys of the position and schedule slices that are in force on a day."""
    return keys_of([*feeds.on(day), *feeds.schedules(day)])


def desks_of(keys: Iterable[SliceKey]) -> list[str]:
    """Return the desks that these slices name, with repeats."""
    return [desk for _, desk, _ in keys if desk not in (UNKNOWN_DESK, SCHEDULE_DESK)]


def slices_used(database: Database, run_ids: list[int]) -> dict[int, tuple[SliceKey, ...]]:
    """Return the keys of the slices that each of these runs used."""
    used: dict[int, list[SliceKey]] = {run_id: [] for run_id in run_ids}
    for run_id, file_id, desk, as_of in database.rows(
        """SELECT run_id, file_id, desk, positions_as_of - DATE '1970-01-01'
        FROM store.run_slices WHERE run_id IN (SELECT unnest(?::INTEGER[]))""",
        run_ids,
    ):
        used[run_id].append((file_id, desk, as_of))
    return {run_id: tuple(sorted(keys)) for run_id, keys in used.items()}


def read_positions(
    workspace: Path, keys: Iterable[SliceKey], columns: Iterable[str] = ()
) -> pl.DataFrame:
    """Return the rows of these slices, each with its `file_id`.

    Without `columns`, the rows have all columns, and their schedules are attached.
    """
    keys = tuple(keys)
    rows = _scan(workspace, keys).select(columns or pl.all()).collect()
    return rows if columns else _with_schedules(workspace, keys, rows)


def read_blocks(workspace: Path, keys: Iterable[SliceKey]) -> Iterator[pl.DataFrame]:
    """Yield the rows of `read_positions` in blocks of whole desks.

    The legs of all trades are in the first block.
    """
    rows = _scan(workspace, keys := tuple(keys))
    blocks, is_leg = desk_blocks(workspace, keys), terms.TRADE_ID.is_given
    for number, desks in enumerate(blocks):
        is_in_block = terms.DESK.value.is_in(desks)
        block = rows.filter(is_in_block & ~is_leg if number else is_in_block | is_leg)
        yield _with_schedules(workspace, keys, (block if len(blocks) > 1 else rows).collect())


def desk_blocks(workspace: Path, keys: Iterable[SliceKey]) -> list[list[str]]:
    """Split the desks of these slices into one or more blocks of about `BLOCK_POSITIONS` rows."""
    sizes = _scan(workspace, tuple(keys)).group_by("desk").len().sort("desk").collect()
    count, total = max(1, round(sizes["len"].sum() / BLOCK_POSITIONS)), sizes["len"].sum()
    block = (pl.col("len").cast(pl.Int64).cum_sum() - 1) * count // total
    return sizes.group_by(block, maintain_order=True).agg("desk")["desk"].to_list() or [[]]


def _scan(workspace: Path, keys: tuple[SliceKey, ...]) -> pl.LazyFrame:
    """Return a lazy frame of the position rows of these slices."""
    schedules, desks = schedule_keys(keys), dict[tuple[int, int], list[str]]()
    for file_id, desk, as_of in (key for key in keys if key not in schedules):
        desks.setdefault((file_id, as_of), []).append(desk)
    parts = [
        scan_parquet(rows_file(workspace, file_id))
        .filter(pl.col("as_of") == to_date(as_of), pl.col("desk").is_in(names))
        .with_columns(file_id=pl.lit(file_id, pl.Int32))
        for (file_id, as_of), names in desks.items()
    ]
    none = pl.LazyFrame(schema=position_table().dtypes | {"file_id": pl.Int32})
    return pl.concat([none, *parts], how="diagonal")


def _with_schedules(
    workspace: Path, keys: tuple[SliceKey, ...], rows: pl.DataFrame
) -> pl.DataFrame:
    schedules = schedule_keys(keys)
    return with_schedules(rows, read_schedules(workspace, schedules)) if schedules else rows
