"""The folder of reports. DATE.html is the current run's; another's is DATE.run-ID.html.

A table that is too long for a sheet is DATE.run-ID.TABLE.parquet from the start. So the name in
its workbook stays right when another run supersedes this one.
"""

import hashlib
import re
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from io import BytesIO
from pathlib import Path

from ..warehouse.store.durable_files import replacing
from ..warehouse.store.layout import REPORTS_FOLDER

_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(\.run-\d+|\.earlier-[0-9a-f]{8})?\.(html|xlsx)")
_ROWS_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(\.run-\d+|\.earlier-[0-9a-f]{8})\.\w+\.parquet")
_RUN_IN_PAGE = re.compile(rb'id="sources">\s*<h2>\w+</h2>\s*<p class="note">\w+ (\d+) ')
_RUN_IN_WORKBOOK = re.compile(rb'<c r="B4".*?>\w+ (\d+) \w+ zinsrisk ', re.DOTALL)


def has_report(workspace: Path, as_of: date) -> bool:
    """Whether a page lies under the date's plain name."""
    return (workspace / REPORTS_FOLDER / f"{as_of}.html").exists()


def last_reported_run(workspace: Path, written_since: datetime) -> int:
    """Return the highest run id that the reports show, or 0.

    An id in a file's name always counts. A file is opened only if it was modified after the
    given time in UTC, as reading years of reports each night would take too long.
    """
    since = written_since.replace(tzinfo=UTC).timestamp()
    owners = []
    for path in (workspace / REPORTS_FOLDER).glob("????-??-??.*"):
        if name := _parse_name(path):
            if (name[2] or "").startswith(".run-"):
                owners.append(name[2][1:])
            else:
                with suppress(OSError):  # An unreadable report must not stop the night.
                    owners += [_owner(path)] if path.stat().st_mtime >= since else []
    runs = (owner.removeprefix("run-") for owner in owners if owner.startswith("run-"))
    return max(map(int, runs), default=0)


def _set_aside(path: Path) -> None:
    """Rename the file in this place, if any: after its run or, if that is taken, its content."""
    if path.is_file():
        target = _named_after(path, _owner(path))
        path.replace(_named_after(path, _by_hash(path.read_bytes())) if target.exists() else target)


def save_current(page: Path, contents: Mapping[str, bytes]) -> list[Path]:
    """`contents` are by suffix. Files that said anything else are kept: they may have been sent."""
    paths = [page.with_suffix(suffix) for suffix in contents]
    # A workbook holds the time of its making, so the page tells for both.
    if not page.is_file() or page.read_bytes() != contents[page.suffix]:
        for path in paths:
            _set_aside(path)
    return [_save(path, contents[path.suffix]) for path in paths]


def save_superseded(path: Path, run_id: int, content: bytes) -> Path:
    """A file that was written while the run was current stays as it is: it may have been sent."""
    target = _named_after(path, f"run-{run_id}")
    if path.is_file() and _owner(path) == f"run-{run_id}":
        _set_aside(path)
    return target if target.is_file() else _save(target, content)


def rows_file_name(as_of: date, run_id: int, table_name: str) -> str:
    """Return the name of the Parquet file for a table that is too long for a sheet."""
    return f"{as_of}.run-{run_id}.{table_name}.parquet"


def save_rows(path: Path, content: bytes, is_current: bool) -> None:
    """Save a table's Parquet file. An earlier one that differs is kept, as it may have been sent.

    It keeps its name if its run is superseded, and is otherwise renamed after its content.
    """
    if path.is_file():
        earlier = path.read_bytes()
        if earlier == content or not is_current:
            return
        as_of, _, ending = path.name.split(".", 2)
        path.replace(path.with_name(f"{as_of}.{_by_hash(earlier)}.{ending}"))
    _save(path, content)


def remove_reports(folder: Path, before: date, spared: Collection[date]) -> None:
    """Delete the reports of earlier dates, of whichever run. Files with other names stay."""
    kept = set(map(str, spared))
    for path in folder.glob("????-??-??.*"):
        if (name := _parse_name(path)) and name[1] < str(before) and name[1] not in kept:
            path.unlink(missing_ok=True)


def _parse_name(path: Path) -> re.Match[str] | None:
    """Match the date and the owner in the name of a report's file. Other files give None."""
    return _NAME.fullmatch(path.name) or _ROWS_NAME.fullmatch(path.name)


def _save(path: Path, content: bytes) -> Path:
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path


def _named_after(path: Path, owner: str) -> Path:
    return path.with_name(f"{path.stem}.{owner}{path.suffix}")


def _owner(path: Path) -> str:
    """The run that the file names; failing that, as after someone has edited it, its hash."""
    content = path.read_bytes()
    if path.suffix == ".html":
        found = _RUN_IN_PAGE.search(content)
    else:
        try:
            with zipfile.ZipFile(BytesIO(content)) as workbook:
                found = _RUN_IN_WORKBOOK.search(workbook.read("xl/worksheets/sheet1.xml"))
        except (zipfile.BadZipFile, KeyError):
            found = None
    return f"run-{int(found[1])}" if found else _by_hash(content)


def _by_hash(content: bytes) -> str:
    return f"earlier-{hashlib.sha256(content).hexdigest()[:8]}"
