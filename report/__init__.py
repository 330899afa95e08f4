"""The morning report, from the history views.

The imports wait for a call, since every command imports `amounts` from this package.
"""

from datetime import date
from pathlib import Path

__all__ = ["write_report"]


def write_report(
    workspace: Path, as_of: date | None = None, *, run_id: int | None = None
) -> list[Path]:
    """Write the page and the workbook of a computed date, by default the latest, into reports/.

    With `run_id`, those of that run, superseded or not. An earlier report that differs is kept.
    """
    from .writer import write_files

    return write_files(workspace, as_of, run_id).files
