"""Detect a file's format from its first bytes, whatever its name, and read it."""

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
from ..file_contents import FileRefused, first_line
from .delimited import read_delimited
from .grid import Grid
from .parquet import PARQUET, read_parquet
from .partition_cells import read_partition
from .partitions import partitions_at
from .sizes import BYTES, UNPACKED_BYTES, check_size
from .workbook import read_workbook
from .zip_parts import zip_part

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
DAMAGED_TEXT_ERRORS = (UnicodeError, csv.Error)
_DAMAGED_FILE_ERRORS = (
    *(BadZipFile, EOFError, NotImplementedError, lzma.LZMAError, zlib.error),
    *(FastExcelError, ParseError, *DAMAGED_TEXT_ERRORS, PanicException, PolarsError),
)
"""The errors that the libraries raise when they read a damaged file."""
_OTHER_COMPRESSIONS = (b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\x78\x01", b"\x78\x9c", b"\x78\xda")


def read_grids(path: Path, encoding: str | None) -> list[Grid]:
    """Return a file's grid, or one for each visible sheet of a workbook. None is empty.

    Of a folder of partitioned Parquet files, return the grid of the latest date.
    """
    if path.is_dir() and (partitions := partitions_at(path)):
        return [read_partition(partitions[-1])[0]]
    if not path.is_file():
        raise FileRefused(Message("file_does_not_exist"))
    check_size(path.stat().st_size, BYTES)
    data = path.read_bytes()
    # An escape like \xe4 would hide a date that follows it in the name.
    file_name = path.name.encode(errors="replace").decode()
    damage = _DAMAGED_FILE_ERRORS if data.startswith((_ZIP, PARQUET)) else DAMAGED_TEXT_ERRORS
    try:
        grids = [replace(grid, file_name=file_name) for grid in _read(data, encoding) if grid.head]
    except damage as error:
        raise FileRefused(Message("file_is_damaged", error=first_line(error))) from error
    if not grids:
        raise FileRefused(Message("file_is_empty"))
    return grids


def is_plain_text(start: bytes) -> bool:
    """Return whether a file with this start is text that can be split at line-break bytes."""
    marks = (_ZIP, PARQUET, _OLD_OR_LOCKED_WORKBOOK, *_OTHER_COMPRESSIONS)
    return not start.startswith(marks) and b"\0" not in start


def _read(data: bytes, encoding: str | None) -> list[Grid]:
    if data.startswith(_ZIP):
        return _read_archive(data, encoding)
    if data.startswith(PARQUET):
        return [read_parquet(data)]
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise FileRefused(Message("workbook_is_xls_or_locked"))
    return [_read_text(data, encoding)]


def _read_text(data: bytes, encoding: str | None) -> Grid:
    if data.startswith(_OTHER_COMPRESSIONS):
        raise FileRefused(Message("file_is_packed_otherwise"))
    return read_delimited(data, encoding)


def _read_archive(data: bytes, encoding: str | None, is_inner: bool = False) -> list[Grid]:
    """Read a zip file, which is an xlsx workbook, or holds workbooks or a single CSV file."""
    try:
        archive = ZipFile(io.BytesIO(data))
    except (BadZipFile, ValueError):
        raise FileRefused(Message("zip_is_damaged")) from None
    # No member is unpacked beyond the size that it declares.
    check_size(sum(member.file_size for member in archive.infolist()), UNPACKED_BYTES)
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
    if names and not is_inner and all(name.lower().endswith(".xlsx") for name in names):
        books = (_read_archive(zip_part(archive, name), encoding, True) for name in names)
        return [grid for book in books for grid in book]
    if len(names) != 1:
        raise FileRefused(Message("zip_is_not_one_file", count=len(names)))
    grid = _read_text(zip_part(archive, names[0]), encoding)
    grid.notes.how["format"] = f"zip of CSV ({names[0]})"
    return [grid]
