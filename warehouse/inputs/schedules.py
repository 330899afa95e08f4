"""Read the stored payment schedules of any set of deliveries."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from ...analytics.conventions.dates import to_date
from ...inputs.inbox.deliveries import SCHEDULE_DESK
from ...schemas.schedules import in_force
from ..store.durable_files import scan_parquet
from ..store.layout import rows_file

SliceKey = tuple[int, str, int]
"""A file id, a desk and a day. It identifies a slice: one file's rows for that desk and day."""


def schedule_keys(keys: Iterable[SliceKey]) -> frozenset[SliceKey]:
    """Return those of the keys that stand for schedules, and not for positions."""
    return frozenset(key for key in keys if key[1] == SCHEDULE_DESK)


def read_schedules(workspace: Path, keys: frozenset[SliceKey]) -> pl.DataFrame:
    """Return the schedule rows that are in force among one or more deliveries."""
    return in_force(pl.concat(_scans(workspace, keys), how="diagonal_relaxed").collect())


def changed_ids(
    workspace: Path, before: frozenset[SliceKey], now: frozenset[SliceKey]
) -> pl.Series:
    """Return the ids of the positions whose schedule differs between two sets of deliveries."""
    sides = [read_schedules(workspace, keys) for keys in (before, now) if keys]
    rows = pl.concat(side.group_by(pl.all()).len() for side in sides)
    return rows.filter(rows.is_unique())["position_id"].unique()


def _scans(workspace: Path, keys: frozenset[SliceKey]) -> Iterator[pl.LazyFrame]:
    for file_id, _, as_of in sorted(keys):
        rows = scan_parquet(rows_file(workspace, file_id))
        yield rows.filter(as_of=to_date(as_of)).with_columns(file_id=pl.lit(file_id, pl.Int64))
