"""Assign files of reported P&L to their declared sources, and find where a source is missing."""

from bisect import bisect_right
from collections.abc import Collection
from datetime import date

import polars as pl

from ...analytics.pnl.sources import source_gaps, summed_over_sources
from ...inputs.inbox.listing import place_of
from ...inputs.inbox.names import path_on_disk
from ...inputs.settings import Settings
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database
from ..store.warehouse import Warehouse
from .benchmarks import stored_benchmarks
from .quotes import add_quotes, stored_quotes

_MOST_DESKS = 5


def daily_pnl(database: Database) -> pl.DataFrame:
    """Return the reported P&L in force as `date, desk, pnl`, with the sources added up."""
    return summed_over_sources(_current_rows(database), stored_benchmarks(database))


def regroup_pnl(warehouse: Warehouse, settings: Settings) -> None:
    """Apply a change of `[pnl] sources` to the loaded files, also to those that left the inbox."""
    stored = warehouse.rows(
        """SELECT file_id, path, name FROM store.files
        WHERE kind = 'pnl' AND status = 'loaded' ORDER BY file_id"""
    )
    files = [
        (file_id, *place)
        for file_id, path, _ in stored
        if (place := place_of(path_on_disk(path), settings.pnl.sources))
    ]
    if [name for *_, name in files] == [name for *_, name in stored]:
        return
    names = pl.DataFrame(files, ["file_id", "kind", "name"], orient="row")
    with warehouse.transaction():
        with warehouse.using("named", names):
            warehouse.execute(
                """UPDATE store.files AS file SET name = named.name FROM named
                WHERE file.file_id = named.file_id"""
            )
            warehouse.execute(
                "DELETE FROM store.quotes WHERE file_id IN (SELECT file_id FROM named)"
            )
        add_quotes(warehouse, stored_quotes(warehouse, files))


class PnlGaps:
    """The dates on which a declared source lacks a figure, so that the sum is only a part."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._dates: list[date] = []
        self._messages: dict[date, list[str]] = {}
        if not settings.pnl.sources:
            return
        self._rows = _current_rows(database).drop_nulls("source")
        self._dates = self._rows["date"].unique().sort().to_list()
        gaps = source_gaps(self._rows, settings.pnl.sources)
        for day, source, desks in gaps.group_by("date", "source", maintain_order=True).all().rows():
            named = desks[:_MOST_DESKS] + ["..."] * (len(desks) > _MOST_DESKS)
            self._messages.setdefault(day, []).append(
                Message("pnl_source_incomplete", source=source, desks=named, date=day)
            )

    def warnings(self, as_of: date) -> list[DataWarning]:
        """Warn of the gaps on the last date with P&L up to this one, as P&L often comes late."""
        count = bisect_right(self._dates, as_of)
        messages = self._messages.get(self._dates[count - 1], []) if count else []
        return [DataWarning("missing_pnl", message) for message in messages]

    def in_files(self, file_ids: Collection[int]) -> list[str]:
        """Describe the gaps on the dates for which these files brought a figure, latest first."""
        if not self._messages:
            return []
        dates = self._rows.filter(pl.col("file_id").is_in(list(file_ids)))["date"].unique()
        return [text for day in dates.sort(descending=True) for text in self._messages.get(day, ())]


def _current_rows(database: Database) -> pl.DataFrame:
    """Return the reported P&L in force as `date, desk, pnl, source, file_id`."""
    return database.frame(
        """SELECT date, name AS desk, value AS pnl, tenor AS source, file_id FROM store.quotes
        WHERE is_current AND kind = 'pnl'"""
    )
