"""A file's format, told from its first bytes rather than its name."""

import csv
import io
import lzma
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from fastexcel import FastExcelError
from polars.exceptions import PanicException, PolarsError

from ...schemas.messages.message import Message
from ..file_contents import FileRefused
from .delimited import read_delimited
from .grid import Grid
from .parquet import read_parquet
from .sizes import check_size
from .workbook import read_workbook
from .zip_parts import zip_part

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"
_DAMAGED_TEXT = (UnicodeError, csv.Error)
_DAMAGE = (
    *(BadZipFile, EOFError, NotImplementedError, lzma.LZMAError, zlib.error),
    *(FastExcelError, ParseError, *_DAMAGED_TEXT, PanicException, PolarsError),
)
"""What the libraries raise on bytes that are not what they claim to be."""
_OTHER_PACKINGS = (b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\x78\x01", b"\x78\x9c", b"\x78\xda")


def read_grids(path: Path, encoding: str | None) -> list[Grid]:
    """One grid, or one for each visible sheet; none is empty."""
    return grids_of(read_bytes(path), path.name, encoding)


def read_bytes(path: Path) -> bytes:
    """Of a file that is not too large."""
    if not path.is_file():
        raise FileRefused(Message("file_does_not_exist"))
    check_size(path.stat().st_size, "bytes")
    return path.read_bytes()


def grids_of(data: bytes, file_name: str, encoding: str | None) -> list[Grid]:
    """As `read_grids`, from a file's content."""
    # An escape like \xe4 would hide a date that follows it in the name.
    file_name = file_name.encode(errors="replace").decode()
    damage = _DAMAGE if data.startswith((_ZIP, _PARQUET)) else _DAMAGED_TEXT
    try:
        grids = [replace(grid, file_name=file_name) for grid in _read(data, encoding) if grid.head]
    except damage as error:
        cause = Message("file_is_damaged", error=first_line(error))
        raise FileRefused(cause) from error
    if not grids:
        raise FileRefused(Message("file_is_empty"))
    return grids


def is_plain_text(start: bytes) -> bool:
    """Whether a file that begins so is text in which a byte is a line break."""
    marks = (_ZIP, _PARQUET, _OLD_OR_LOCKED_WORKBOOK, *_OTHER_PACKINGS)
    return not start.startswith(marks) and b"\0" not in start


def text_grid(data: bytes, encoding: str | None) -> Grid:
    """Of some lines of such a file."""
    try:
        return _read_text(data, encoding)
    except _DAMAGED_TEXT as error:
        raise FileRefused(first_line(error)) from error


def first_line(error: BaseException) -> str:
    """A library's error, short enough for a message."""
    return f"{type(error).__name__}: {error}".splitlines()[0][:200]


def _read(data: bytes, encoding: str | None) -> list[Grid]:
    if data.startswith(_ZIP):
        return _read_archive(data, encoding)
    if data.startswith(_PARQUET):
        return [read_parquet(data)]
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise FileRefused(Message("workbook_is_xls_or_locked"))
    return [_read_text(data, encoding)]


def _read_text(data: bytes, encoding: str | None) -> Grid:
    if data.startswith(_OTHER_PACKINGS):
        raise FileRefused(Message("file_is_packed_otherwise"))
    return read_delimited(data, encoding)


def _read_archive(data: bytes, encoding: str | None) -> list[Grid]:
    try:
        archive = ZipFile(io.BytesIO(data))
    except (BadZipFile, ValueError):
        raise FileRefused(Message("zip_is_damaged")) from None
    # No member is unpacked beyond the size that it declares.
    check_size(sum(member.file_size for member in archive.infolist()), "bytes when unpacked")
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise FileRefused(Message("zip_has_password"))
    if "xl/workbook.xml" in archive.namelist():
        return read_workbook(data, archive)
    names = [
        member.filename
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(names) != 1:
        raise FileRefused(Message("zip_is_not_one_file", count=len(names)))
    grid = _read_text(zip_part(archive, names[0]), encoding)
    grid.notes.how["format"] = f"zip of CSV ({names[0]})"
    return [grid]
