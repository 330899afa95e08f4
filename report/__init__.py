"""The morning report, which is written from the views of the history.

The writer is imported only when it is called, because every command imports `amounts` from this
package and should start quickly.
"""

from datetime import date
from pathlib import Path

__all__ = ["write_report"]


def write_report(
    workspace: Path, as_of: date | None = None, *, run_id: int | None = None
) -> list[Path]:
    """Write the page and the workbook of a computed date into reports/, and return their paths.

    `as_of` defaults to the latest computed date. With `run_id`, the report is that of the given
    run, even if it has been superseded. An earlier report with different content is kept. The
    index of all dates is brought up to date too.
    """
    from .index_updates import update_index
    from .writer import write_files

    files = write_files(workspace, as_of, run_id).files
    update_index(Path(workspace))
    return files
