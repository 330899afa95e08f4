"""Load what is new in the inbox, each file once."""

import hashlib
import logging
import time
from contextlib import closing
from typing import NamedTuple

import polars as pl

from ..analytics.numerics.parallel import Mapper, in_threads
from ..inputs.cells.dates import dated_parts
from ..inputs.file_contents import FileRefused, Loaded
from ..inputs.inbox.listing import InboxFile, describe, list_inbox, misplacement
from ..inputs.readers.files import read_file, read_files, reading_digest
from ..inputs.settings import Settings
from .files import confirm_file, record_file, retire_file
from .outdating import outdate_by_dated_input
from .quotes import is_quoted
from .read_ahead import forget_read_ahead, read_already
from .store import Warehouse

_QUIET_SECONDS = 1.0
"""A file that changed more recently may still be being written."""
_SHARED_BYTES = 100_000, 8_000_000
_STILL_WRITTEN = "was still being written; run again when it is whole"

_log = logging.getLogger(__name__)


class _Version(NamedTuple):
    file_id: int
    kind: str
    name: str
    path: str
    sha256: str
    reading_digest: str
    status: str


def ingest_inbox(
    warehouse: Warehouse, settings: Settings, mapper: Mapper = in_threads
) -> list[int]:
    """Returns the ids of the files that were read, whether loaded or refused."""
    files, strays = list_inbox(warehouse.workspace)
    for path in strays:
        _log.warning("%s lies in no folder that zinsrisk reads, and is ignored.", path)
    columns = ", ".join(_Version._fields)
    versions = warehouse.rows(f"SELECT {columns} FROM store.files ORDER BY file_id")
    latest = {version.path: version for version in map(_Version._make, versions)}
    first_path: dict[tuple[str, str, str], str] = {}
    for version in map(_Version._make, versions):
        if version.status == "loaded":
            first_path.setdefault(_content_key(version, version.sha256), version.path)
    seen = {path: rest for path, *rest in warehouse.rows("SELECT * FROM store.signatures")}
    hashes = {}
    for file in files:
        signature, sha256 = seen.get(file.path, ("", ""))
        hashes[file] = sha256 if signature == file.signature else _hash(warehouse, file)
    digests = {file: _digest(file, settings) for file in files}

    def is_copy(file: InboxFile) -> bool:
        return first_path.get(_content_key(file, hashes[file]), file.path) != file.path

    def is_new(file: InboxFile) -> bool:
        last = latest.get(file.path)
        return not (is_copy(file) or (last and _is_settled(last, hashes[file], digests[file])))

    shared = dict.fromkeys(of for of in files if _is_worth_sharing(of, settings) and is_new(of))
    places = [(warehouse.workspace / file.path, file.kind, file.name) for file in shared]
    read, signatures = [], []
    with closing(read_files(places, settings, mapper)) as contents:
        for file in files:
            sha256, digest, last = hashes[file], digests[file], latest.get(file.path)
            content = next(contents) if file in shared else None
            if is_new(file):
                content = _if_dated(file, content or _read(warehouse, file, settings, mapper))
                if describe(warehouse.workspace, file.path) != file:
                    # Recorded under no hash, so that the next run reads it whatever it becomes.
                    sha256, content = "", FileRefused(_STILL_WRITTEN)
                if isinstance(content, Loaded):
                    first_path.setdefault(_content_key(file, sha256), file.path)
                if not (
                    isinstance(content, Loaded)
                    and last is not None
                    and (last.sha256, last.status) == (sha256, "loaded")
                    and confirm_file(warehouse, last.file_id, digest, content)
                ):
                    read.append(record_file(warehouse, file, (sha256, digest), content))
            elif is_copy(file) and last and last.status == "refused":
                retire_file(warehouse, last.file_id, "removed")
            if sha256:
                signatures.append((file.path, file.signature, sha256))
    for path in latest.keys() - {file.path for file in files}:
        if latest[path].status == "refused":
            retire_file(warehouse, latest[path].file_id, "removed")
    forget_read_ahead()
    _remember(warehouse, signatures)
    outdate_by_dated_input(warehouse)
    return read


def _is_worth_sharing(file: InboxFile, settings: Settings) -> bool:
    """Whether to read it beside others. A large book needs the memory for itself."""
    least, most = _SHARED_BYTES
    fits = least < file.size_bytes and (is_quoted(file.kind) or file.size_bytes < most)
    return fits and not misplacement(file.kind, file.name, settings)


def _is_settled(last: _Version, sha256: str, digest: str) -> bool:
    """Whether the last version of a path is the file as it is now, and needs no second look."""
    is_read_alike = last.reading_digest == digest and last.status != "removed"
    return last.sha256 == sha256 and (is_read_alike or last.status == "withdrawn")


def _content_key(file: InboxFile | _Version, sha256: str) -> tuple[str, str, str]:
    """Two curves may share a file; two sources that deliver the same rows would double them.

    A snapshot of quotes may have its date in its name alone, and is then no copy of yesterday's.
    """
    if file.kind in ("curves", "fixings", "volatilities"):
        sha256 += "".join(dated_parts(file.path.rpartition("/")[2]))
    return file.kind, "" if file.kind == "positions" else file.name, sha256


def _digest(file: InboxFile, settings: Settings) -> str:
    return misplacement(file.kind, file.name, settings) or reading_digest(
        file.kind, file.name, settings
    )


def _hash(warehouse: Warehouse, file: InboxFile) -> str:
    age_seconds = time.time() - file.modified_ns / 1e9
    if 0 <= age_seconds < _QUIET_SECONDS:
        time.sleep(_QUIET_SECONDS - age_seconds)
    try:
        with (warehouse.workspace / file.path).open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return ""  # Reading it fails too, and says why.


def _read(
    warehouse: Warehouse, file: InboxFile, settings: Settings, mapper: Mapper
) -> Loaded | FileRefused:
    if cause := misplacement(file.kind, file.name, settings):
        return FileRefused(cause)
    try:
        return read_already(file, settings) or read_file(
            warehouse.workspace / file.path, file.kind, file.name, settings, mapper
        )
    except FileRefused as refusal:
        return refusal


def _if_dated(file: InboxFile, loaded: Loaded | FileRefused) -> Loaded | FileRefused:
    """Positions of which not even a rejected row has a date could be of any night."""
    if isinstance(loaded, Loaded) and file.kind == "positions" and loaded.rows.is_empty():
        rejected = loaded.rejected
        if rejected["as_of"].null_count() == len(rejected):
            first = rejected.row(0, named=True)
            return FileRefused(
                f"no row has a date; {first['column']}: {first['reason']}", first["line"]
            )
    return loaded


def _remember(warehouse: Warehouse, signatures: list[tuple[str, str, str]]) -> None:
    rows = pl.DataFrame(signatures, ["path", "signature", "sha256"], orient="row")
    with warehouse.transaction():
        warehouse.execute("DELETE FROM store.signatures")
        warehouse.insert("signatures", rows)
