"""The page and the workbook of one run, from the history to the folder of reports."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..analytics.numerics.parallel import in_threads
from ..schemas.errors import ZinsriskError
from ..warehouse.store.layout import REPORTS_FOLDER
from .contents import all_tables
from .files import save_current, save_superseded
from .language import speaking
from .markdown import markdown_of
from .page import page_html
from .reported_run import open_night
from .sheet_rows import with_rows
from .workbook import workbook_draft


class Report(NamedTuple):
    """One that has been written."""

    files: list[Path]
    """The page and the workbook."""
    summary: str
    """The top of the page, as Markdown."""


def write_files(workspace: Path, as_of: date | None, run_id: int | None) -> Report:
    """Write the page and the workbook of a run, and return their paths with a summary."""
    with open_night(workspace, as_of, run_id) as night, speaking(night.language):
        tables = all_tables(night)
        shown = {name: table for name, table in tables.items() if name != "positions"}
        contents = {
            ".html": page_html(night, shown).encode(),
            ".xlsx": with_rows(*workbook_draft(night, tables), in_threads),
        }
        summary = markdown_of(night, tables)
    page, owner = night.workspace / REPORTS_FOLDER / f"{night.as_of}.html", night.run["run_id"]
    try:
        if night.superseded_at is None:
            return Report(save_current(page, contents), summary)
        files = [save_superseded(page.with_suffix(s), owner, of) for s, of in contents.items()]
        return Report(files, summary)
    except OSError as error:
        raise ZinsriskError(
            f"{page} or its workbook cannot be written: {error.strerror}"
        ) from error
