"""Begin to read a large new position file while a command is still starting."""

import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from ..inputs.file_contents import Loaded
from ..inputs.inbox.listing import InboxFile, list_inbox
from ..inputs.readers import blocks
from ..inputs.readers.files import read_file, reading_digest
from ..inputs.settings import Settings, load_settings
from ..schemas.errors import ZinsriskError
from .layout import store_file

_BEGUN: dict[tuple[InboxFile, str], Future[Loaded | None]] = {}
"""By the file as it was then, and the settings that bear on it."""


def read_ahead(workspace: Path) -> None:
    """Of those that are younger than the store, the largest. Any fault is the flow's to meet."""
    with suppress(ZinsriskError, OSError):
        store = store_file(workspace)
        since_ns = store.stat().st_mtime_ns if store.exists() else 0
        new = [
            file
            for file in list_inbox(workspace)[0]
            if file.kind == "positions" and file.modified_ns > since_ns
        ]
        file = max(new, key=lambda file: file.size_bytes, default=None)
        if file and file.size_bytes > blocks.BLOCK_BYTES:
            settings, future = load_settings(workspace), Future[Loaded | None]()
            _BEGUN[file, reading_digest(file.kind, file.name, settings)] = future
            work = file, settings, future
            threading.Thread(target=_read, args=work, daemon=True).start()


def read_already(file: InboxFile, settings: Settings) -> Loaded | None:
    """Waits for it, if it is being read."""
    if not _BEGUN:
        return None
    future = _BEGUN.pop((file, reading_digest(file.kind, file.name, settings)), None)
    return future and future.result()


def forget_read_ahead() -> None:
    """The file may have been known after all."""
    _BEGUN.clear()


def _read(file: InboxFile, settings: Settings, future: Future[Loaded | None]) -> None:
    loaded = None
    try:
        with suppress(Exception):
            loaded = read_file(file.location, file.kind, file.name, settings)
    finally:
        future.set_result(loaded)
