"""Name, save and delete the files in the folder of reports.

The report of a date's current run is DATE.html, and that of another run is DATE.run-ID.html. A file
whose run is unknown, or whose run's name is taken, is DATE.earlier-HASH.html. The part between the
date and the suffix is called the version tag here.

A table that is too long for a sheet is named DATE.run-ID.TABLE.parquet from the start, so that its
workbook still names the right file after another run supersedes this one.
"""

import hashlib
import re
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from ..warehouse.store.durable_files import write_file
from ..warehouse.store.layout import REPORTS_FOLDER

INDEX_PAGE = "index.html"

_DATE = r"(?P<date>\d{4}-\d\d-\d\d)"
_TAG = r"(\.run-(?P<run_id>\d+)|\.earlier-[0-9a-f]{8})"
_NAME = re.compile(rf"{_DATE}{_TAG}?\.(html|xlsx)")
_ROWS_NAME = re.compile(rf"{_DATE}{_TAG}\.\w+\.parquet")
_RUN_IN_PAGE = re.compile(rb'id="sources">\s*<h2>\w+</h2>\s*<p class="note">\w+ (\d+) ')
_RUN_IN_WORKBOOK = re.compile(rb'<c r="B4".*?>\w+ (\d+) \w+ zinsrisk ', re.DOTALL)
_LINKS_TO_DATES = re.compile(rb'<nav id="dates">.*?</nav>', re.DOTALL)


def has_report(workspace: Path, as_of: date) -> bool:
    """Return whether the date has a page under the name of a current report, DATE.html."""
    return (workspace / REPORTS_FOLDER / f"{as_of}.html").exists()


def report_files(workspace: Path) -> dict[date, list[Path]]:
    """Return the pages and workbooks in the folder of reports, by date and in order of name."""
    found: dict[date, list[Path]] = {}
    for path in sorted((workspace / REPORTS_FOLDER).glob("????-??-??.*")):
        if name := _NAME.fullmatch(path.name):
            with suppress(ValueError):  # Such as a 13th month.
                found.setdefault(date.fromisoformat(name["date"]), []).append(path)
    return found


def previous_page(workspace: Path, as_of: date) -> date | None:
    """Return the latest date before this one that has a page."""
    earlier = (day for day in reversed(report_files(workspace)) if day < as_of)
    return next((day for day in earlier if has_report(workspace, day)), None)


def last_reported_run(workspace: Path, written_since: datetime) -> int:
    """Return the highest run id that the reports show, or 0.

    An id in a file's name always counts. A file is opened only if it was modified after the
    given time in UTC, as reading years of reports each night would take too long.
    """
    since = written_since.replace(tzinfo=UTC).timestamp()
    run_ids = []
    for path in (workspace / REPORTS_FOLDER).glob("????-??-??.*"):
        if (name := _parse_name(path)) and name["run_id"]:
            run_ids.append(int(name["run_id"]))
        elif name:
            with suppress(OSError):  # An unreadable report must not stop the night.
                if path.stat().st_mtime >= since:
                    run_ids.append(run_shown(path) or 0)
    return max(run_ids, default=0)


def _set_aside(path: Path) -> None:
    """Rename the file at this path, if there is one, to make room for a new report.

    The new name has the file's run id or, if that is unknown or taken, a hash of its content.
    """
    if path.is_file():
        run_id = run_shown(path)
        target = _with_tag(path, f"run-{run_id}")
        if run_id is None or target.exists():
            target = _with_tag(path, _hash_tag(path.read_bytes()))
        path.replace(target)


def save_current(page: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """Save the files of a date's current report, and return their paths.

    `contents` maps each suffix to its file's content. Existing files with different content are
    renamed and kept, because they may have been sent to someone.
    """
    paths = [page.with_suffix(suffix) for suffix in contents]
    # Only the pages are compared, because a workbook contains its creation time.
    is_same = page.is_file() and _without_links(page.read_bytes()) == _without_links(
        contents[page.suffix]
    )
    if not is_same:
        for path in paths:
            _set_aside(path)
    for path in paths:
        if not (is_same and path == page):
            write_file(path, contents[path.suffix])
    return paths


def _without_links(page: bytes) -> bytes:
    """Return a page without its links to other dates, for whose sake it is never rewritten."""
    return _LINKS_TO_DATES.sub(b"", page, count=1)


def save_superseded(path: Path, run_id: int, content: bytes) -> Path:
    """Save a file of a superseded run's report under a name with its run id, and return the path.

    A file that was written while the run was current is not overwritten, because it may have been
    sent to someone.
    """
    target = _with_tag(path, f"run-{run_id}")
    if path.is_file() and run_shown(path) == run_id:
        _set_aside(path)
    return target if target.is_file() else write_file(target, content)


def rows_file_name(as_of: date, run_id: int, table_name: str) -> str:
    """Return the name of the Parquet file for a table that is too long for a sheet."""
    return f"{as_of}.run-{run_id}.{table_name}.parquet"


def save_rows(path: Path, content: bytes, is_current: bool) -> None:
    """Save a table's Parquet file, and keep an earlier one that differs, as it may have been sent.

    If the run is superseded, the earlier file stays in place and nothing is written. Otherwise the
    earlier file is renamed after a hash of its content.
    """
    if path.is_file():
        earlier = path.read_bytes()
        if earlier == content or not is_current:
            return
        as_of, _, ending = path.name.split(".", 2)
        path.replace(path.with_name(f"{as_of}.{_hash_tag(earlier)}.{ending}"))
    write_file(path, content)


def remove_reports(folder: Path, before: date, spared: Collection[date]) -> None:
    """Delete the reports of all runs of the dates before `before`, except the `spared` dates.

    Files that are not named like a report are left alone.
    """
    kept = set(map(str, spared))
    for path in folder.glob("????-??-??.*"):
        name = _parse_name(path)
        if name and name["date"] < str(before) and name["date"] not in kept:
            path.unlink(missing_ok=True)


def _parse_name(path: Path) -> re.Match[str] | None:
    """Match the date and the version tag in a report's file name. Other names give None."""
    return _NAME.fullmatch(path.name) or _ROWS_NAME.fullmatch(path.name)


def _with_tag(path: Path, tag: str) -> Path:
    return path.with_name(f"{path.stem}.{tag}{path.suffix}")


def run_shown(path: Path) -> int | None:
    """Return the id of the run that a report names, or None, as after someone has edited it."""
    found = None
    if path.suffix == ".html":
        found = _RUN_IN_PAGE.search(path.read_bytes())
    else:
        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as workbook:
            found = _RUN_IN_WORKBOOK.search(workbook.read("xl/worksheets/sheet1.xml"))
    return int(found[1]) if found else None


def _hash_tag(content: bytes) -> str:
    return f"earlier-{hashlib.sha256(content).hexdigest()[:8]}"
