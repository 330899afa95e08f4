"""Record the highest run id that a workspace has published, outside its store.

A restore takes the store back in time. The ids of the runs that it loses may be in reports,
messages and exports, so they must not be given to other runs.
"""

from pathlib import Path

from .durable_files import write_file
from .layout import last_run_file


def last_published_run(workspace: Path) -> int:
    """Return the highest run id on record, or 0 if the record is missing or unreadable."""
    try:
        return int(last_run_file(workspace).read_bytes())
    except (FileNotFoundError, ValueError):
        return 0


def record_published_run(workspace: Path, run_id: int) -> None:
    """Raise the highest run id on record to this one."""
    if run_id > last_published_run(workspace):
        write_file(last_run_file(workspace), f"{run_id}\n".encode())
