"""The report's tables as an Excel workbook, one on each sheet, with typed numbers and dates."""

from io import BytesIO
from typing import NamedTuple

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from .files import rows_file_name
from .headlines import headlines
from .language import entry, say, short_date
from .measure_names import glossary
from .reported_run import ReportedRun
from .table import Column, Kind, Table, Tables

MAX_SHEET_ROWS = 20_000
"""XlsxWriter takes seconds for so many rows, and minutes for a million."""

_TRANSLATED_KINDS = ("status", "check", "model", "word", "prose")
"""The kinds of column whose cells are translated.

In English the first three keep their spelling from the views, so that users can filter on it.
"""
_NUMBER_FORMATS: dict[Kind, str] = {
    "id": "0",
    "count": "#,##0",
    "amount": "#,##0",
    "change": "+#,##0;-#,##0;0",
    "figure": "#,##0.00",
    "number": "#,##0.00",
    "pct": "#,##0.00",
    "pct_change": "+#,##0.00;-#,##0.00;0.00",
    "p": "0.000",
}


class WorkbookFiles(NamedTuple):
    """The contents of a workbook, and of the files that it points to."""

    xlsx: bytes
    parquet: dict[str, bytes]
    """Each table that is too long for a sheet, by the name of its file."""


def workbook_files(night: ReportedRun, tables: Tables) -> WorkbookFiles:
    """Return the workbook, and a Parquet file for each table of more than `MAX_SHEET_ROWS` rows."""
    content, parquet, notes = BytesIO(), dict[str, bytes](), dict[str, str]()
    # In constant memory, each sheet must be written row by row, and holds its own texts.
    with Workbook(content, {"constant_memory": True}) as workbook:
        summary = workbook.add_worksheet(say("workbook.summary"))
        for name, table in tables.items():
            if not table:
                continue
            rows, remarks = _recent_rows(table, night) if table.is_history else (table.rows, [])
            rows, sheet = rows.select(*table.columns), workbook.add_worksheet(table.title)
            if len(rows) > MAX_SHEET_ROWS:
                file = rows_file_name(night.as_of, night.run["run_id"], name)
                parquet[file] = _as_parquet(rows)
                remarks = [say("workbook.in_file", count=len(rows), most=MAX_SHEET_ROWS, file=file)]
                sheet.set_column(0, 0, 110)
                sheet.write_string(0, 0, remarks[0], workbook.add_format({"text_wrap": True}))
            else:
                rows = _translate_cells(rows, table, night.language)
                _write_headings(workbook, sheet, table, rows, night.currency)
                _write_rows(workbook, sheet, table, rows)
            notes[table.title] = " ".join([table.note, *remarks])
        _write_summary(workbook, summary, night, tables, notes)
    return WorkbookFiles(content.getvalue(), parquet)


def _recent_rows(history: Table, night: ReportedRun) -> tuple[pl.DataFrame, list[str]]:
    """Return the latest rows of a history, and a sentence for each cut that was made."""
    rows, remarks = history.rows, []
    if rows["as_of"][0] < night.recent_from:
        rows = rows.filter(pl.col("as_of") >= night.recent_from)
        remarks.append(say("workbook.starts_on", date=short_date(night.recent_from)))
    if len(rows) > MAX_SHEET_ROWS:
        remarks.append(say("workbook.holds", some=MAX_SHEET_ROWS, count=len(rows)))
    return rows.tail(MAX_SHEET_ROWS), remarks


def _as_parquet(rows: pl.DataFrame) -> bytes:
    content = BytesIO()
    rows.write_parquet(content, compression_level=1)
    return content.getvalue()


def _translate_cells(rows: pl.DataFrame, table: Table, language: str) -> pl.DataFrame:
    """Replace internal names and stored texts with the wording of the report's language."""
    return rows.with_columns(
        pl.col(key).replace({text: column.show(text) for text in rows[key].drop_nulls().unique()})
        for key, column in table.columns.items()
        if rows[key].dtype == pl.String
        and column.kind in _TRANSLATED_KINDS[3 * (language == "en") :]
    )


def _write_headings(
    workbook: Workbook, sheet: Worksheet, table: Table, rows: pl.DataFrame, currency: str
) -> None:
    """Write the frozen first row with its filter, and make each column wide enough."""
    for column_index, (key, column) in enumerate(table.columns.items()):
        heading = _heading(column, currency)
        style = {"bold": True, "bottom": 1, "bg_color": "#EEF1F5", "align": _alignment(column)}
        sheet.write_string(0, column_index, heading, workbook.add_format(style))
        width = 14
        if _number_format(column) == "@":
            lengths = rows[key].cast(pl.String).str.len_chars().drop_nulls()
            width = min(max(lengths.unique(), default=0), 90)
        sheet.set_column(column_index, column_index, max(width + 2, len(heading) + 4))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)


def _write_rows(workbook: Workbook, sheet: Worksheet, table: Table, rows: pl.DataFrame) -> None:
    """Write the cells below the headings. Text never becomes a formula or a link."""
    styles = [
        workbook.add_format({"num_format": _number_format(column), "align": _alignment(column)})
        for column in table.columns.values()
    ]
    floats = pl.col(pl.Float32, pl.Float64)
    rows = rows.with_columns(pl.when(floats.is_finite()).then(floats))
    for line, cells in enumerate(rows.iter_rows(), start=1):
        for column_index, value in enumerate(cells):
            if value in (None, ""):
                continue
            if isinstance(value, str):
                sheet.write_string(line, column_index, value)
            else:
                sheet.write(line, column_index, value, styles[column_index])


def _number_format(column: Column) -> str:
    """Return Excel's format code for a column, which is "@" for text."""
    if column.kind == "date":
        return entry("format.excel_date")
    return _NUMBER_FORMATS.get(column.kind, "@")


def _alignment(column: Column) -> str:
    return "right" if column.is_numeric else "left"


def _heading(column: Column, currency: str) -> str:
    unit = {"amount": currency, "change": currency, "pct": "%", "pct_change": "%"}.get(column.kind)
    return f"{column.heading} ({unit})" if unit else column.heading


def _write_summary(
    workbook: Workbook, sheet: Worksheet, night: ReportedRun, tables: Tables, notes: dict[str, str]
) -> None:
    """Write the first sheet: the run, the three headlines, the glossary and each sheet's note."""
    bold = workbook.add_format({"bold": True, "valign": "top"})
    wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})
    answers = {
        headline.topic: "\n".join([headline.answer, *headline.details])
        for headline in headlines(night, tables)
    }
    run = say("workbook.run", run=str(night.run["run_id"]), version=night.run["version"])
    blocks = (
        {
            say("workbook.title"): night.title,
            say("workbook.amounts_in"): night.currency,
            say("workbook.made_by"): run,
        },
        answers,
        glossary(night),
        notes,
    )
    date_style = workbook.add_format({"num_format": entry("format.excel_date"), "align": "left"})
    sheet.write_string(0, 0, say("page.report"), bold)
    sheet.write(0, 1, night.as_of, date_style)
    line = 1
    for block in blocks:
        for label, text in block.items():
            sheet.write_string(line, 0, label, bold)
            if text:
                sheet.write_string(line, 1, text, wrapped)
            line += 1
        line += 1
    sheet.set_column(0, 0, 28)
    sheet.set_column(1, 1, 110)
