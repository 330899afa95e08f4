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
    from .writing import write_files

    return write_files(workspace, as_of, run_id)


def summary_markdown(workspace: Path, as_of: date) -> str:
    """The top of the page, for a Prefect artifact."""
    from .contents import overview_tables
    from .language import speaking
    from .markdown import markdown_of
    from .night import open_night

    with open_night(workspace, as_of) as night, speaking(night.language):
        return markdown_of(night, overview_tables(night))
