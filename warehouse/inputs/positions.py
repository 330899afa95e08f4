"""Stored positions: what the sources delivered, and the rows of any choice of them."""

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
from .schedules import SliceKey, read_schedules, schedule_keys

BLOCK_POSITIONS = 1_000_000
"""Rows as they are stored take ten times the memory that the engine needs for them."""


def read_feeds(database: Database, settings: Settings) -> Feeds:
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
    )


def keys_of(slices: Iterable[Slice]) -> tuple[SliceKey, ...]:
    """What identifies these slices, in order."""
    return tuple(sorted((part.file_id, part.desk, part.as_of) for part in slices))


def keys_on(feeds: Feeds, day: int) -> tuple[SliceKey, ...]:
    """Of the positions and schedules that are in force on a day."""
    return keys_of([*feeds.on(day), *feeds.schedules(day)])


def desks_of(keys: Iterable[SliceKey]) -> list[str]:
    """The desks that these slices name, with repeats."""
    return [desk for _, desk, _ in keys if desk not in (UNKNOWN_DESK, SCHEDULE_DESK)]


def slices_used(database: Database, run_ids: list[int]) -> dict[int, tuple[SliceKey, ...]]:
    """What each of these runs took its positions from."""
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
    """The rows of these slices, each with its `file_id`; by default whole, with schedules."""
    keys = tuple(keys)
    rows = _scan(workspace, keys).select(columns or pl.all()).collect()
    return rows if columns else _with_schedules(workspace, keys, rows)


def read_blocks(workspace: Path, keys: Iterable[SliceKey]) -> Iterator[pl.DataFrame]:
    """The same rows, some whole desks at a time. The legs of all trades are in the first block."""
    rows = _scan(workspace, keys := tuple(keys))
    blocks, is_leg = desk_blocks(workspace, keys), terms.TRADE_ID.is_given
    for number, desks in enumerate(blocks):
        is_own = terms.DESK.value.is_in(desks)
        own = rows.filter(is_own & ~is_leg if number else is_own | is_leg)
        yield _with_schedules(workspace, keys, (own if len(blocks) > 1 else rows).collect())


def desk_blocks(workspace: Path, keys: Iterable[SliceKey]) -> list[list[str]]:
    """The desks of these slices, in blocks of about `BLOCK_POSITIONS` rows; at least one block."""
    sizes = _scan(workspace, tuple(keys)).group_by("desk").len().sort("desk").collect()
    count, total = max(1, round(sizes["len"].sum() / BLOCK_POSITIONS)), sizes["len"].sum()
    block = (pl.col("len").cast(pl.Int64).cum_sum() - 1) * count // total
    return sizes.group_by(block, maintain_order=True).agg("desk")["desk"].to_list() or [[]]


def _scan(workspace: Path, keys: tuple[SliceKey, ...]) -> pl.LazyFrame:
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
