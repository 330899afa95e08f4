"""Read many daily market data files with identical bytes, without parsing each one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import polars as pl

from ..cells.dates import dates_in
from ..file_contents import FileRefused, Loaded
from ..layouts.file_tenor import tenor_in_file_name
from ..readers.files import quote_files_for, read_file
from ..settings import Settings
from .listing import InboxFile, has_changed

_MIN_FILES = 8
"""Fewer identical files than this are read just as quickly in parallel."""


def read_repeats(hashes: Mapping[InboxFile, str], settings: Settings) -> dict[InboxFile, Loaded]:
    """Return the content of the files of market data that differ only in their name's date.

    `hashes` are those of the files' bytes. Files that are left out must be read one by one.
    """
    groups: dict[tuple[str | None, ...], list[InboxFile]] = {}
    for file, sha256 in hashes.items():
        tenor = tenor_in_file_name(file.location.name)
        key = file.kind, file.name, file.location.suffix, tenor, sha256
        groups.setdefault(key, []).append(file)
    contents: dict[InboxFile, Loaded] = {}
    for files in groups.values():
        if len(files) >= _MIN_FILES:
            contents.update(_read_group(files, settings))
    return contents


def _read_group(files: list[InboxFile], settings: Settings) -> Iterator[tuple[InboxFile, Loaded]]:
    """Yield the content of identical files, each with the date in its name.

    Some checks depend on the date. So the earliest and the latest file are both read, and nothing
    is yielded unless both are free of warnings and rejections.
    """
    order = quote_files_for(files[0].kind, files[0].name, settings).date_order
    dates = {
        file: days.pop() for file in files if len(days := dates_in(file.location.name, order)) == 1
    }
    if len(dates) < _MIN_FILES:
        return
    ends = min(dates, key=dates.__getitem__), max(dates, key=dates.__getitem__)
    try:
        first, last = (read_file(end.location, end.kind, end.name, settings) for end in ends)
    except FileRefused:
        return
    is_clean = not any(end.notes.warnings or len(end.rejected) for end in (first, last))
    is_dated_by_name = first.notes.how.get("date") == "from the file's name"
    if is_clean and is_dated_by_name and not any(map(has_changed, ends)):
        yield from ((file, _with_date(first, day)) for file, day in dates.items())


def _with_date(content: Loaded, day: date) -> Loaded:
    dates = pl.Series("date", [day] * len(content.rows), pl.Date)
    return replace(content, rows=pl.DataFrame(content.rows.to_dict() | {"date": dates}))
