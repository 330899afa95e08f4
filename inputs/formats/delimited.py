"""Read text files whose fields are separated by commas, semicolons, tabs or another sign."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import polars as pl

from ...schemas.messages.message import Message
from ..file_contents import FileRefused, Notes
from .grid import HEAD_ROWS, Grid, numbered
from .other_separators import STAND_IN, other_separator, with_stand_in
from .sizes import check_shape

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_SAMPLE_BYTES, _LONGEST_FIELD = 2**17, 2**30
_CHUNK_ROWS = 500  # Larger chunks keep the garbage collector busy.
# A field that holds no separator, unless as part of a number.
_WHOLE_FIELD = re.compile(r"[^,;\t|]+|[-+(]?[\d.,]+ ?[%)]?")
# What another script, or damaged UTF-8, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|Ã[\x80-\xbf]")


def read_delimited(data: bytes, encoding: str | None) -> Grid:
    """Return the cells of a delimited text file, whose encoding and separator are detected."""
    notes = Notes({"format": "CSV"})
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_FIELD))
    data = _as_utf8(data, encoding, notes).removesuffix(b"\x1a")
    if b"\0" in data:
        raise FileRefused(Message("file_is_binary"))
    if not data or data.isspace():
        raise FileRefused(Message("file_is_empty"))
    data = _with_line_feeds(data)
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    if re.match(r"\s*(<[!?]|<[a-zA-Z](?s:.*)</|<html|\{\s*\"|\[\s*\{)", sample):
        raise FileRefused(Message("file_is_markup"))
    heads = {candidate: _head(sample, candidate) for candidate in _SEPARATORS}
    separator = max(heads, key=lambda candidate: _separator_score(heads[candidate]))
    notes.how["separator"] = _SEPARATORS[separator]
    if other := _better_separator(sample, separator, heads[separator]):
        notes.how["separator"], pattern, rows = other
        separator, data = STAND_IN, with_stand_in(data.decode(), pattern, len(rows[0])).encode()
        heads[separator] = _head(data[:_SAMPLE_BYTES].decode(errors="ignore"), separator)

    height = data.count(b"\n") + (not data.endswith(b"\n"))
    width = max(map(len, heads[separator]), default=1)
    check_shape(height, width)
    cells = _read_regular(data, separator, height, width)
    if cells is None:
        cells = _read_irregular(data.decode(), separator, height, notes)
    return Grid(cells, notes, separator, data)


def line_breaks(data: bytes) -> int:
    """Return the number of line breaks, whether they are written as LF, CRLF or CR."""
    return _with_line_feeds(data).count(b"\n")


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def count_fields(lines: list[bytes], separator: str) -> pl.Series:
    """Return the number of fields in each line, treating every line as a row of its own."""
    unquoted = pl.Series(lines).cast(pl.String).str.replace_all('"[^"]*"', "")
    return unquoted.str.count_matches(separator, literal=True) + 1


def _as_utf8(data: bytes, setting: str | None, notes: Notes) -> bytes:
    """Convert text to UTF-8. A byte order mark, or valid UTF-8, overrides the setting."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None:
        with suppress(UnicodeDecodeError):
            if data.isascii() or data.decode():
                notes.how["encoding"] = "utf-8"
                return data
    notes.how["encoding"] = used = encoding or setting or "cp1252"
    try:
        text = data.decode(used)
    except UnicodeError:
        text = None
    is_assumed = not (encoding or setting)
    if text is None or (is_assumed and _NOT_WESTERN.search(text)):
        tried = Message("default_encodings") if is_assumed else used
        raise FileRefused(Message("file_has_other_encoding", encoding=tried))
    if is_assumed and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        notes.warn("assumption", Message("file_read_as_windows_1252", example=word[0]))
    return text.encode()


def _head(sample: str, separator: str) -> list[list[str]]:
    """Parse the first rows. If their quoting is invalid, parse each line separately."""
    with suppress(csv.Error):
        return list(islice(_strict_reader(sample, separator), HEAD_ROWS))
    lines = ([line] for line in sample.split("\n")[:HEAD_ROWS])
    return [next(csv.reader(line, delimiter=separator, skipinitialspace=True)) for line in lines]


def _strict_reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)


def _separator_score(rows: list[list[str]]) -> tuple[bool, int]:
    """Return a score for the separator that split these rows; higher is better.

    The first part says whether all rows are as long as a header that contains no other separator.
    If so, their cells may hold anything. The second part counts the fields that look undivided.
    """
    rows = [row for row in rows[:50] if row]
    fields = (field.strip() for row in rows if len(row) > 1 for field in row)
    whole = sum(bool(_WHOLE_FIELD.fullmatch(field)) for field in fields)
    is_even = len(rows) > 1 and len({*map(len, rows)}) == 1 and len(rows[0]) > 1
    return is_even and not any(set(name) & set(_SEPARATORS) for name in rows[0]), whole


def _better_separator(
    sample: str, separator: str, rows: list[list[str]]
) -> tuple[str, str, list[list[str]]] | None:
    """Return another separator, if it splits the text better than the best of the usual ones."""
    is_even, whole = _separator_score(rows)
    other = other_separator(sample) if separator == "|" or not is_even else None
    if other is None or "|" in other[1]:  # A bar may be part of a longer separator, like ~|~.
        return other if other and other[0].strip("'|") else None
    return other if not is_even and _separator_score(other[2])[1] > whole else None


def _read_regular(data: bytes, separator: str, height: int, width: int) -> pl.DataFrame | None:
    """Read a file quickly with polars, or return None if it is irregular.

    A regular file has one row on each line, and standard quoting.
    """
    if b'"' in data and b' "' in data and re.search(rb'(?m)(?:^|[,;\t|\x1f]) +"', data):
        return None
    try:
        cells = pl.read_csv(
            data,
            has_header=False,
            separator=separator,
            schema={str(n): pl.String for n in range(width + 1)},
            missing_columns="insert",
        )
    except pl.exceptions.PolarsError:
        return None
    return numbered(cells.get_columns(), 1) if cells.height == height else None


def _read_irregular(text: str, separator: str, height: int, notes: Notes) -> pl.DataFrame:
    """Read a file with the `csv` module: strictly if it is valid CSV, and otherwise leniently."""
    with suppress(csv.Error):
        return _as_frame(_valid_rows(text, separator, notes), height)
    mended = re.sub(rf'(?m)(?<=[^"{separator}\n])" +(?=[{separator}]|$)', '"', text)
    return _as_frame(_lenient_rows(mended, separator), height)


def _valid_rows(text: str, separator: str, notes: Notes) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its first line's number. Raise `csv.Error` if the CSV is invalid."""
    reader, line, doubts = _strict_reader(text, separator), 1, []
    for row in reader:
        spanning = (field for field in row if "\n" in field)
        if reader.line_num > line and any(
            _hides_rows(field, separator, len(row)) for field in spanning
        ):
            doubts.append((line, reader.line_num))
        yield line, row
        line = reader.line_num + 1
    if doubts:
        first, last = doubts[0]
        notes.warn("assumption", Message("quoted_field_hides_rows", first=first, last=last))


def _hides_rows(field: str, separator: str, width: int) -> bool:
    """Return whether a field of several lines looks like rows between two stray quotes.

    If both quotes are in the same column, the field has a full row's separators for each line
    break.
    """
    return width > 2 and field.count(separator) == (width - 1) * field.count("\n")


def _as_frame(rows: Iterator[tuple[int, list[str]]], height: int) -> pl.DataFrame:
    chunks = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, fields = zip(*chunk, strict=True)
        width = max(1, *map(len, fields))
        check_shape(height, width)
        columns = {
            str(n): pl.Series([row[n] if n < len(row) else None for row in fields], dtype=pl.String)
            for n in range(width)
        }
        chunks.append(pl.DataFrame({"line": lines, **columns}))
    return pl.concat(chunks, how="diagonal").rechunk()


def _lenient_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows of a file that is not valid CSV, each with its first line's number.

    Refuse the file if a stray quote would swallow the rows that follow it.
    """
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for row in reader:
            if row == ["\0"]:
                return
            spanning = (field for field in row if "\n" in field)
            if reader.line_num > line and any(
                "\0" in field or field.count(separator) >= max(len(row) - 1, 2)
                for field in spanning
            ):
                break
            yield line, row
            line = reader.line_num + 1
    raise FileRefused(Message("quoted_field_does_not_end"), line)
