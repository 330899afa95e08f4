"""Find the Parquet files of each date in a folder with subfolders like `as_of=2025-03-12`.

Any folder named `key=value`, above or below that of the date, gives its files a column.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from .file_names import is_input_file, is_marker, is_unfinished
from .parquet import is_parquet

DATE_KEY = "as_of"
SCRATCH_FOLDER = "_temporary"
"""The folder in which Spark and Hadoop write files before they move them into place."""
_KEY_FOLDER = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL", "")
_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")


@dataclass(frozen=True)
class Partition:
    """The files of one date, which together are one delivery."""

    root: Path
    """The folder that holds the folders with keys."""
    folder: str
    """The name of the date's folder, such as as_of=2025-03-12."""
    parts: tuple[str, ...]
    """The files' paths below `root`, in the order of reading."""
    unfinished: tuple[str, ...] = ()
    """The paths of the files that are still being written."""
    has_marker: bool = False
    """Whether the writer has left a file `_SUCCESS` in the date's folder."""
    expects_marker: bool = False
    """Whether it did so for the date before."""

    def __str__(self) -> str:
        return str(self.root / self.folder)

    @property
    def date_text(self) -> str:
        """The date as the folder's name gives it."""
        return keys_in([self.folder]).get(DATE_KEY) or ""


def keys_in(folders: Iterable[str]) -> dict[str, str | None]:
    """Return the columns that these folders' names give. A value is None where it is missing."""
    keys: dict[str, str | None] = {}
    for found in filter(None, map(_KEY_FOLDER.fullmatch, folders)):
        key = DATE_KEY if found[1].lower() == DATE_KEY else unquote(found[1])
        keys[key] = None if found[2] in _NULLS else unquote(found[2])
    return keys


def partition_path(path: str) -> str | None:
    """Return the path of the partition that a file lies in, or None if it lies in none.

    It ends in the date's folder and leaves out other keys: `a/desk=X/as_of=D/0.parquet` lies in
    `a/as_of=D`.
    """
    folders = path.split("/")[:-1]
    for n, folder in enumerate(folders):
        if DATE_KEY in keys_in([folder]):
            return "/".join([*(above for above in folders[:n] if not keys_in([above])), folder])
    return None


def find_partitions(base: Path, paths: Iterable[str]) -> dict[str, Partition]:
    """Group files, given by their paths below `base`, into partitions by `partition_path`.

    A date's folder without any Parquet file is no partition.
    """
    groups: dict[str, list[str]] = defaultdict(list)
    for path in paths:
        if (name := partition_path(path)) and SCRATCH_FOLDER not in name.split("/"):
            groups[name].append(path)
    partitions: dict[str, Partition] = {}
    marked_roots: dict[str, bool] = {}
    for name, members in sorted(groups.items()):
        files = [PurePosixPath(member) for member in sorted(members, key=_natural_order)]
        unfinished = [f for f in files if is_unfinished(f) or SCRATCH_FOLDER in f.parts]
        parts = [f for f in files if f not in unfinished and _is_part(f)]
        if not any(f.suffix.lower() in _PARQUET_SUFFIXES or is_parquet(base / f) for f in parts):
            continue
        above, _, folder = name.rpartition("/")
        root = _common_root(parts)
        has_marker = any(file.name == "_SUCCESS" for file in files)
        partitions[name] = Partition(
            base / root,
            folder,
            tuple(str(file.relative_to(root)) for file in parts),
            tuple(str(file.relative_to(root)) for file in unfinished if file.is_relative_to(root)),
            has_marker,
            marked_roots.get(above, False),
        )
        marked_roots[above] = has_marker
    return partitions


def partitions_at(path: Path) -> list[Partition]:
    """Return the partitions in a folder, or for one of their files a partition of it alone."""
    path = path.absolute()
    base = next((above for above in path.parents if DATE_KEY in keys_in([above.name])), path)
    while keys_in([base.name]):
        base = base.parent
    if path.is_dir():
        files = [file for file in path.rglob("*") if not file.is_dir()]
        files = [f for f in files if not _is_hidden(f.parent.relative_to(path))]
    else:
        files = [path] if path.is_file() else []
    return [*find_partitions(base, (f.relative_to(base).as_posix() for f in files)).values()]


def _is_hidden(folder: Path) -> bool:
    return any(name.startswith(".") for name in folder.parts)


def _is_part(file: PurePosixPath) -> bool:
    return is_input_file(file) and not is_marker(file) and not file.name.startswith("_")


def _common_root(parts: list[PurePosixPath]) -> PurePosixPath:
    """Return the folder just above the first folder with a key, which all the parts share."""
    depth = min(next(n for n, name in enumerate(p.parts) if keys_in([name])) for p in parts)
    return PurePosixPath(*parts[0].parts[:depth])


def _natural_order(path: str) -> list[str | int]:
    """Return a key by which part-2 sorts before part-10."""
    return [int(text) if n % 2 else text for n, text in enumerate(re.split("([0-9]+)", path))]
