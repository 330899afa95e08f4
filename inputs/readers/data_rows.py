"""Extracts the data rows below a header, and skips empty rows, totals and footers."""

import re

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import BLANKS, trimmed
from ..file_contents import FileRefused
from ..formats.delimited import count_fields
from ..formats.grid import Grid, Row, rows_of

TOO_MANY_FIELDS = Message("row_has_too_many_fields")

_REMARK = (
    r"(?i)^\s*(?:#(?:\s|$)|\*|[-=_]{3}|©|(?:(?:grand |sub-?)?totals?|sum|(?:zwischen|gesamt)?summe"
    r"|(?:ins)?gesamt|average|mean|mittelwert|durchschnitt|count|anzahl|sources?|quelle|notes?"
    r"|hinweis|anmerkung|bemerkung|stand|generated|exported|created|printed|erstellt|page|seite"
    r"|end|ende|eof)(?:[\s:]|$))"
)
_PROSE = re.compile(
    r"(?is)\(?\d+\)? (?:rows?|records?|zeilen)\b.*|(?!\w+\.? \d\d?,? \d{4}$)\D\S*\s+\S.*"
)
# Only units that do not scale a number are skipped. A row with "bp" or "millions" is rejected.
_UNIT = re.compile(
    r"[(\[]?(?:in )?(?:(?:%|(?i:percent|prozent))(?: p\.a\.)?|[€$£¥]|EUR|USD|GBP|CHF|JPY|days|-"
    r"|(?i:[dmytj]{2,4}(?:[-./][dmytj]{2,4}){2}))[)\]]?"
)
_NUMERIC = re.compile(r"[-+(]?[\d.,/ -]*\d[%)]?")
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}.*")
_FOOTER_ROWS = 30


def read_data_rows(grid: Grid, header: Row, keys: list[int], after_line: int = 0) -> pl.DataFrame:
    """Return the grid's data rows. The column `surplus` holds any field beyond the header's.

    `keys` are the columns that a data row fills and that a total or a footer leaves empty.
    """
    _check_title(grid, header)
    cells = grid.cells.filter(pl.col("line") > max(header.line, after_line))
    lead = cells.select(pl.coalesce(pl.exclude("line")).str.strip_chars(BLANKS)).to_series()
    repeats_header = lead == next(filter(None, header.cells))
    odd = cells.filter(
        lead.is_not_null() & ((lead == "") | repeats_header | lead.str.contains(_REMARK))
    )
    odd_rows = rows_of(odd)
    empty = [row.line for row in odd_rows if not any(row.cells)]
    skipped = [row for row in odd_rows if row.cells == header.cells or _is_remark(row, keys)]
    dropped = empty + [row.line for row in skipped]
    if dropped or lead.has_nulls():
        cells = cells.filter(lead.is_not_null() & ~pl.col("line").is_in(dropped))
    for row in rows_of(cells.head(0 if grid.lines_left_out else 1)):
        if all(map(_UNIT.fullmatch, filter(None, row.cells))):
            skipped.append(row)
            cells = cells.slice(1)
    for row in reversed(rows_of(cells.tail(0 if grid.goes_on else _FOOTER_ROWS))):
        if not _is_prose(row, keys):
            break
        skipped.append(row)
        cells = cells.head(-1)
    if cells.is_empty():
        raise FileRefused(Message("header_without_rows"), header.line)

    if header.line:
        grid.notes.how["header line"] = str(header.line)
    if skipped:
        shown = [f"line {line} ({next(filter(None, row))[:40]})" for line, row in sorted(skipped)]
        more = f" and {len(shown) - 10} more" if len(shown) > 10 else ""
        grid.notes.how["skipped"] = ", ".join(shown[:10]) + more
    width = max((n for n, name in enumerate(header.cells, 1) if name), default=1)
    _check_end(grid, cells, width)
    # In a spreadsheet, a note beside the table does not shift any cell, so it is harmless.
    beyond = [trimmed(column) for column in cells[:, width + 1 :]] if grid.separator else []
    return cells.with_columns(surplus=pl.coalesce(*beyond, pl.lit(None, pl.String)))


def _check_title(grid: Grid, header: Row) -> None:
    """Refuse a file that has a data row above its header."""
    enough = max(3, sum(map(bool, header.cells)) * 0.6)
    for line, cells in (row for row in grid.head if row.line < header.line):
        is_full = sum(map(bool, cells)) >= enough
        if is_full and any(map(_DATE.fullmatch, cells)) and sum(map(_is_numeric, cells)) > 1:
            raise FileRefused(Message("data_row_above_header", line=header.line), line)


def _is_numeric(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMERIC.fullmatch(cell))


def _is_remark(row: Row, keys: list[int]) -> bool:
    """Return whether a row is a total, a comment or a source note rather than data."""
    lead = next((n for n, cell in enumerate(row.cells) if cell), None)
    if lead is None or not re.match(_REMARK, row.cells[lead]):
        return False
    return not any(row.cells[key] for key in keys if key != lead)


def _is_prose(row: Row, keys: list[int]) -> bool:
    """Return whether a row is free text, perhaps split at commas, with no cell that is a number."""
    lead, *rest = (n for n, cell in enumerate(row.cells) if cell)
    if len(rest) > 2 or any(n in keys or _is_numeric(row.cells[n]) for n in rest):
        return False
    return bool(_PROSE.fullmatch(row.cells[lead]))


def _check_end(grid: Grid, cells: pl.DataFrame, width: int) -> None:
    """Refuse a file that was cut off: its last line has too few fields and no line break.

    If only the last field is shorter than in all other rows, warn instead.
    """
    (last,) = rows_of(cells.tail(1))
    last_line = grid.text[grid.text.rfind(b"\n") + 1 :]
    if not (grid.separator and last_line):
        return
    if last.line != grid.lines_left_out + grid.text.count(b"\n") + 1:
        return
    fields = count_fields([last_line], grid.separator).item()
    if fields < width:
        raise FileRefused(Message("last_line_cut_off", fields=fields, width=width), last.line)
    lengths = trimmed(cells[str(width - 1)]).str.len_chars().fill_null(0)
    if len(lengths) > 2 and (lengths.head(-1) > lengths[-1]).all():
        grid.notes.warn(
            "unterminated",
            Message("last_line_may_be_cut_off", line=last.line, cell=last.cells[width - 1]),
        )
