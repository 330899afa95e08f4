"""Decide whether a file in the inbox is a new delivery, or why it is not.

Bytes that were loaded before are a new delivery if the file's name gives them another date, or if
they are sent again after another file has replaced their values.
"""

from collections.abc import Callable
from datetime import date
from functools import cache
from typing import NamedTuple

import polars as pl

from ...inputs.cells.dates import dated_parts
from ...inputs.file_contents import FileRefused, Loaded
from ...inputs.inbox.listing import InboxFile, inode_of, modified_ns_of
from ...inputs.inbox.names import path_on_disk
from ...inputs.layouts.file_tenor import tenor_in_file_name
from ..store.durable_files import scan_parquet
from ..store.layout import rows_file
from ..store.warehouse import Warehouse
from .quotes import files_wholly_in_force, is_quoted, paths_replacing

_SAME_TIME_NS = 999_000_000
"""Modification times that differ by less are equal, as archives round them to seconds."""
_SUMMED_KINDS = ("positions", "schedules")
"""Files of these kinds add up and do not replace each other, so a copy would count twice."""
_UNCHANGED = "it was touched or copied, but its content is loaded already"


class Version(NamedTuple):
    """One version of an input file, as a row of store.files."""

    file_id: int
    kind: str
    name: str
    path: str
    sha256: str
    reading_digest: str
    status: str


class Verdict(NamedTuple):
    """The decision on a file in the inbox.

    The file is recorded if there is `content`, skipped if there is a `reason`, and otherwise
    unchanged.
    """

    content: Loaded | FileRefused | None = None
    reason: str | None = None


class Arrivals:
    """What the store knows of the files in the inbox, kept up to date while they are loaded."""

    def __init__(
        self, warehouse: Warehouse, files: list[InboxFile], store_pending: Callable[[], None]
    ) -> None:
        """Read what the store knows of each file.

        `store_pending` must store the versions that were passed to `add`. It is called before any
        query that needs them.
        """
        self._warehouse, self._store_pending = warehouse, store_pending
        self._wholly_in_force: set[int] | None = None
        self.latest: dict[str, Version] = {}
        self._last_loaded: dict[str, Version] = {}
        self._loaded: dict[tuple[str, str, str], list[Version]] = {}
        self._row_dates: dict[int, set[date]] = {}
        self._last_in_folder: dict[tuple[str, str], Version] = {}
        self._withdrawn: dict[str, list[str]] = {}
        query = f"SELECT {', '.join(Version._fields)} FROM store.files ORDER BY file_id"
        for row in warehouse.rows(query):
            self.add(Version._make(row))
        self.seen: dict[str, tuple[str, str]] = {
            path: (signature, sha256)
            for path, signature, sha256 in warehouse.rows("FROM store.signatures")
        }
        """The signature (size, times and inode) and hash of each path when it was last seen."""
        self._reasons = dict(warehouse.rows("SELECT path, reason FROM store.skipped_files"))
        known = [file for file in files if file.path in self.seen]
        self._touched = {
            file.path
            for file in known
            if abs(file.modified_ns - modified_ns_of(self.seen[file.path][0])) >= _SAME_TIME_NS
        }
        self._resent = self._touched if len(self._touched) < len(known) else set()
        """The paths that were delivered again. If all files were touched, the inbox was copied."""
        self._has_every_signature_changed = all(
            file.signature != self.seen[file.path][0] for file in known
        )
        present = {file.path for file in files}
        self._gone = {
            (sha256, modified_ns_of(signature))
            for path, (signature, sha256) in self.seen.items()
            if path not in present
        }
        self._departed: dict[str, list[Version]] = {}
        """The loaded files that are no longer in the inbox, by the hash of their content."""
        for path, version in self._last_loaded.items():
            if path not in present:
                self._departed.setdefault(version.sha256, []).append(version)

    def add(self, version: Version, content: Loaded | FileRefused | None = None) -> None:
        """Take note of a version that is stored, or about to be."""
        self.latest[version.path], self._wholly_in_force = version, None
        if version.status == "loaded":
            self._loaded.setdefault(_content_key(version, version.sha256), []).append(version)
            self._last_loaded[version.path] = version
            self._last_in_folder[version.kind, version.name] = version
        elif version.status == "withdrawn":
            self._withdrawn.setdefault(version.sha256, []).append(version.path)
        if isinstance(content, Loaded):
            self._row_dates[version.file_id] = _row_dates(content.rows)

    def needs_reading(self, file: InboxFile, sha256: str, digest: str) -> bool:
        """Predict whether `judge` will read the file, so that it can be read ahead."""
        last = self.latest.get(file.path)
        if last and last.sha256 == sha256 and last.status != "removed":
            return last.status != "withdrawn" and last.reading_digest != digest
        return _content_key(file, sha256) not in self._loaded or not (
            self._was_seen(file, sha256) or self._original_by_name(file, sha256)
        )

    def judge(
        self, file: InboxFile, sha256: str, digest: str, read: Callable[[], Loaded | FileRefused]
    ) -> Verdict:
        """Decide what becomes of a file whose content and reading settings have these hashes."""
        last = self.latest.get(file.path)
        status = last.status if last and last.sha256 == sha256 else None
        is_read_alike = last is not None and last.reading_digest == digest
        original = self._original_by_name(file, sha256)
        if status == "withdrawn":
            return Verdict(reason=self._withdrawn_reason(file, sha256))
        if status == "refused" and not original:
            return Verdict() if is_read_alike else Verdict(read())
        if status == "loaded" and is_read_alike and original:
            if self.seen.get(file.path, (file.signature,))[0] == file.signature:
                return Verdict()
            if self._has_every_signature_changed and file.path not in self._touched:
                return Verdict()  # The workspace was moved or restored with its times.
            if file.path in self._resent and self._restores_values(file, original):
                return Verdict(read())
            return Verdict(reason=_UNCHANGED + self._advice(original))
        twins = self._loaded.get(_content_key(file, sha256), [])
        # New content, content under other settings, or a file that returns to an earlier content.
        if not twins or any(twin.path == file.path for twin in twins):
            return Verdict(read())
        return self._judge_twin(file, sha256, twins, read)

    def moved_from(self, file: InboxFile, sha256: str, content: Loaded) -> list[int]:
        """Return the ids of the loaded files that seem to have been moved or renamed to a new one.

        They have its bytes and have left the inbox. An unchanged daily book whose predecessor was
        archived is no such case: it is another file on disk, in the same folder, of a later date.
        """
        previous = self._last_loaded.get(file.path)
        if previous and previous.sha256 == sha256:
            return []
        departed = self._departed.get(sha256, ())
        return [old.file_id for old in departed if self._is_moved(old, file, content)]

    def _is_moved(self, old: Version, file: InboxFile, content: Loaded) -> bool:
        """Return whether a new file seems to be a departed one with the same bytes, moved."""
        signature = self.seen.get(old.path, ("0:0:0:0",))[0]
        has_its_time = modified_ns_of(signature) == file.modified_ns
        is_same_file = has_its_time and inode_of(signature) == inode_of(file.signature)
        folder, dates = (file.kind, file.name), _row_dates(content.rows)
        if (old.kind, old.name) != folder:
            return is_same_file or bool(dates & self._dates_of(old))
        if not (has_its_time or old == self._last_in_folder[folder]):
            return False
        old_dates = self._dates_of(old)
        is_earlier = max(dates, default=date.max) < max(old_dates, default=date.min)
        return dates != old_dates and (is_same_file or is_earlier)

    def _withdrawn_reason(self, file: InboxFile, sha256: str) -> str:
        """Say how to undo a withdrawal. Under a new name, rows would add to an earlier version."""
        replacing = [path for path in self._withdrawn[sha256] if path in self._last_loaded]
        if is_quoted(file.kind) or not replacing:
            return "it was withdrawn; to load it after all, give it a new name"
        if file.partition:
            return (
                "it was withdrawn, and an earlier version counts; to load it after all, "
                "rename one of its parts"
            )
        name = "keep its name" if file.path in replacing else f"deliver it as {replacing[0]}"
        return (
            f"it was withdrawn, and an earlier version counts; to load it after all, {name} and "
            "change its bytes, for example by adding an empty line at the end"
        )

    def _judge_twin(
        self,
        file: InboxFile,
        sha256: str,
        twins: list[Version],
        read: Callable[[], Loaded | FileRefused],
    ) -> Verdict:
        """Decide on a file that has the same bytes as loaded files of other names, its twins."""
        was_skipped = self._was_seen(file, sha256) and file.path not in self._resent
        if was_skipped and file.path in self._reasons:
            return Verdict(reason=self._reasons[file.path])
        content, original = None, self._original_by_name(file, sha256)
        if original is None:
            original = self._original_by_rows(twins, content := read())
        if was_skipped and original is None:
            # To load it unasked would outdate stored dates merely because of an upgrade.
            return Verdict(
                reason=f"an earlier version of zinsrisk took it for a copy of {twins[0].path}, "
                "but its name gives another date; to load it, deliver it again or touch it"
            )
        if original is None:
            return Verdict(content)
        if not was_skipped:
            if self._replaces_itself(file, original):
                return Verdict(content or read())
            if (sha256, file.modified_ns) in self._gone and file.name == original.name:
                renamed = f"it is {original.path} under a new name, and is loaded already"
                return Verdict(reason=renamed + self._advice(original))
            if self._restores_values(file, original):
                return Verdict(content or read())
        return Verdict(reason=self._copy_reason(file, original))

    def _was_seen(self, file: InboxFile, sha256: str) -> bool:
        """Return whether the last load saw the same bytes under this file's path."""
        return file.path in self.seen and self.seen[file.path][1] == sha256

    def _original_by_name(self, file: InboxFile, sha256: str) -> Version | None:
        """Return the last loaded file with these bytes, unless the names give different dates."""
        twins = self._loaded.get(_content_key(file, sha256), [])
        dates = _name_dates(file.path)
        alike = (twin for twin in reversed(twins) if _name_dates(twin.path) == dates)
        return next(alike, twins[-1] if twins and not dates else None)

    def _original_by_rows(
        self, twins: list[Version], content: Loaded | FileRefused
    ) -> Version | None:
        """Return the last of these files whose rows have the same dates as this content."""
        if isinstance(content, FileRefused):
            return None
        if content.rows.is_empty() and twins[0].kind == "positions":
            return None  # Its rejections may be of another date, and must count against that.
        dates = _row_dates(content.rows)
        return next((twin for twin in reversed(twins) if self._dates_of(twin) == dates), None)

    def _dates_of(self, version: Version) -> set[date]:
        """Return the dates of a loaded file's rows."""
        if version.file_id not in self._row_dates:
            rows = scan_parquet(rows_file(self._warehouse.workspace, version.file_id))
            dates = rows.select("^(as_of|date)$").unique().collect()
            self._row_dates[version.file_id] = _row_dates(dates)
        return self._row_dates[version.file_id]

    def _replaces_itself(self, file: InboxFile, original: Version) -> bool:
        """Return whether skipping a copy would leave rows in force that it is meant to correct."""
        previous = self._last_loaded.get(file.path)
        if previous is None or is_quoted(file.kind):
            return False
        return file.kind == "limits" or bool(self._dates_of(previous) & self._dates_of(original))

    def _restores_values(self, file: InboxFile, original: Version) -> bool:
        """Return whether a file brings back values of the original that have been replaced.

        Among files that were all touched, as by copying their folder, the order of the new times
        means nothing, so those do not count as replacing each other.
        """
        paths = self._replacing(original)
        if file.path in self._touched:
            return any(path == file.path or not self._is_only_touched(path) for path in paths)
        return bool(paths)

    def _advice(self, original: Version) -> str:
        """Say how to bring back replaced values, unless the whole inbox was copied."""
        paths = [] if self._has_every_signature_changed else self._replacing(original)
        if not paths:
            return ""
        return f"; {paths[0]} has replaced values of it, which touching this file alone restores"

    def _replacing(self, original: Version) -> list[str]:
        """Return the paths of the files that have replaced values of a loaded file."""
        if original.kind in _SUMMED_KINDS:
            return []
        if self._wholly_in_force is None:  # One query spares one for each of many daily files.
            self._store_pending()
            self._wholly_in_force = files_wholly_in_force(self._warehouse)
        if not is_quoted(original.kind):
            return self._warehouse.column(_REPLACING[original.kind], original.file_id)
        if original.file_id in self._wholly_in_force:
            return []
        return paths_replacing(self._warehouse, original.file_id, original.kind, original.name)

    def _is_only_touched(self, path: str) -> bool:
        """Return whether a file has a new modification time, but its recorded content."""
        return path in self._touched and self.seen[path][1] == self.latest[path].sha256

    def _copy_reason(self, file: InboxFile, original: Version) -> str:
        """Return why a copy of a loaded file is skipped, and how to load it anyway."""
        if self.latest[original.path].sha256 == original.sha256:
            reason = f"it is a copy of {original.path}, which is loaded already"
            if file.name != original.name:
                reason += (
                    " as another source; if that is the wrong folder, "
                    f"`zinsrisk withdraw {original.path}` lets this file load instead"
                )
        else:
            reason = f"it is a copy of an earlier version of {original.path}"
            if file.kind in _SUMMED_KINDS:
                reason += "; to bring those rows back, deliver them under that name"
        return reason


_REPLACING = {
    "limits": """SELECT DISTINCT path FROM store.files WHERE file_id > $1 AND status = 'loaded'
        AND (path = (SELECT path FROM store.files WHERE file_id = $1) OR file_id IN (
            SELECT new.file_id FROM store.current_limits AS new JOIN store.limits AS own
            ON own.file_id = $1 AND own.desk = new.desk AND own.measure = new.measure AND (
                own."limit" <> new."limit" OR own.lower_limit IS DISTINCT FROM new.lower_limit)
        ))""",
    "balances": """SELECT DISTINCT path FROM store.balances AS own
        LEFT JOIN store.current_balances AS new USING (as_of, desk, currency, side)
        JOIN store.files AS file ON file.file_id = coalesce(new.file_id, own.file_id)
        WHERE own.file_id = $1 AND own.notional IS DISTINCT FROM new.notional""",
    "income": """SELECT DISTINCT path FROM store.ledger_income AS own
        JOIN store.current_income AS new ON end_date = last_day(own.date) AND own.desk = new.desk
            AND own.product IS NOT DISTINCT FROM new.product
        JOIN store.files AS file ON file.file_id = new.file_id
        WHERE own.file_id = $1 AND own.net_interest_income <> new.net_interest_income""",
}
"""Queries for the paths of the files that have changed what a file with the id $1 says."""


def _content_key(file: InboxFile | Version, sha256: str) -> tuple[str, str, str]:
    """Return the key under which two files count as having the same content.

    Two curves may share a file, so the key holds the series' name. It leaves out the source of
    positions, because two sources with the same file would double them. A curve's file may take
    its tenor from its name, so the key holds that too.
    """
    if file.kind == "curves":
        tenor = tenor_in_file_name(file.path.rpartition("/")[2])
        return file.kind, f"{file.name}/{tenor}", sha256
    return file.kind, "" if file.kind == "positions" else file.name, sha256


@cache
def _name_dates(path: str) -> list[str]:
    """Return the parts of a file's name that look like dates."""
    return dated_parts(path_on_disk(path).rpartition("/")[2])


def _row_dates(rows: pl.DataFrame) -> set[date]:
    """Return the dates that rows are delivered for: their `as_of`, or else their `date`."""
    return next((set(rows[name].unique()) for name in ("as_of", "date") if name in rows), set())
