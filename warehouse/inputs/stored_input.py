"""Give access to the positions, limits and input errors of the files that are in force."""

from datetime import date
from functools import cached_property

import polars as pl

from ...analytics.limits.limit_checks import LimitBook
from ...analytics.portfolio.desks import TOTAL
from ...inputs.inbox.deliveries import Feeds
from ...inputs.settings import Settings
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database
from .input_errors import InputErrors
from .input_hashes import DELIVERIES, DatedInput, delivery_digest
from .limit_versions import limits_in_force
from .moved_files import move_warnings
from .pnl_sources import PnlGaps
from .positions import read_feeds, read_positions
from .replacements import Replacements
from .schedules import SliceKey, read_schedules, schedule_keys


class StoredInput:
    """The stored input under one set of settings.

    Each part is read on first use and then cached, so load the inbox before using any.
    """

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self.workspace, self.settings = database, database.workspace, settings
        self._schedule_ends: tuple[tuple[SliceKey, ...], pl.DataFrame] = (), pl.DataFrame()

    @cached_property
    def feeds(self) -> Feeds:
        """The deliveries of positions, schedules and ledger totals, and the closed desks."""
        return read_feeds(self._database, self.settings)

    @cached_property
    def faults(self) -> InputErrors:
        """The errors and warnings of the files in force."""
        return InputErrors(self._database, self.settings)

    @cached_property
    def limit_rows(self) -> pl.DataFrame:
        """The rows of the limit files that are in force."""
        return limits_in_force(self._database)

    @cached_property
    def limits(self) -> LimitBook:
        """The limits in force, ready to be checked against figures."""
        desks, warn_pct = self.feeds.desks or [TOTAL], self.settings.limits.warn_pct
        return LimitBook(
            self.limit_rows, self.settings, desks, warn_pct, self.faults.are_limits_complete
        )

    def replacement_warnings(self, since: date, as_of: date) -> list[DataWarning]:
        """Return the warnings about moved files, replaced values and limits, and missing P&L.

        `since` is the business day before `as_of`.
        """
        return [
            *self._move_warnings,
            *self._replacements.warnings(since, as_of),
            *self.limit_warnings(as_of),
            *self._pnl_gaps.warnings(as_of),
        ]

    def limit_warnings(self, as_of: date) -> list[DataWarning]:
        """Return the warnings about rows that give different limits for one figure on a date."""
        return list(self.limits.precedence.warnings(as_of, self._limit_paths))

    @cached_property
    def _move_warnings(self) -> list[DataWarning]:
        return move_warnings(self._database)

    @cached_property
    def _replacements(self) -> Replacements:
        return Replacements(self._database, self.settings)

    @cached_property
    def _pnl_gaps(self) -> PnlGaps:
        return PnlGaps(self._database, self.settings)

    @cached_property
    def _limit_paths(self) -> dict[int, str]:
        versions = self._database.rows(
            """SELECT file_id, path, file_id = max(file_id) OVER (PARTITION BY path)
            FROM store.files WHERE kind = 'limits' AND status = 'loaded'"""
        )
        return {
            file_id: path if is_latest else Message("replaced_limit_file_version", file=path)
            for file_id, path, is_latest in versions
        }

    def schedule_ends(self, keys: tuple[SliceKey, ...]) -> pl.DataFrame:
        """Return the last `date` of each position id in the schedules among these slices.

        The column `is_held` tells whether a position of these slices has that id.
        """
        if not (schedules := schedule_keys(keys)):
            return pl.DataFrame()
        if self._schedule_ends[0] != keys:
            position_ids = read_positions(self.workspace, keys, ["position_id"])["position_id"]
            ends = (
                read_schedules(self.workspace, schedules)
                .group_by("position_id")
                .agg(pl.max("date"))
            )
            is_held = pl.col("position_id").is_in(position_ids.implode())
            self._schedule_ends = keys, ends.with_columns(is_held=is_held).sort("position_id")
        return self._schedule_ends[1]

    def digests(self, day: int) -> dict[str, str]:
        """Return the hashes of a date's input, by which a later change is noticed."""
        return {DELIVERIES: delivery_digest(self.feeds, day)} | self._dated.digests(day)

    @cached_property
    def _dated(self) -> DatedInput:
        return DatedInput(self._database)
