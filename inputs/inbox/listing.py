"""List the files in a workspace's inbox, and tell from its folder what each one holds."""

import hashlib
import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...analytics.market.factors.registry import FACTOR_BLOCKS, block_in
from ...schemas.messages.message import Message
from ..formats.file_names import is_input_file, is_marker
from ..formats.partitions import SCRATCH_FOLDER, Partition, find_partitions, partition_path
from ..settings import Settings
from .names import series_name, stored_path

INBOX = "inbox"
_POSITIONS = f"{INBOX}/positions/"
_UNNAMED = ("fx", "limits", "pnl", "income", "balances")
"""The kinds of input without subfolders. In the others, each series or source has its own."""
STRAY = "it lies in no folder that zinsrisk reads"


def kinds() -> list[str]:
    """Return the kinds of input, which are also the names of the inbox's folders."""
    record_kinds = ("positions", "schedules", "balances", "limits", "pnl", "income")
    return [*(block.folder for block in FACTOR_BLOCKS), "fixings", *record_kinds]


@dataclass(frozen=True)
class InboxFile:
    """An input file in the inbox, or a partition of positions, which is treated as one file.

    `path` is relative to the workspace, in the form that `stored_path` returns. `location` is the
    path to open. `name` is the curve or series, or the source of positions or P&L.
    """

    path: str
    kind: str
    name: str
    location: Path
    size_bytes: int
    modified_ns: int
    signature: str
    """A text that changes whenever the content may have changed."""
    partition: Partition | None = None

    @property
    def content(self) -> Path | Partition:
        """What the readers take."""
        return self.partition or self.location


def place_of(path: str, pnl_sources: Collection[str] = ()) -> tuple[str, str] | None:
    """Return the kind and name that a path in the workspace implies."""
    parts = path.split("/")
    if len(parts) < 3 or parts[0] != INBOX or parts[1] not in kinds():
        return None
    kind, name = parts[1], series_name(parts[2]) if len(parts) > 3 else ""
    is_named = name in pnl_sources if kind == "pnl" else kind not in _UNNAMED
    return kind, name if is_named else ""


def misplacement(kind: str, name: str, settings: Settings) -> str | None:
    """Return why a file is refused if its folder names no series of the settings, or else None."""
    table = "curves" if kind == "fixings" else kind
    block = None if kind in _UNNAMED else block_in(table)
    if block is None:
        return None
    if name in (known := settings.fixing_series if kind == "fixings" else block.names(settings)):
        return None
    folders = [f"{INBOX}/{kind}/{known_name}" for known_name in known]
    return Message(
        "folder_not_in_settings", table=table, folders=folders or Message("no_series_folder_yet")
    )


def signature_of(stat: os.stat_result) -> str:
    """Return a text that changes whenever a file's content may have changed."""
    return f"{stat.st_size}:{stat.st_mtime_ns}:{stat.st_ctime_ns}:{stat.st_ino}"


def modified_ns_of(signature: str) -> int:
    """Return the modification time that a signature holds."""
    return int(signature.split(":")[1])


def inode_of(signature: str) -> str:
    """Return the inode number in a signature, which a file keeps when it is renamed."""
    return signature.split(":")[3]


def has_changed(file: InboxFile) -> bool:
    """Return whether the file has been written to or removed since it was listed."""
    if file.partition:
        return _partition_signature(file.partition) != file.signature
    try:
        return signature_of(file.location.stat()) != file.signature
    except OSError:
        return True


def sha256_of(file: InboxFile) -> str:
    """Return the SHA-256 of a file's bytes, or of the names and hashes of a partition's files."""
    if not (partition := file.partition):
        with file.location.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    whole = hashlib.sha256(ascii((partition.unfinished, partition.has_marker)).encode())
    for part in partition.parts:
        with (partition.root / part).open("rb") as content:
            # Without the date, a renamed folder is recognised as a renamed file is.
            whole.update(ascii(part.replace(partition.folder, "")).encode())
            whole.update(hashlib.file_digest(content, "sha256").digest())
    return whole.hexdigest()


def list_inbox(
    workspace: Path, pnl_sources: Collection[str] = (), loaded_paths: Collection[str] = ()
) -> tuple[list[InboxFile], dict[str, str]]:
    """Return the input files in order of arrival, and why each other path is skipped.

    `loaded_paths` are the stored paths of the position files that count.
    """
    entries = dict(_walk(workspace, INBOX, ()))
    partitions = _partitions(workspace, entries, loaded_paths)
    files = [_as_file(workspace, *entry) for entry in partitions.items()]
    parts = {p.root / part for p in partitions.values() for part in (*p.parts, *p.unfinished)}
    others = {}
    for path, reason in entries.items():
        if path.startswith(_POSITIONS):
            if workspace / path in parts or is_marker(PurePosixPath(path)):
                continue
            if (name := partition_path(path)) and SCRATCH_FOLDER in name.split("/"):
                reason = f"it lies in {SCRATCH_FOLDER}, and is still being written"
            elif name in partitions:
                reason = reason or "its name starts with _, which marks a file without data"
        place = place_of(path, pnl_sources)
        if reason or place is None:
            others[stored_path(path)] = reason or STRAY
            continue
        try:
            stat = (location := workspace / path).stat()
        except OSError:
            continue  # It was removed a moment ago.
        about = stat.st_size, stat.st_mtime_ns, signature_of(stat)
        files.append(InboxFile(stored_path(path), *place, location, *about))
    return sorted(files, key=lambda file: (file.modified_ns, file.path)), others


def _partitions(
    workspace: Path, paths: Collection[str], loaded_paths: Collection[str]
) -> dict[str, Partition]:
    """Return the partitions of positions, by their path.

    Versions up to 0.2 loaded each part as a file, and took a folder like `positions/desk=X` for a
    source. Where such files count, that goes on, or their rows would count twice.
    """
    single = [path for path in loaded_paths if partition_path(path)]
    taken = {*map(partition_path, single)}
    sources = {source for path in single if "=" in (source := path.split("/")[2])}
    return find_partitions(
        workspace,
        (
            path
            for path in paths
            if path.startswith(_POSITIONS)
            and partition_path(stored := stored_path(path)) not in taken
            and stored.split("/")[2] not in sources
        ),
    )


def _as_file(workspace: Path, path: str, partition: Partition) -> InboxFile:
    folders, signature = path.split("/"), _partition_signature(partition)
    source = series_name(folders[2]) if len(folders) > 3 else ""
    about = int(signature.split(":")[0]), modified_ns_of(signature), signature, partition
    return InboxFile(stored_path(path), "positions", source, workspace / path, *about)


def _partition_signature(partition: Partition) -> str:
    """Return a signature in the form of `signature_of`, which changes with any of the parts."""
    stats = []
    for part in partition.parts:
        with suppress(OSError):  # Reading it fails too, and says why.
            stats.append((partition.root / part).stat())
    state = partition.parts, partition.unfinished, partition.has_marker, *map(signature_of, stats)
    digest = hashlib.sha256(ascii(state).encode()).hexdigest()[:16]
    size, modified = sum(s.st_size for s in stats), max((s.st_mtime_ns for s in stats), default=0)
    return f"{size}:{modified}:{digest}:{stats[0].st_ino if stats else 0}"


def _walk(
    workspace: Path, folder: str, above: tuple[Path, ...]
) -> Iterator[tuple[str, str | None]]:
    """Yield each path below a folder, with the reason if it is no input file."""
    if not (workspace / folder).is_dir():
        return
    if (real := (workspace / folder).resolve()) in above:
        yield folder, "it is a link to a folder above it"
        return
    for entry in sorted((workspace / folder).iterdir()):
        path = f"{folder}/{entry.name}"
        if entry.is_dir() and entry.name.startswith("."):
            yield path, "it is a hidden folder"
        elif entry.is_dir():
            yield from _walk(workspace, path, (*above, real))
        elif not is_input_file(entry):
            yield path, "its name is that of a hidden file, a temporary file or a README"
        else:
            yield path, None if entry.is_file() else "it is a broken link, or no regular file"
