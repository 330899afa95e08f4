"""Write files so that a crash leaves them whole or absent, and later damage can be detected."""

import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...schemas.errors import ZinsriskError
from .paths import is_utf8

if TYPE_CHECKING:
    import polars as pl

_LONGEST_NAME_BYTES = 200
"""File systems allow 255 bytes, and a draft's name is longer than its target's."""
_CHECKSUM_LABEL, _BLANK_CHECKSUM = b"zinsrisk-crc32:", b"00000000"
_PARQUET_END = b"PAR1"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which atomically replaces the target on success."""
    target.parent.mkdir(parents=True, exist_ok=True)
    name = os.fsencode(target.name)
    stem = target.name if len(name) <= _LONGEST_NAME_BYTES else f"{zlib.crc32(name):08x}"
    draft = target.with_name(f".{stem}.draft")
    draft.unlink(missing_ok=True)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_file(target: Path, content: bytes) -> Path:
    """Replace the target atomically with a file of this content, and return its path."""
    with replacing(target) as draft:
        draft.write_bytes(content)
    return target


def write_parquet(rows: "pl.DataFrame", target: Path) -> None:
    """Write a Parquet file of the store, with a checksum of the whole file in its metadata."""
    packed = io.BytesIO()  # On a full disk, polars' own error does not tell the cause.
    blank = (_CHECKSUM_LABEL + _BLANK_CHECKSUM).decode()
    rows.lazy().sink_parquet(packed, compression_level=1, metadata={"checksum": blank})
    content = packed.getvalue()
    before, _, after = _around_checksum(content)
    with replacing(target) as draft, draft.open("wb") as file:
        file.writelines([before, _checksum(before, after), after])


def scan_parquet(path: Path) -> "pl.LazyFrame":
    """Open a Parquet file of the store, whatever characters its path holds."""
    import polars as pl

    try:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - len(_PARQUET_END), 0))
            is_whole = file.read() == _PARQUET_END
    except FileNotFoundError:
        is_whole = False
    if not is_whole:
        raise ZinsriskError(f"{path} is missing or damaged; put it back from a backup")
    path = path.absolute()
    return pl.scan_parquet(path if is_utf8(path) else path.read_bytes(), glob=False)


def is_intact_parquet(content: bytes) -> bool:
    """Check a file against its checksum. One written before there were checksums must decode."""
    import polars as pl

    if _CHECKSUM_LABEL in content:
        before, stated, after = _around_checksum(content)
        return stated == _checksum(before, after)
    try:
        for column in pl.read_parquet_schema(content):
            pl.read_parquet(content, columns=[column])
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return False
    return True


def _around_checksum(content: bytes) -> tuple[memoryview, bytes, memoryview]:
    """Split a file into the bytes before its checksum, the checksum, and the bytes after it."""
    start = content.rindex(_CHECKSUM_LABEL) + len(_CHECKSUM_LABEL)
    end, view = start + len(_BLANK_CHECKSUM), memoryview(content)
    return view[:start], content[start:end], view[end:]


def _checksum(before: memoryview, after: memoryview) -> bytes:
    """Return the CRC-32 of a file's bytes around its checksum, as eight hexadecimal digits."""
    return b"%08x" % zlib.crc32(after, zlib.crc32(before))
