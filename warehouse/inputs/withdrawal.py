"""Withdraw a loaded file, so that it no longer counts. The command is safe to repeat."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from ...inputs.formats.partitions import partition_path
from ...inputs.inbox.listing import INBOX, place_of
from ...inputs.inbox.names import path_on_disk, printable, stored_path
from ...schemas.errors import ZinsriskError
from ...schemas.text import encodable
from ..store.durable_files import replacing
from ..store.layout import STORE_FOLDER
from ..store.warehouse import Warehouse
from . import invalidation
from .files import last_file_id, retire_file


class Withdrawal(NamedTuple):
    """The outcome of `withdraw_file`."""

    path: str
    versions_left: int
    """How many versions of the path still count."""
    is_repeat: bool
    """Whether it only completed an earlier command that was interrupted."""
    marker: Path
    """The file that marks the command as unfinished."""

    def finish(self) -> None:
        """Mark the command as finished. Call this last, once the user has seen the outcome."""
        self.marker.unlink(missing_ok=True)


def withdraw_file(warehouse: Warehouse, file: Path, every_version: bool) -> Withdrawal:
    """Take back the last version of a file, or all of them.

    A marker file names the versions before they are withdrawn. If an earlier marker names versions
    that are withdrawn, that command failed after its commit, and this one takes back no other.
    """
    path = _known_path(warehouse, file)
    statuses = dict(
        warehouse.rows("SELECT file_id, status FROM store.files WHERE path = ? ORDER BY 1", path)
    )
    versions = [file_id for file_id, status in statuses.items() if status in ("loaded", "refused")]
    name = hashlib.sha256(path.encode()).hexdigest()[:16]
    marker = warehouse.workspace / STORE_FOLDER / f"withdrawing-{name}"
    begun = map(int, marker.read_text("ascii").split() if marker.exists() else ())
    is_repeat = any(statuses.get(file_id) == "withdrawn" for file_id in begun)
    if not versions and not is_repeat:
        reason = warehouse.value("SELECT reason FROM store.skipped_files WHERE path = ?", path)
        if not reason and (whole := partition_path(path)):
            reason = f"all files of a date are one delivery, so withdraw {whole}"
        hint = reason or "the view input_files lists the files that are"
        raise ZinsriskError(printable(f"{path} is not loaded; {hint}"))
    chosen = versions if every_version else [] if is_repeat else versions[-1:]
    if chosen:
        with replacing(marker) as draft:
            draft.write_text(" ".join(map(str, chosen)), "ascii")
        with warehouse.transaction():
            for file_id in reversed(chosen):
                retire_file(warehouse, file_id, "withdrawn")
                _withdraw_copies(warehouse, file_id)
            invalidation.invalidate_by_dated_input(warehouse)
    return Withdrawal(path, len(versions) - len(chosen), is_repeat and not chosen, marker)


def _known_path(warehouse: Warehouse, file: Path) -> str:
    """Return the stored path of a file that is named as on disk, or as input_files shows it."""
    typed, inbox = [file.as_posix()], warehouse.workspace / INBOX
    for full, folder in (
        (file.absolute(), inbox),
        (file.parent.resolve() / file.name, inbox.resolve()),
    ):
        if full.is_relative_to(folder):
            typed.insert(0, f"{INBOX}/{full.relative_to(folder).as_posix()}")
    candidates = [*map(stored_path, typed), *(path for path in typed if encodable(path) == path)]
    query = "SELECT 1 FROM store.files WHERE path = ?"
    return next((path for path in candidates if warehouse.rows(query, path)), candidates[0])


def _withdraw_copies(warehouse: Warehouse, file_id: int) -> None:
    """Withdraw the skipped copies of a file, which would otherwise bring its rows back.

    A copy in another folder is spared, as the file may be withdrawn for lying in the wrong one.
    """
    pairs = warehouse.rows(
        """SELECT file.path, copy.path
        FROM store.files AS file JOIN store.signatures AS copy USING (sha256) WHERE file_id = ?""",
        file_id,
    )
    beside = [
        copy for path, copy in pairs if place_of(path_on_disk(path)) == place_of(path_on_disk(copy))
    ]
    warehouse.execute(
        """INSERT INTO store.files
        SELECT file.* REPLACE (
            ? + row_number() OVER (ORDER BY copy.path) AS file_id, copy.path AS path)
        FROM store.files AS file JOIN store.signatures AS copy USING (sha256)
        WHERE file_id = ? AND sha256 <> '' AND copy.path NOT IN (
            SELECT path FROM store.files WHERE sha256 = file.sha256)
            AND copy.path IN (SELECT unnest(?::VARCHAR[]))""",
        last_file_id(warehouse),
        file_id,
        beside,
    )
