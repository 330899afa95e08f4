"""Record input files with their rows, and retire the versions that no longer count."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from ...inputs.file_contents import FileRefused, Loaded
from ...inputs.inbox.deliveries import schedule_slices_of, slices_of
from ...schemas.messages.message import Message
from ...schemas.validation import REASON_JSON, reasons_in
from ..store.durable_files import scan_parquet, write_parquet
from ..store.layout import rows_file
from ..store.messages import record_messages
from ..store.warehouse import Warehouse
from . import invalidation
from .arrivals import Version
from .quotes import add_quotes, as_quotes, is_quoted, retract_quotes
from .replacements import record_replaced_balances, record_replaced_income

_DATED_IN = {"positions": "slices", "schedules": "schedule_slices", "balances": "balances"}
"""The table that holds the dates of each kind of file."""


class NewVersion(NamedTuple):
    """A version of a file that has been read, with its rows or its refusal."""

    version: Version
    size_bytes: int
    content: Loaded | FileRefused


def last_file_id(warehouse: Warehouse) -> int:
    """Return the id of the file that was read last, or 0 if there is none."""
    return warehouse.value("SELECT coalesce(max(file_id), 0) FROM store.files")


def record_files(warehouse: Warehouse, versions: Sequence[NewVersion]) -> None:
    """Store versions of different paths, in order. The caller holds a transaction."""
    if not versions:
        return
    for file, _, content in versions:
        # Written first: a crash leaves at most files that nothing refers to, and the next load
        # takes their numbers.
        if isinstance(content, Loaded):
            is_book = file.kind == "positions" and len(content.rows)
            stored = _without_empty_columns(content.rows) if is_book else content.rows
            write_parquet(stored, rows_file(warehouse.workspace, file.file_id))
    files = pl.DataFrame(map(_row_of_files, versions)).with_columns(loaded_at=warehouse.now())
    with warehouse.using("arrived", files):
        superseded = warehouse.rows(
            """SELECT old.file_id, old.status FROM store.files AS old
            JOIN arrived AS new USING (path)
            WHERE old.status = 'refused' OR (old.status = 'loaded' AND old.sha256 = new.sha256
                AND old.reading_digest <> new.reading_digest)
            ORDER BY old.file_id"""
        )
    for earlier, status in superseded:
        retire_file(warehouse, earlier, "reread" if status == "loaded" else "removed")
    warehouse.insert("files", files)
    quoted = []
    for file, _, content in versions:
        if isinstance(content, FileRefused):
            refusal = {"file_id": [file.file_id], "line": [content.line], "reason": [content.cause]}
            warehouse.insert("file_rejections", pl.DataFrame(refusal))
            record_messages(warehouse, [content.cause])
            continue
        if len(content.rejected):
            rejected = content.rejected.drop(REASON_JSON).with_columns(file_id=file.file_id)
            warehouse.insert("file_rejections", rejected)
            record_messages(warehouse, reasons_in(content.rejected))
        if is_quoted(file.kind):
            quoted.append((file.file_id, file.kind, file.name, content.rows))
        else:
            _add_records(warehouse, file, content)
    _add_warnings(warehouse, {file.file_id: content for file, _, content in versions})
    if quoted:
        changed = add_quotes(warehouse, as_quotes(quoted))
        paths = {file.file_id: file.path for file, _, _ in versions}
        _invalidate_by_quotes(warehouse, changed, paths)


def _row_of_files(new: NewVersion) -> dict[str, object]:
    """Return a version's row of store.files."""
    content = new.content
    is_read = isinstance(content, Loaded)
    return {
        **new.version._asdict(),
        "size_bytes": new.size_bytes,
        "good_rows": len(content.rows) if is_read else 0,
        "rejected_rows": len(content.rejected) if is_read else 1,
    }


def _invalidate_by_quotes(
    warehouse: Warehouse, changed: pl.DataFrame, paths: dict[int, str]
) -> None:
    """Outdate the runs that read changed quotes.

    This goes file by file, so that each run names the first file that outdated it.
    """
    with warehouse.using("changed", changed):
        read = warehouse.frame(
            """SELECT file_id, kind, name, date FROM changed
            SEMI JOIN (SELECT DISTINCT from_date, to_date FROM store.quote_reads)
                ON date BETWEEN from_date AND to_date
            WHERE kind <> 'pnl' ORDER BY file_id"""
        )
    for (file_id,), rows in read.group_by("file_id", maintain_order=True):
        reason = Message("outdated_file_arrived", file=paths[file_id])
        invalidation.invalidate_by_quotes(warehouse, rows, reason)


def confirm_file(warehouse: Warehouse, file_id: int, digest: str, loaded: Loaded) -> bool:
    """Return whether new settings read a file as before, and if so record their digest.

    The file then keeps its id and its place in the order of loading, and outdates no run.
    """
    rejected = warehouse.value("SELECT rejected_rows FROM store.files WHERE file_id = ?", file_id)
    before = scan_parquet(rows_file(warehouse.workspace, file_id)).collect()
    if rejected != len(loaded.rejected) or not _without_empty_columns(before).equals(
        _without_empty_columns(loaded.rows)
    ):
        return False
    with warehouse.transaction():
        warehouse.execute(
            "UPDATE store.files SET reading_digest = ? WHERE file_id = ?", digest, file_id
        )
        warehouse.execute("DELETE FROM store.file_findings WHERE file_id = ?", file_id)
        _add_warnings(warehouse, {file_id: loaded})
    return True


def _without_empty_columns(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows without their empty columns.

    Those take time to write, and a later version of zinsrisk may have more of them.
    """
    return rows.select(sorted(column.name for column in rows if column.count()))


def _add_warnings(warehouse: Warehouse, contents: dict[int, Loaded | FileRefused]) -> None:
    """Store the warnings that reading these files raised."""
    rows = [
        (file_id, warning.check, warning.message, warning.desk)
        for file_id, content in contents.items()
        if isinstance(content, Loaded)
        for warning in content.notes.warnings
    ]
    columns = {"file_id": pl.Int32} | dict.fromkeys(("check_name", "message", "desk"), pl.String)
    warehouse.insert("file_findings", pl.DataFrame(rows, columns, orient="row"))
    record_messages(warehouse, (message for _, _, message, _ in rows))


def _add_records(warehouse: Warehouse, file: Version, loaded: Loaded) -> None:
    """Store what a file holds that has no quotes, and outdate runs."""
    reason = Message("outdated_file_arrived", file=file.path)
    if file.kind == "limits":
        warehouse.insert("limits", loaded.rows.with_columns(file_id=file.file_id))
    elif file.kind == "income":  # No run reads it.
        income = loaded.rows.with_columns(file_id=file.file_id)
        record_replaced_income(warehouse, income)
        warehouse.insert("ledger_income", income)
    elif file.kind == "balances":
        balances = loaded.rows.with_columns(file_id=file.file_id)
        record_replaced_balances(warehouse, balances)
        warehouse.insert("balances", balances)
        invalidation.invalidate_by_positions(
            warehouse, min(loaded.rows["as_of"], default=date.max), reason
        )
    else:
        sum_up = schedule_slices_of if file.kind == "schedules" else slices_of
        slices = sum_up(loaded.rows, loaded.rejected)
        warehouse.insert(_DATED_IN[file.kind], slices.with_columns(file_id=file.file_id))
        invalidation.invalidate_by_positions(warehouse, min(slices["as_of"]), reason)


def retire_file(warehouse: Warehouse, file_id: int, status: str) -> None:
    """Take a version out of force, and outdate what used it. The caller holds a transaction."""
    [(kind, name, path, old_status)] = warehouse.rows(
        "SELECT kind, name, path, status FROM store.files WHERE file_id = ?", file_id
    )
    warehouse.execute(
        "UPDATE store.files SET status = ?, retired_at = ? WHERE file_id = ?",
        *(status, warehouse.now(), file_id),
    )
    if old_status == "refused":
        reason = Message("outdated_file_no_longer_refused", file=path)
        invalidation.invalidate_by_refusal(warehouse, file_id, reason)
        return
    if status == "reread":
        reason = Message("outdated_file_reread", file=path)
    else:
        reason = Message("outdated_file_withdrawn", file=path)
    if is_quoted(kind):
        changed = retract_quotes(warehouse, file_id, kind, name)
        invalidation.invalidate_by_quotes(warehouse, changed, reason)
    elif kind == "limits":
        invalidation.invalidate_by_limit_file(warehouse, file_id, reason)
    elif kind != "income":
        table = _DATED_IN[kind]
        since = warehouse.value(f"SELECT min(as_of) FROM store.{table} WHERE file_id = ?", file_id)
        invalidation.invalidate_by_positions(warehouse, since, reason)
