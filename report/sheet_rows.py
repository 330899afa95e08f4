"""The rows of a workbook's sheets, written as XML by polars: XlsxWriter takes minutes for a
million.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from io import SEEK_END, BytesIO
from typing import NamedTuple

import polars as pl
from isal import isal_zlib

from ..analytics.numerics.parallel import Mapper

_EXCEL_1970 = 25_569
"""Excel's number for 1 January 1970."""
_BATCH_ROWS = 50_000
_MOST_CHARACTERS = 32_767
_SAMPLE = re.compile(rb'<row r="2".*?</row>', re.DOTALL)
_TO_ESCAPE = r"[&<>\x00-\x08\x0b-\x1f\x{FFFE}\x{FFFF}]|_x"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
}


class _Packed(NamedTuple):
    """A stretch of a deflated file. Such stretches can be made apart, and joined."""

    deflated: bytes
    size: int
    checksum: int


def with_rows(workbook: bytes, rows: Mapping[int, pl.DataFrame], mapper: Mapper) -> bytes:
    """Each numbered sheet has a second row of empty cells in their styles; `rows` take its
    place.
    """
    content, by_name = BytesIO(), {f"xl/worksheets/sheet{n}.xml": of for n, of in rows.items()}
    with (
        zipfile.ZipFile(BytesIO(workbook)) as draft,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as whole,
    ):
        for name in draft.namelist():
            if name in by_name:
                _add_packed(whole, content, name, _sheet(draft.read(name), by_name[name], mapper))
            else:
                whole.writestr(name, draft.read(name))
    return content.getvalue()


def _add_packed(
    archive: zipfile.ZipFile, content: BytesIO, name: str, parts: Iterable[_Packed]
) -> None:
    """zipfile takes nothing that is deflated already. So it is stored, and then relabelled."""
    entry, size, checksum = zipfile.ZipInfo(name), 0, 0
    with archive.open(entry, "w") as stored:
        for part in parts:
            stored.write(part.deflated)
            size += part.size
            checksum = isal_zlib.crc32_combine(checksum, part.checksum, part.size)
    entry.compress_type, entry.file_size, entry.CRC = zipfile.ZIP_DEFLATED, size, checksum
    content.seek(entry.header_offset)
    content.write(entry.FileHeader(zip64=False))
    content.seek(0, SEEK_END)


def _packed(xml: bytes | memoryview, is_last: bool = False) -> _Packed:
    packer = isal_zlib.compressobj(wbits=-isal_zlib.MAX_WBITS)
    end = isal_zlib.Z_FINISH if is_last else isal_zlib.Z_FULL_FLUSH
    return _Packed(packer.compress(xml) + packer.flush(end), len(xml), isal_zlib.crc32(xml))


def _sheet(draft: bytes, rows: pl.DataFrame, mapper: Mapper) -> Iterator[_Packed]:
    sample = _SAMPLE.search(draft)
    assert sample
    styles = re.findall(r' s="(\d+)"', sample[0].decode())
    last_line, head = rb"\g<1>%d" % (len(rows) + 1), draft[: sample.start()]
    yield _packed(re.sub(rb'(<dimension ref="A1:[A-Z]+)2', last_line, head))
    where = mapper if len(rows) > _BATCH_ROWS else map
    yield from where(partial(_rows, styles), [*rows.iter_slices(_BATCH_ROWS)])
    yield _packed(draft[sample.end() :], is_last=True)


def _rows(styles: list[str], rows: pl.DataFrame) -> _Packed:
    cells = [part for of, style in zip(rows, styles, strict=True) for part in _cell(of, style)]
    xml, line = (
        BytesIO(),
        pl.concat_str(pl.lit("<row>"), *cells, pl.lit("</row>"), ignore_nulls=True),
    )
    rows.select(line).write_csv(xml, include_header=False, quote_style="never", line_terminator="")
    return _packed(xml.getbuffer())


def _cell(cells: pl.Series, style: str) -> list[pl.Expr]:
    """Its opening, value and end. Text is an inline string, and so never a formula or a link."""
    if cells.dtype == pl.Date or cells.dtype.is_numeric():
        cells = cells.cast(pl.Int32) + _EXCEL_1970 if cells.dtype == pl.Date else cells
        is_given, opening, end = cells.is_finite(), f'<c s="{style}"><v>', "</v></c>"
    else:
        if (cells := cells.cast(pl.String)).str.len_bytes().gt(_MOST_CHARACTERS).any():
            cells = cells.str.head(_MOST_CHARACTERS)
        if cells.str.contains(_TO_ESCAPE).any():
            cells = cells.str.replace_all("_(x[0-9A-Fa-f]{4}_)", "_x005F_$1")
            cells = cells.str.replace_many(_ESCAPES)
        is_given, opening = cells != "", '<c t="inlineStr"><is><t xml:space="preserve">'
        end = "</t></is></c>"
    parts = [pl.lit(opening), pl.lit(cells), pl.lit(end)]
    if is_given.all(ignore_nulls=False):
        return parts
    given = [pl.when(is_given).then(part) for part in parts]
    return [given[0].fill_null("<c/>"), *given[1:]]
