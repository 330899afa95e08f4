"""Warn of a loaded file that was moved or renamed, because its rows then count twice."""

from collections.abc import Collection, Iterable

from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ..store.database import Database
from ..store.warehouse import Warehouse
from .invalidation import invalidate_by_position_file

_MOST_WARNINGS = 10
_OPEN_PAIRS = """SELECT moved.file_id, earlier_file_id, file.path, earlier.path
    FROM store.moved_files AS moved
    JOIN store.files AS file ON file.file_id = moved.file_id
    JOIN store.files AS earlier ON earlier.file_id = earlier_file_id
    WHERE confirmed_at IS NULL AND file.status = 'loaded' AND earlier.status = 'loaded'
        AND (earlier.kind = 'schedules' OR earlier_file_id IN (
            SELECT file_id FROM store.quotes WHERE is_current
            UNION SELECT file_id FROM store.current_slices
            UNION SELECT file_id FROM store.current_balances
            UNION SELECT file_id FROM store.current_income
            UNION SELECT file_id FROM store.current_limits))
    ORDER BY moved.file_id DESC, earlier_file_id"""


def record_moves(warehouse: Warehouse, pairs: Iterable[tuple[int, int]]) -> None:
    """Record pairs of a new and an earlier file's id. The caller holds a transaction.

    The dates that used an earlier book are outdated, so that their results get the warning too.
    """
    for file_id, earlier_id in pairs:
        warehouse.execute("INSERT INTO store.moved_files VALUES (?, ?, NULL)", file_id, earlier_id)
        path = warehouse.value("SELECT path FROM store.files WHERE file_id = ?", earlier_id)
        reason = Message("outdated_file_moved", file=path)
        invalidate_by_position_file(warehouse, earlier_id, reason)


def confirm_moves(warehouse: Warehouse, present: Collection[str]) -> None:
    """End the warning about each pair of files that both lie in the inbox, at these paths."""
    for file_id, earlier_id, *paths in warehouse.rows(_OPEN_PAIRS):
        if all(path in present for path in paths):
            warehouse.execute(
                """UPDATE store.moved_files SET confirmed_at = ?
                WHERE file_id = ? AND earlier_file_id = ?""",
                *(warehouse.now(), file_id, earlier_id),
            )


def move_warnings(database: Database) -> list[DataWarning]:
    """Warn of the pairs of files that both still count, the latest first."""
    pairs = database.rows(_OPEN_PAIRS)
    messages = [
        Message("moved_file_counts_twice", file=path, earlier_file=earlier)
        for _, _, path, earlier in pairs[:_MOST_WARNINGS]
    ]
    if (more := len(pairs) - _MOST_WARNINGS) > 0:
        messages.append(Message("more_moved_files", count=more))
    return [DataWarning("moved_file", message) for message in messages]
