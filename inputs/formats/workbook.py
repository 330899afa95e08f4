"""Read the visible sheets of an xlsx workbook, with the value that each cell shows."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

import fastexcel
import polars as pl

from ...schemas.text import STORED_NUMBER, stored_numbers
from ..file_contents import Notes
from .grid import Grid, numbered
from .sizes import COLUMNS, SHEET_CELLS, check_size
from .zip_parts import zip_part

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_FILLED_CELL = r"<(?:\w+:)?c [^>]*[^/>]>(?s:.*?)</(?:\w+:)?c>"
_CELL_WITHOUT_REFERENCE = re.compile(r'<(?:\w+:)?c(?=[\s/>])(?![^>]* r=")')
_ROW_OR_CELL = re.compile(r"<((?:\w+:)?(row|c))(?=[\s/>])([^>]*)>")


def read_workbook(data: bytes, archive: ZipFile) -> list[Grid]:
    """Return a grid for each visible sheet that has content."""
    percent_styles = _percent_styles(archive)
    workbook = fastexcel.read_excel(data)
    grids = []
    for name, part in _visible_sheets(archive).items():
        stored = _stored_cells(_with_references(zip_part(archive, part).decode()))
        if stored is None:
            continue
        # As text the library rounds numbers to nine places, so they are read a second time.
        texts, numbers = (
            workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
            for dtype in ("string", "float")
        )
        columns = [
            _as_shown(text, number, stored.filter(column=n), percent_styles)
            for n, (text, number) in enumerate(zip(texts, numbers, strict=True))
        ]
        if columns:
            grids.append(Grid(numbered(columns, 1), Notes({"format": "xlsx", "sheet": name})))
    return grids


def _xml(archive: ZipFile, name: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(zip_part(archive, name))
    except (LookupError, ValueError) as error:  # The XML declares an unknown encoding.
        raise ElementTree.ParseError(str(error)) from None


def _visible_sheets(archive: ZipFile) -> dict[str, str]:
    """Map the name of each visible sheet to the part of the archive that holds it."""
    links = _xml(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in _xml(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(link, "")
        if sheet.get("state", "visible") == "visible":
            parts[sheet.get("name", "")] = target[1:] if target[:1] == "/" else f"xl/{target}"
    return parts


def _percent_styles(archive: ZipFile) -> list[int]:
    """Return the indices of the cell styles that show a number as a percentage."""
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _xml(archive, "xl/styles.xml")
    # A quoted or escaped % is a literal character: it does not scale the number.
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
    }
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return [n for n, style in enumerate(cell_styles) if style.get("numFmtId") in formats]


def _with_references(xml: str) -> str:
    """Return a sheet in which every cell states its position, like r="B3".

    A row or a cell that does not is the one after the last. Some report generators rely on that.
    """
    if not _CELL_WITHOUT_REFERENCE.search(xml):
        return xml
    row = column = 0

    def placed(tag: re.Match[str]) -> str:
        nonlocal row, column
        attributes = re.sub(r"\s+", " ", tag[3]).replace("'", '"')
        stated = re.search(r' r="([A-Z]*)(\d+)"', attributes)
        if tag[2] == "row":
            row, column = int(stated[2]) if stated else row + 1, 0
            return tag[0]
        column = _column_number(stated[1]) if stated else column + 1
        reference = "" if stated else f' r="{_column_letters(column)}{row}"'
        return f"<{tag[1]}{reference}{attributes}>"

    return _ROW_OR_CELL.sub(placed, xml)


def _stored_cells(xml: str) -> pl.DataFrame | None:
    """Return each cell's style, type and error, which fastexcel does not report.

    `row` and `column` count as in fastexcel's frame: from the sheet's first row and its first
    filled column. Return None if no cell is filled.
    """
    cell = pl.col("cell")
    value = cell.str.extract(r"<(?:\w+:)?v>([^<]+)<")
    is_text = cell.str.contains(r' t="(?:str|inlineStr)"')
    cells = (
        pl.Series("cell", [xml]).str.extract_all(_FILLED_CELL).explode().drop_nulls().to_frame()
    ).select(
        letters=cell.str.extract(r'^[^>]* r="([A-Z]+)'),
        row=cell.str.extract(r'^[^>]* r="[A-Z]+(\d+)').cast(pl.Int64) - 1,
        style=cell.str.extract(r'^[^>]* s="(\d+)').cast(pl.Int64),
        is_number=~cell.str.contains(r'^[^>]* t="[^n]'),
        has_value=value.is_not_null() | is_text,
        error=pl.when(cell.str.contains(r'^[^>]* t="e"'))
        .then(value)
        .when(value.is_null() & ~is_text & cell.str.contains(r"<(?:\w+:)?f[ >]"))
        .then(pl.lit("#UNCALCULATED")),
    )
    if not cells["has_value"].any() and "v>" not in xml and "is>" not in xml:
        return None
    cells = cells.drop_nulls("letters")
    numbers = {letters: _column_number(letters) for letters in cells["letters"].unique()}
    column = pl.col("letters").replace_strict(numbers, return_dtype=pl.Int64)
    cells = cells.with_columns(column=column - column.filter("has_value").min())
    width, height = cells.select(pl.max("column", "row").fill_null(0) + 1).row(0)
    check_size(width, COLUMNS)
    check_size(width * height, SHEET_CELLS)
    return cells


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("@")) * 26**n for n, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + chr(ord("A") + last)


def _as_shown(
    text: pl.Series, number: pl.Series, stored: pl.DataFrame, percent_styles: list[int]
) -> pl.Series:
    """Return a column's cells as the sheet shows them.

    The number 0.0425 in a percent format becomes 4.25%, and an error becomes its text instead of an
    empty cell.
    """
    cells = text.to_frame("text").with_columns(row=pl.int_range(pl.len()))
    cells = cells.join(stored.unique("row"), on="row", how="left", maintain_order="left")
    is_number = pl.col("is_number") & pl.col("text").cast(pl.Float64, strict=False).is_not_null()
    percent = (number * 100).round(12).cast(pl.String) + f"%{STORED_NUMBER}"
    shown = (
        pl.when(is_number & pl.col("style").is_in(percent_styles))
        .then(percent)
        .when(is_number)
        .then(stored_numbers(number))
    )
    return cells.select(pl.coalesce("error", shown, "text")).to_series()
