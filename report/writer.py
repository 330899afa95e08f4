"""Write the page and the workbook of one run into the folder of reports."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..schemas.errors import ZinsriskError
from ..warehouse.store.layout import REPORTS_FOLDER
from .contents import all_tables
from .files import previous_page, save_current, save_rows, save_superseded
from .language import use_language
from .markdown import markdown_of
from .page import page_html
from .reported_run import open_reported_run
from .workbook import workbook_files


class Report(NamedTuple):
    """A report that has been written."""

    files: list[Path]
    """The page and the workbook. Mails attach these, but no Parquet file of a long table."""
    summary: str
    """The top of the page, as Markdown."""


def write_files(workspace: Path, as_of: date | None, run_id: int | None) -> Report:
    """Write the page and the workbook of a run, and return their paths with a summary."""
    with (
        open_reported_run(workspace, as_of, run_id) as night,
        use_language(night.language, night.messages),
    ):
        tables = all_tables(night)
        previous = previous_page(night.workspace, night.as_of)
        workbook = workbook_files(night, tables)
        contents = {".html": page_html(night, tables, previous).encode(), ".xlsx": workbook.xlsx}
        summary = markdown_of(night, tables)
    page = night.workspace / REPORTS_FOLDER / f"{night.as_of}.html"
    is_current = night.superseded_at is None
    try:
        # These come first, so that no workbook points to a file that is not there.
        for name, content in workbook.parquet.items():
            save_rows(page.with_name(name), content, is_current)
        if is_current:
            return Report(save_current(page, contents), summary)
        files = [
            save_superseded(page.with_suffix(suffix), night.run["run_id"], content)
            for suffix, content in contents.items()
        ]
        return Report(files, summary)
    except OSError as error:
        raise ZinsriskError(
            f"{page} or its workbook cannot be written: {error.strerror}"
        ) from error
