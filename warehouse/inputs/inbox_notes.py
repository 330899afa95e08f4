"""Write the notes that a command prints about skipped files and replaced values."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

from ...analytics.limits.precedence import changed_limits
from ...inputs.inbox.listing import STRAY
from ...inputs.inbox.names import printable
from ...inputs.settings import Settings
from ..store.database import Database
from .limit_versions import limit_versions
from .moved_files import move_warnings
from .pnl_sources import PnlGaps
from .replacements import Replacements
from .stored_input import StoredInput

_MOST_LINES = 8


def inbox_notes(
    database: Database, settings: Settings, file_ids: Collection[int], dates: Sequence[date] = ()
) -> list[str]:
    """Return the notes on a load that read these files, less the warnings of the dates computed."""
    file_ids, moved = set(file_ids), [warning.message for warning in move_warnings(database)]
    warned = database.column(
        "SELECT DISTINCT message FROM warnings WHERE as_of IN (SELECT unnest(?::DATE[]))",
        list(dates),
    )
    # These are all listed, as no view would show the rest.
    in_full = [*moved, *_limit_notes(database, settings, file_ids)]
    notes = [f"{printable(text)}." for text in in_full if text not in warned]
    replaced = Replacements(database, settings).by_files(file_ids)
    for messages, where in (
        (replaced, "the views replaced_values and quote_history"),
        (PnlGaps(database, settings).in_files(file_ids), "the view quote_history"),
    ):
        notes += _lines((text for text in messages if text not in warned), where)
    return notes + _skipped_notes(database)


def _skipped_notes(database: Database) -> list[str]:
    """Say why the last load skipped files, the newly skipped first. Stray files are logged."""
    skipped = database.rows(
        "SELECT path, reason FROM store.skipped_files WHERE reason <> ? ORDER BY is_new DESC, path",
        STRAY,
    )
    return _lines((f"Skipped {path}: {why}" for path, why in skipped), "the view skipped_files")


def _lines(messages: Iterable[str], where: str) -> list[str]:
    """Return the first few messages as sentences, and point to `where` for the rest."""
    messages = list(messages)
    lines = [f"{printable(message)}." for message in messages[:_MOST_LINES]]
    more = len(messages) - _MOST_LINES
    return [*lines, f"... and {more:,} more; see {where}."] if more > 0 else lines


def _limit_notes(database: Database, settings: Settings, file_ids: set[int]) -> list[str]:
    """Describe what new limit files change in their earlier versions, and in other rows.

    The rows are compared as on the latest date with a curve.
    """
    if file_ids.isdisjoint(
        database.column("SELECT file_id FROM store.files WHERE kind = 'limits'")
    ):
        return []
    messages = [
        message
        for version in limit_versions(database)
        if version.file_id in file_ids
        for message in changed_limits(version.before, version.after, version.path)
    ]
    latest = database.value("SELECT max(date) FROM store.quotes WHERE kind = 'curves'")
    warnings = StoredInput(database, settings).limit_warnings(latest or date.max)
    return messages + [warning.message for warning in warnings]
