"""Give access to the positions, limits and input errors of the files that are in force."""

import json
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cached_property

import polars as pl

from ...analytics.conventions.dates import to_date
from ...analytics.limits.limit_checks import LimitBook
from ...analytics.limits.limit_rows import LimitContext
from ...analytics.market.history import MarketHistory
from ...analytics.measures.slices import Slicing
from ...analytics.portfolio.desks import TOTAL
from ...inputs.inbox.deliveries import UNKNOWN_DESK, Feeds, Slice
from ...inputs.settings import Settings
from ...schemas.attributes import BUILT_IN, column_of
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.misspellings import nearest
from ..store.database import Database
from ..store.stored_run import read_renames
from .book_comparison import BookComparison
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
        self._database, self.workspace = database, database.workspace
        self.settings = settings.with_renames(read_renames(database).latest)
        self._schedule_ends: tuple[tuple[SliceKey, ...], pl.DataFrame] = (), pl.DataFrame()
        self._rejected: dict[int, list[tuple[str | None, date | None, str | None]]] = {}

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
        return LimitBook(self.limit_rows, self.limit_context)

    @cached_property
    def limit_context(self) -> LimitContext:
        """What the rows of limits are interpreted with."""
        return LimitContext(
            self.settings,
            self.feeds.first_days,
            self.settings.limits.warn_pct,
            self.settings.attributes,
            self.feeds.renames,
            self.faults.are_limits_complete,
        )

    @cached_property
    def comparison(self) -> BookComparison:
        """The comparison of the books of two dates."""
        return BookComparison(self.workspace, self.feeds.renames)

    def slicing(self, day: int, desks: Collection[str]) -> Slicing:
        """Return the desks within which each attribute is sliced, for settings or limits."""
        wanted = {attribute: [*table.desks] for attribute, table in self.settings.slices.items()}
        for attribute, desk in self.limits.sliced_desks(to_date(day)):
            wanted.setdefault(attribute, []).append(desk)
        names_among = self.feeds.renames.names_among
        return {name: sorted({*names_among(some, desks).values()}) for name, some in wanted.items()}

    def slicing_warnings(self) -> Iterator[DataWarning]:
        """Warn of each desk in the settings of slices that no position file has ever named."""
        for attribute, table in self.settings.slices.items():
            known = self.feeds.desks
            for desk, name in self.feeds.renames.names_among(table.desks, known).items():
                if name not in known:
                    similar = nearest(desk, known) or TOTAL
                    message = Message(
                        "sliced_desk_unknown", attribute=attribute, desk=desk, nearest=similar
                    )
                    yield DataWarning("attribute_values", message)

    def unread_rows(self, parts: Iterable[Slice]) -> pl.DataFrame:
        """Return the desk and the attributes of these slices' rejected rows, or null if unknown."""
        rows = [
            (part.desk or None, json.loads(attributes or "{}"))
            for part in parts
            if part.rejected
            for desk, as_of, attributes in self._rejections(part.file_id)
            if (desk or UNKNOWN_DESK) == part.desk and as_of in (None, to_date(part.as_of))
        ]
        names = (*BUILT_IN, *self.settings.attributes)
        cells = {column_of(name): [known.get(name) for _, known in rows] for name in names}
        columns = {"desk": [desk for desk, _ in rows]} | cells
        return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))

    def _rejections(self, file_id: int) -> list[tuple[str | None, date | None, str | None]]:
        if file_id not in self._rejected:
            query = "SELECT desk, as_of, attributes FROM store.file_rejections WHERE file_id = ?"
            self._rejected[file_id] = self._database.rows(query, file_id)
        return self._rejected[file_id]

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
        """Return the warnings about limits that are overridden, or whose desk does not exist."""
        paths = self._limit_paths
        return [*self.limits.precedence.warnings(as_of, paths), *self.limits.waiting(as_of, paths)]

    def key_rate_warnings(self, history: MarketHistory, as_of: date) -> list[DataWarning]:
        """Return the warnings about limits on key rates that can hold no DV01."""
        return [*self.limits.on_empty_key_rates(history, as_of, self._limit_paths)]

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
