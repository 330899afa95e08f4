"""Back up and restore a workspace as a zip file of the store, its Parquet files and settings."""

import hashlib
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...inputs.settings import SETTINGS_FILE, settings_text
from ...schemas.errors import ZinsriskError
from .durable_files import replacing, write_file
from .integrity import damaged_files, is_database_intact, stored_files
from .layout import (
    HISTORY_FILE,
    STORE_FOLDER,
    lock_file,
    log_file,
    restoring_folder,
    reviews_folder,
    store_file,
)
from .newer_history import only_in_history
from .warehouse import locked, open_warehouse

_RECEIPT = "restored-from"
"""A file in the store's folder that identifies the last restore's backup and resulting store."""
_MOST_NAMED = 5


def back_up(workspace: Path, target: Path) -> None:
    """Verify the store and its files, and write them and the settings into a zip file."""
    if not store_file(workspace).exists():
        raise ZinsriskError(f"{workspace} has no history to back up")
    if target.exists():
        raise ZinsriskError(f"{target} exists; name a new file")
    settings_text(workspace)
    with open_warehouse(workspace) as warehouse:
        if not is_database_intact(warehouse):
            raise ZinsriskError(
                f"no backup was written, as {store_file(workspace)} is damaged. Keep your earlier "
                "backups, and restore the latest."
            )
        if damaged := damaged_files(files := stored_files(warehouse)):
            raise ZinsriskError(
                f"no backup was written, as files of the store are missing or damaged: "
                f"{named(damaged)}. They never change, so you can copy them out of an earlier "
                "backup."
            )
        files = [*files, *sorted(reviews_folder(workspace).glob("*.json"))]
        with warehouse.closed():
            _write_zip(
                target, workspace, [workspace / SETTINGS_FILE, store_file(workspace), *files]
            )


def named(files: list[Path]) -> str:
    """List the first few of some files, for a message."""
    more = len(files) - _MOST_NAMED
    return ", ".join(map(str, files[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")


def _write_zip(target: Path, workspace: Path, files: list[Path]) -> None:
    """Write the files into a zip file, and verify it before it takes the target's place."""
    try:
        with replacing(target) as draft:
            with zipfile.ZipFile(
                draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
            ) as archive:
                for path in files:
                    archive.write(path, path.relative_to(workspace))
            with _reading(draft, f"what was written to {target}") as archive:
                if member := archive.testzip():
                    raise zipfile.BadZipFile(f"{member} fails its checksum")
    except OSError as error:
        raise ZinsriskError(f"{target} cannot be written: {error}") from error


@contextmanager
def _reading(path: Path, name: str) -> Iterator[zipfile.ZipFile]:
    """Open a backup, and explain any damage. `name` is what the error message calls it."""
    try:
        with zipfile.ZipFile(path) as archive:
            for member in (store_file(Path()).as_posix(), SETTINGS_FILE):
                archive.getinfo(member)
            yield archive
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, NotImplementedError) as error:
        raise ZinsriskError(f"{name} is no whole backup of a workspace: {error}") from None


def restore(source: Path, workspace: Path) -> list[Path]:
    """Bring a backup into a folder that has no store. Settings that are there already stay.

    The store's database file takes its place last. Until then the restore can be repeated, and
    after that it is complete. Returns the files that were damaged when the backup was made,
    which only a version that did not verify its backups can have written.
    """
    if not source.is_file():
        raise ZinsriskError(f"{source} does not exist, or is no file")
    with _reading(source, str(source)) as archive:
        workspace.mkdir(parents=True, exist_ok=True)
        with _leaving_no_empty_store(workspace), locked(workspace):
            draft, is_there = restoring_folder(workspace), store_file(workspace).exists()
            if is_there and not _is_restored(archive, workspace):
                raise ZinsriskError(
                    f"{workspace / STORE_FOLDER} exists; move it away, or restore elsewhere"
                )
            shutil.rmtree(draft, ignore_errors=True)
            if is_there:
                return []
            try:
                archive.extractall(draft)
                damaged = _check_and_publish(source, draft, workspace)
                _move_store(archive, draft, workspace)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return [workspace / path.relative_to(draft) for path in damaged]


@contextmanager
def _leaving_no_empty_store(workspace: Path) -> Iterator[None]:
    """Remove a store's folder that holds only the lock, so that a store can be moved back there."""
    folder = workspace / STORE_FOLDER
    try:
        yield
    finally:
        with suppress(OSError):
            if {path.name for path in folder.iterdir()} <= {lock_file(workspace).name}:
                lock_file(workspace).unlink(missing_ok=True)
                folder.rmdir()


def _check_and_publish(source: Path, draft: Path, workspace: Path) -> list[Path]:
    """Verify an unpacked backup, and give the workspace its settings and its history."""
    with open_warehouse(draft) as warehouse:
        if not is_database_intact(warehouse):
            raise ZinsriskError(f"the store in {source} is damaged; take an earlier backup")
        if missing := only_in_history(warehouse.connection, workspace / HISTORY_FILE):
            raise ZinsriskError(
                f"{workspace / HISTORY_FILE} has {missing} that the backup lacks; move it "
                "away, or restore elsewhere"
            )
        if not (workspace / SETTINGS_FILE).exists():
            (draft / SETTINGS_FILE).rename(workspace / SETTINGS_FILE)
        warehouse.publish(workspace)
        return damaged_files(stored_files(warehouse))


def _move_store(archive: zipfile.ZipFile, draft: Path, workspace: Path) -> None:
    """Move an unpacked store into the workspace, its database file last."""
    folder = workspace / STORE_FOLDER
    reviews = reviews_folder(draft).glob("*.json")
    for path in sorted([*(draft / STORE_FOLDER).glob("*/*.parquet"), *reviews]):
        (folder / path.parent.name).mkdir(exist_ok=True)
        path.replace(folder / path.parent.name / path.name)
    write_file(folder / _RECEIPT, _receipt(archive, store_file(draft)))
    # The log of a store that is gone would damage this one.
    log_file(store_file(workspace)).unlink(missing_ok=True)
    store_file(draft).rename(store_file(workspace))


def _is_restored(archive: zipfile.ZipFile, workspace: Path) -> bool:
    """Tell whether the store is what a restore of this backup has left, unchanged since."""
    receipt, store = workspace / STORE_FOLDER / _RECEIPT, store_file(workspace)
    is_untouched = (workspace / HISTORY_FILE).exists() and not log_file(store).exists()
    return is_untouched and receipt.is_file() and receipt.read_bytes() == _receipt(archive, store)


def _receipt(archive: zipfile.ZipFile, store: Path) -> bytes:
    """Return a hash of a backup's contents together with a store's database file."""
    contents = repr([(member.filename, member.CRC) for member in archive.infolist()])
    with store.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(contents.encode())
    return digest.hexdigest().encode()
