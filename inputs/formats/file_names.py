"""Tell from a file's name that it holds no input."""

import re
from pathlib import PurePath

_IGNORED_PREFIXES = (".", "~$", "readme")
_UNFINISHED_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart")
_IGNORED_SUFFIXES = (*_UNFINISHED_SUFFIXES, ".swp", "~")
_IGNORED_NAMES = ("thumbs.db", "desktop.ini")
_MARKER = re.compile(r"_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|.*\.crc|.*_\$folder\$")


def is_input_file(path: PurePath) -> bool:
    """Return False for hidden files, lock files, unfinished downloads and README files."""
    name = path.name.lower()
    return not (
        name.startswith(_IGNORED_PREFIXES)
        or name.endswith(_IGNORED_SUFFIXES)
        or name in _IGNORED_NAMES
    )


def is_unfinished(path: PurePath) -> bool:
    """Return whether a file has the name of one that is still being written or copied."""
    return path.name.lower().endswith(_UNFINISHED_SUFFIXES)


def is_marker(path: PurePath) -> bool:
    """Return whether a file is one that Spark, Hadoop or Arrow leave beside their Parquet files."""
    return bool(_MARKER.fullmatch(path.name))
