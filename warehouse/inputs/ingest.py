"""Load what is new in the inbox, and record why anything else in it is skipped."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from functools import cache, partial
from typing import NamedTuple

import polars as pl

from ...analytics.numerics.parallel import Mapper, in_threads
from ...inputs.file_contents import FileRefused, Loaded
from ...inputs.inbox.duplicate_files import read_repeats
from ...inputs.inbox.listing import (
    STRAY,
    InboxFile,
    has_changed,
    list_inbox,
    misplacement,
    sha256_of,
)
from ...inputs.inbox.names import printable
from ...inputs.readers.files import content_or_refusal, read_files, reading_digest
from ...inputs.settings import Settings
from ...schemas.messages.message import Message
from ...schemas.validation import reasons_in
from ..store.warehouse import Warehouse
from .arrivals import Arrivals, Version
from .files import NewVersion, confirm_file, last_file_id, record_files, retire_file
from .invalidation import invalidate_by_dated_input
from .moved_files import confirm_moves, record_moves
from .pnl_sources import regroup_pnl
from .quotes import is_quoted
from .replacements import complete_replacements

_QUIET_SECONDS = 1.0
"""A file that changed more recently may still be being written."""
_SHARED_BYTES = 100_000, 8_000_000
"""Files between these two sizes are worth reading in parallel threads."""
_MANY_FILES = 200
"""From this many small files on, it pays to start worker processes that read them."""
_BATCH_FILES, _BATCH_ROWS = 250, 200_000

_log = logging.getLogger(__name__)


class Inbox(NamedTuple):
    """The files in a workspace's inbox."""

    sha256: dict[InboxFile, str]
    """The hash of each file that can be loaded, in the order of loading."""
    skipped: dict[str, str]
    """The reason why each other path is skipped."""


def scan_inbox(warehouse: Warehouse, settings: Settings) -> Inbox:
    """List the files in the inbox, and hash those that have changed since they were last seen."""
    loaded = warehouse.column(
        "SELECT DISTINCT path FROM store.files WHERE kind = 'positions' AND status = 'loaded'"
    )
    files, skipped = list_inbox(warehouse.workspace, settings.pnl.sources, loaded)
    for path in (path for path, reason in skipped.items() if reason == STRAY):
        _log.warning("%s lies in no folder that zinsrisk reads, and is ignored.", printable(path))
    seen = {
        (path, signature): sha256
        for path, signature, sha256 in warehouse.rows("FROM store.signatures")
    }
    return Inbox(
        {file: seen.get((file.path, file.signature)) or _hash(file) for file in files}, skipped
    )


def load_inbox(
    warehouse: Warehouse,
    settings: Settings,
    inbox: Inbox,
    open_processes: Callable[[], AbstractContextManager[Mapper]] | None = None,
) -> None:
    """Read and validate each new file, and store its good rows and its rejections.

    `open_processes` starts the worker processes that read a backlog of many small files.
    """
    files, skipped = list(inbox.sha256), dict(inbox.skipped)
    regroup_pnl(warehouse, settings)
    pending = _Pending(warehouse)
    arrivals = Arrivals(warehouse, files, pending.store)
    digest_of = cache(partial(_digest, settings))
    hashes = {file: (inbox.sha256[file], digest_of(file.kind, file.name)) for file in files}
    unread = [
        file
        for file in files
        if arrivals.needs_reading(file, *hashes[file]) and _can_read_in_parallel(file, settings)
    ]
    small = [file for file in unread if file.size_bytes <= _SHARED_BYTES[0]]
    quoted = {file: hashes[file][0] for file in small if is_quoted(file.kind)}
    repeats = read_repeats(quoted, settings)
    small = [file for file in small if file not in repeats]
    with ExitStack() as stack:
        medium = [file for file in unread if file.size_bytes > _SHARED_BYTES[0]]
        groups: list[tuple[list[InboxFile], Mapper]] = [(medium, in_threads)]
        if open_processes and len(small) >= _MANY_FILES:
            groups.append((small, stack.enter_context(open_processes())))
        streams: dict[InboxFile, Iterator[Loaded | FileRefused]] = {}
        for group, group_mapper in groups:
            places = [(file.content, file.kind, file.name) for file in group]
            stream = stack.enter_context(closing(read_files(places, settings, group_mapper)))
            streams |= dict.fromkeys(group, stream)
        for file in files:
            content = next(streams[file]) if file in streams else repeats.get(file)
            read = partial(_read, file, content, settings)
            if reason := _queue_if_new(file, *hashes[file], read, arrivals, pending):
                skipped[file.path] = reason
    pending.store()
    with warehouse.transaction():
        present = {file.path for file in files}
        confirm_moves(warehouse, present)
        for path in arrivals.latest.keys() - present:
            if arrivals.latest[path].status == "refused":
                retire_file(warehouse, arrivals.latest[path].file_id, "removed")
        _record_skipped(warehouse, skipped)
        complete_replacements(warehouse, settings, pending.first_file_id)
    invalidate_by_dated_input(warehouse)


class _Pending:
    """A queue of files that have been read, so that many are stored in one transaction.

    Their signatures are stored with them. A load that is killed and repeated therefore makes the
    same decisions as one that ran through.
    """

    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse
        self.first_file_id = self.next_file_id = last_file_id(warehouse) + 1
        self._signatures: list[tuple[str, str, str]] = []
        self._versions: list[NewVersion] = []
        self._moves: list[tuple[int, int]] = []
        self._rows = 0

    def remember(self, file: InboxFile, sha256: str) -> None:
        """Queue a file's signature, so that the file is not hashed again until it changes."""
        self._signatures.append((file.path, file.signature, sha256))

    def add(
        self,
        file: InboxFile,
        sha256: str,
        digest: str,
        content: Loaded | FileRefused,
        moved_from: list[int],
    ) -> Version:
        """Queue a new version of a file, and return it.

        Only quotes wait for further files. Other kinds are stored at once, as they may be large.
        """
        if not is_quoted(file.kind):
            self.store()
        file_id, self.next_file_id = self.next_file_id, self.next_file_id + 1
        status = "loaded" if isinstance(content, Loaded) else "refused"
        version = Version(file_id, file.kind, file.name, file.path, sha256, digest, status)
        self._versions.append(NewVersion(version, file.size_bytes, content))
        self._moves += [(file_id, earlier_id) for earlier_id in moved_from]
        self._rows += len(content.rows) if isinstance(content, Loaded) else 0
        self.remember(file, sha256)
        is_full = len(self._versions) >= _BATCH_FILES or self._rows >= _BATCH_ROWS
        if is_full or not is_quoted(file.kind):
            self.store()
        return version

    def store(self) -> None:
        """Store everything in the queue, in one transaction."""
        if self._signatures:
            with self.warehouse.transaction():
                record_files(self.warehouse, self._versions)
                record_moves(self.warehouse, self._moves)
                _remember(self.warehouse, self._signatures)
        self._signatures, self._versions, self._moves, self._rows = [], [], [], 0


def _queue_if_new(
    file: InboxFile,
    sha256: str,
    digest: str,
    read: Callable[[], Loaded | FileRefused],
    arrivals: Arrivals,
    pending: _Pending,
) -> str | None:
    """Queue a file if it is a new delivery. Return the reason if it is skipped."""
    warehouse, last = pending.warehouse, arrivals.latest.get(file.path)
    content, reason = arrivals.judge(file, sha256, digest, read)
    if content and has_changed(file):
        # Recorded under no hash, so that the next run reads it whatever it becomes.
        sha256, content = "", FileRefused(Message("file_still_being_written"))
    if (
        isinstance(content, Loaded)
        and last is not None
        and (last.sha256, last.status) == (sha256, "loaded")
        and last.reading_digest != digest
        and confirm_file(warehouse, last.file_id, digest, content)
    ):
        content = None
    if content:
        moved = arrivals.moved_from(file, sha256, content) if isinstance(content, Loaded) else []
        arrivals.add(pending.add(file, sha256, digest, content, moved), content)
    elif arrivals.seen.get(file.path) != (file.signature, sha256):
        pending.remember(file, sha256)
    if reason and last and last.status == "refused":
        with warehouse.transaction():
            retire_file(warehouse, last.file_id, "removed")
    return reason


def _can_read_in_parallel(file: InboxFile, settings: Settings) -> bool:
    """Return whether a file can be read in parallel with others; a large book needs the memory."""
    fits = is_quoted(file.kind) or file.size_bytes < _SHARED_BYTES[1]
    return fits and not misplacement(file.kind, file.name, settings)


def _digest(settings: Settings, kind: str, name: str) -> str:
    """Return the hash of the settings that read a folder, or the reason why it is not read."""
    return misplacement(kind, name, settings) or reading_digest(kind, name, settings)


def _hash(file: InboxFile) -> str:
    """Return a file's SHA-256, after a short wait if the file may still be being written."""
    age_seconds = time.time() - file.modified_ns / 1e9
    if 0 <= age_seconds < _QUIET_SECONDS:
        time.sleep(_QUIET_SECONDS - age_seconds)
    try:
        return sha256_of(file)
    except OSError:
        return ""  # Reading it fails too, and says why.


def _read(
    file: InboxFile, content: Loaded | FileRefused | None, settings: Settings
) -> Loaded | FileRefused:
    """Return a file's rows or its refusal. `content` is the result if the file was read ahead."""
    if cause := misplacement(file.kind, file.name, settings):
        return FileRefused(cause)
    content = content or content_or_refusal(settings, (file.content, file.kind, file.name))
    return _refuse_if_undated(file, content)


def _refuse_if_undated(file: InboxFile, loaded: Loaded | FileRefused) -> Loaded | FileRefused:
    """Refuse a position file in which no row has a date, not even a rejected one.

    Such a file could belong to any night.
    """
    if isinstance(loaded, Loaded) and file.kind == "positions" and loaded.rows.is_empty():
        rejected = loaded.rejected
        if rejected["as_of"].null_count() == len(rejected):
            first = rejected.row(0, named=True)
            reason = next(iter(reasons_in(rejected.head(1))), first["reason"])
            cause = Message("file_without_dated_row", column=first["column"], reason=reason)
            return FileRefused(cause, first["line"])
    return loaded


def _remember(warehouse: Warehouse, signatures: list[tuple[str, str, str]]) -> None:
    """Store the signatures of files.

    Those of removed files stay, so that a file that comes back or is renamed is recognised.
    """
    rows = pl.DataFrame(signatures, ["path", "signature", "sha256"], orient="row")
    with warehouse.using("met", rows):
        warehouse.execute("DELETE FROM store.signatures WHERE path IN (SELECT path FROM met)")
    warehouse.insert("signatures", rows)


def _record_skipped(warehouse: Warehouse, skipped: dict[str, str]) -> None:
    before = set(warehouse.rows("SELECT path, reason FROM store.skipped_files"))
    rows = [(*entry, entry not in before) for entry in skipped.items()]
    warehouse.execute("DELETE FROM store.skipped_files")
    warehouse.insert(
        "skipped_files", pl.DataFrame(rows, ["path", "reason", "is_new"], orient="row")
    )
