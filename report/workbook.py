"""The report's tables as a workbook: one sheet each, with unrounded numbers and true dates."""

from io import BytesIO
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from .contents.positions import SHEET_ROWS
from .headlines import headlines
from .language import entry, say, short_date
from .measure_names import glossary
from .reported_run import Night
from .table import Column, Kind, Table, Tables

_MOST_HISTORY_ROWS = 20_000
_WORDED = ("status", "word", "prose")
"""In English a status stays as the views have it, for those who filter on it."""
_NUMBER_FORMATS: dict[Kind, str] = {
    "count": "#,##0",
    "amount": "#,##0",
    "change": "+#,##0;-#,##0;0",
    "figure": "#,##0.00",
    "number": "#,##0.00",
    "pct": "#,##0.00",
    "p": "0.000",
}


def workbook_draft(night: Night, tables: Tables) -> tuple[bytes, dict[int, pl.DataFrame]]:
    """The workbook without its rows, and those by the number of their sheet."""
    content, rows, notes = BytesIO(), dict[int, pl.DataFrame](), {}
    # In constant memory, each sheet must be written row by row, and holds its own texts.
    with Workbook(content, {"constant_memory": True}) as workbook:
        summary = workbook.add_worksheet(say("workbook.summary"))
        for number, table in enumerate(filter(None, tables.values()), 2):
            rows[number], notes[table.title] = _shown(table, night)
            _add_sheet(workbook, table, rows[number], night.currency)
        _summarise(workbook, summary, night, tables, notes)
    return content.getvalue(), rows


def _shown(table: Table, night: Night) -> tuple[pl.DataFrame, str]:
    """The sheet's rows, and what there is to say about it."""
    rows, note = table.rows, table.note
    if table.is_history and rows["as_of"][0] < night.recent_from:
        rows = rows.filter(pl.col("as_of") >= night.recent_from)
        note += " " + say("workbook.starts_on", date=short_date(night.recent_from))
    count = len(rows) + table.left_out
    rows = rows.tail(_MOST_HISTORY_ROWS) if table.is_history else rows.head(SHEET_ROWS)
    if len(rows) < count:
        note += " " + say("workbook.holds", some=len(rows), count=count)
    worded = (
        pl.col(key).replace({text: column.show(text) for text in rows[key].drop_nulls().unique()})
        for key, column in table.columns.items()
        if rows[key].dtype == pl.String and column.kind in _WORDED[night.language == "en" :]
    )
    return rows.select(*table.columns).with_columns(worded), note


def _add_sheet(workbook: Workbook, table: Table, rows: pl.DataFrame, currency: str) -> None:
    """Its headings, and one empty row in the styles of its cells."""
    sheet, styles = workbook.add_worksheet(table.title), []
    formats = _NUMBER_FORMATS | {"date": entry("format.excel_date")}
    for place, (key, column) in enumerate(table.columns.items()):
        heading, side = _heading(column, currency), "right" if column.is_numeric else "left"
        style = {"bold": True, "bottom": 1, "bg_color": "#EEF1F5", "align": side}
        sheet.write_string(0, place, heading, workbook.add_format(style))
        styles.append({"num_format": formats.get(column.kind, "@"), "align": side})
        lengths = rows[key].head(_MOST_HISTORY_ROWS).cast(pl.String).str.len_chars().drop_nulls()
        width = 14 if column.kind in formats else min(max(lengths.unique(), default=0), 90)
        sheet.set_column(place, place, max(width + 2, len(heading) + 4))
    for place, style in enumerate(styles):
        sheet.write_blank(1, place, None, workbook.add_format(style))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(table.columns) - 1)


def _heading(column: Column, currency: str) -> str:
    unit = {"amount": currency, "change": currency, "pct": "%"}.get(column.kind)
    return f"{column.heading} ({unit})" if unit else column.heading


def _write_text(sheet: Worksheet, line: int, place: int, text: str | None, *style: Any) -> None:
    """Never as a formula or a link."""
    if text and text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as XML.
        sheet.write_rich_string(line, place, text[0], text[1], text[2:], *style)
    elif text:
        sheet.write_string(line, place, text, *style)


def _summarise(
    workbook: Workbook, sheet: Worksheet, night: Night, tables: Tables, notes: dict[str, str]
) -> None:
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
            _write_text(sheet, line, 1, text, wrapped)
            line += 1
        line += 1
    sheet.set_column(0, 0, 28)
    sheet.set_column(1, 1, 110)
