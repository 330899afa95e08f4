"""The page and the workbook of one run, from the history to the folder of reports."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..analytics.numerics.parallel import Mapper, in_threads
from ..schemas.errors import ZinsriskError
from ..warehouse.layout import REPORTS_FOLDER
from .contents import all_tables
from .files import save_current, save_superseded
from .language import speaking
from .markdown import markdown_of
from .night import Night, open_night
from .page import page_html
from .sheet_rows import with_rows
from .table import Tables
from .workbook import workbook_draft


class Report(NamedTuple):
    """One that has been written."""

    files: list[Path]
    """The page and the workbook."""
    summary: str
    """The top of the page, as Markdown."""


def write_files(
    workspace: Path, as_of: date | None, run_id: int | None, mapper: Mapper = in_threads
) -> Report:
    """As `write_report`; `mapper` says where the page is made and long sheets are packed."""
    with open_night(workspace, as_of, run_id) as night, speaking(night.language):
        tables = all_tables(night)
        with ThreadPoolExecutor(1) as beside:  # A million positions take seconds to pack.
            sheets = beside.submit(
                copy_context().run, with_rows, *workbook_draft(night, tables), mapper
            )
            shown = {name: table for name, table in tables.items() if name != "positions"}
            [html] = mapper(partial(_page, night), [shown])
            contents = {".html": html, ".xlsx": sheets.result()}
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


def _page(night: Night, tables: Tables) -> bytes:
    with speaking(night.language):
        return page_html(night, tables).encode()
