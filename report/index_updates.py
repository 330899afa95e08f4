"""Keep the index of the reports up to date after each command, and remember a failed night."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from ..warehouse.store.durable_files import write_file
from ..warehouse.store.layout import HISTORY_FILE, REPORTS_FOLDER, STORE_FOLDER
from .files import INDEX_PAGE

_log = logging.getLogger(__name__)


def update_index(workspace: Path) -> None:
    """Write the index again, if the workspace has a folder of reports.

    A failure is only a warning, because the command's own work is done by now.
    """
    if not (workspace / REPORTS_FOLDER).is_dir() or not (workspace / HISTORY_FILE).is_file():
        return
    try:
        from .index import write_index

        write_index(workspace, _failed_night(workspace))
    except Exception as error:  # noqa: BLE001  Not even a bug here may fail a night.
        _log.debug("The index failed.", exc_info=error)
        _log.warning(
            "%s is out of date, as it cannot be written: %s. `zinsrisk report` tries again.",
            workspace / REPORTS_FOLDER / INDEX_PAGE,
            getattr(error, "strerror", None) or error,
        )


@contextmanager
def updating_index(workspace: Path, is_night: bool = False) -> Iterator[None]:
    """Update the index after a block that may publish the history, also if the block fails.

    The index shows a night's error until a later night succeeds.
    """
    before = _published_at(workspace)
    try:
        yield
    except Exception as error:
        if is_night:
            _record_failure(workspace, error)
        if is_night or _published_at(workspace) != before:
            update_index(workspace)
        raise
    if is_night:
        with suppress(OSError):
            _failure_file(workspace).unlink()
    update_index(workspace)


def _published_at(workspace: Path) -> int | None:
    """Return when the history was last published, in nanoseconds, or None if it is not there."""
    with suppress(OSError):
        return (workspace / HISTORY_FILE).stat().st_mtime_ns
    return None


def _record_failure(workspace: Path, error: Exception) -> None:
    """Keep a night's error for the index. A folder that is no workspace is left as it is."""
    failure = {"at": datetime.now(UTC).isoformat(), "error": str(error) or repr(error)}
    with suppress(OSError):
        if (workspace / STORE_FOLDER).is_dir() and (workspace / HISTORY_FILE).is_file():
            write_file(_failure_file(workspace), json.dumps(failure).encode())
            (workspace / REPORTS_FOLDER).mkdir(exist_ok=True)


def _failure_file(workspace: Path) -> Path:
    return workspace / STORE_FOLDER / "failed-night.json"


def _failed_night(workspace: Path) -> tuple[datetime, str] | None:
    """Return the time and the error of the last night, if it failed."""
    with suppress(OSError, ValueError, KeyError):
        failure = json.loads(_failure_file(workspace).read_bytes())
        return datetime.fromisoformat(failure["at"]), failure["error"]
    return None
