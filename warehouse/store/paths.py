"""Work around paths that the file system allows, but that DuckDB or polars cannot open."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...schemas.errors import ZinsriskError


def is_utf8(path: Path) -> bool:
    """Tell whether the path's bytes are its text in UTF-8, as polars and DuckDB assume."""
    return os.fsencode(path) == str(path).encode(errors="replace")


def suits_duckdb(path: Path) -> bool:
    """Tell whether DuckDB can work on a file at this path.

    It takes a question mark for the start of a URL's query, and a backslash for a separator.
    It also follows symbolic links first, so a link with a plain name does not help.
    """
    places = path.absolute(), path.resolve()
    return all(is_utf8(place) and not {"?", "\\"} & set(place.as_posix()) for place in places)


@contextmanager
def temporary_folder(prefix: str = "zinsrisk-") -> Iterator[Path]:
    """Provide a private folder in which DuckDB can work, and remove it afterwards."""
    with tempfile.TemporaryDirectory(prefix=prefix) as name:
        if not suits_duckdb(Path(name)):
            raise ZinsriskError(
                f"DuckDB cannot work in the temporary folder {name}; set TMPDIR to a folder whose "
                "path is UTF-8 and has no question mark or backslash"
            )
        yield Path(name)


@contextmanager
def readable_by_duckdb(files: list[Path]) -> Iterator[list[Path]]:
    """Provide absolute paths of these files, or of temporary copies if DuckDB needs those."""
    if all(map(suits_duckdb, files)):
        yield [file.absolute() for file in files]
        return
    with temporary_folder() as folder:
        yield [
            shutil.copyfile(file, folder / f"{number}{file.suffix}")
            for number, file in enumerate(files)
        ]
