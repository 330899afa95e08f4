"""What a command tells of its load: the files that it skipped, and the values that it replaced."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

from ..analytics.limits.precedence import changed_bounds
from ..inputs.inbox.listing import STRAY
from ..inputs.inbox.names import printable
from ..inputs.settings import Settings
from .database import Database
from .pnl_sources import PnlGaps
from .replacements import Replacements
from .stored_input import StoredInput

_MOST_LINES = 8


def inbox_notes(
    database: Database, settings: Settings, file_ids: Collection[int], dates: Sequence[date] = ()
) -> list[str]:
    """Return the notes on a load that read these files, less the warnings of the dates computed."""
    file_ids, notes = set(file_ids), []
    if file_ids:
        warned = database.column(
            "SELECT DISTINCT message FROM warnings WHERE as_of IN (SELECT unnest(?::DATE[]))",
            list(dates),
        )
        replaced = Replacements(database, settings).by_files(file_ids)
        for messages, where in (
            (replaced, "the views replaced_values and quote_history"),
            (_limit_notes(database, settings, file_ids), "inbox/limits"),
            (PnlGaps(database, settings).in_files(file_ids), "the view quote_history"),
        ):
            notes += _lines((text for text in messages if text not in warned), where)
    return notes + skipped_notes(database)


def skipped_notes(database: Database) -> list[str]:
    """Say why the last load skipped files, the newly skipped first. Stray files are logged."""
    skipped = database.rows(
        "SELECT path, reason FROM store.skipped_files WHERE reason <> ? ORDER BY is_new DESC, path",
        STRAY,
    )
    return _lines((f"Skipped {path}: {why}" for path, why in skipped), "the view skipped_files")


def _lines(messages: Iterable[str], where: str) -> list[str]:
    messages = list(messages)
    lines = [f"{printable(message)}." for message in messages[:_MOST_LINES]]
    more = len(messages) - _MOST_LINES
    return [*lines, f"... and {more:,} more; see {where}."] if more > 0 else lines


def _limit_notes(database: Database, settings: Settings, file_ids: set[int]) -> list[str]:
    """Describe what new limit files change in their earlier versions, and in other rows.

    The rows are compared as on the latest date with a curve.
    """
    versions = database.rows(
        """SELECT file_id, path, lag(file_id) OVER (PARTITION BY path ORDER BY file_id)
        FROM store.files WHERE kind = 'limits' AND status = 'loaded' ORDER BY file_id"""
    )
    if file_ids.isdisjoint(file_id for file_id, _, _ in versions):
        return []
    messages = []
    for file_id, path, earlier_id in versions:
        if file_id in file_ids and earlier_id:
            query = "FROM store.limits WHERE file_id = ? ORDER BY line"
            old, new = (database.frame(query, each).to_dicts() for each in (earlier_id, file_id))
            messages += changed_bounds(old, new, path)
    latest = database.value("SELECT max(date) FROM store.quotes WHERE kind = 'curves'")
    warnings = StoredInput(database, settings).limit_warnings(latest or date.max)
    return messages + [warning.message for warning in warnings]
