"""Converts columns of text to a schema's types, detecting their format from the whole file."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandera.polars as pa
import polars as pl

from ...schemas.columns import Cells, cells_of, content, dtype_of
from ...schemas.messages.message import Message
from ...schemas.tenors import MAX_YEARS, read_tenor
from ...schemas.text import map_distinct, only_where, replaced, stored_numbers
from ...schemas.validation import Rejections
from ..cells.dates import Dates, date_order_detector, months_as_dates
from ..cells.format_detection import Evidence
from ..cells.numbers import Numbers
from ..file_settings import Spelling
from ..formats.grid import Grid
from .file_columns import FileColumns

# Matches the quotes that some exports put around an id, and the ="007" that keeps leading zeros in
# a spreadsheet.
_WRAPPED = r"""^(?:'(.+)'|=?"(.+)"|'(\d+))$"""
_SPREADSHEET_ERROR = r"^#(?:N/A|NV|UNCALCULATED|[A-Z/0]+[!?])$"


def _is_already_typed(actual: pl.DataType, wanted: pl.DataType) -> bool:
    return actual.is_numeric() if wanted == pl.Float64 else actual == wanted == pl.Date


def as_text(values: pl.Series) -> pl.Series:
    """Return computed values as text that parses back to the same values."""
    return stored_numbers(values) if values.dtype.is_float() else values.cast(pl.String)


def unwrapped(text: pl.Series) -> pl.Series:
    """Return text without the quotes that exports put around an id, as in '007' and ="007"."""
    is_wrapped = text.str.contains("""^['"=]""").any()
    return text.str.replace(_WRAPPED, "${1}${2}${3}") if is_wrapped else text


@dataclass(frozen=True)
class ColumnParser:
    """Parses the columns of one file, and rejects the cells that cannot be parsed."""

    grid: Grid
    reading: Spelling
    lines: pl.Series
    rejections: Rejections
    # The order of day and month that the file's publisher is known to use.
    published_order: str | None = None
    # All of the file's columns. Their format decides where the parsed columns are ambiguous.
    others: FileColumns | None = None

    def read(self, cells: dict[str, pl.Series], schema: pa.DataFrameSchema) -> pl.DataFrame:
        """Return the column `line`, and a typed column for each of `cells`.

        Computed columns may be numbers or dates already.
        """
        ready = {
            name: cells[name].cast(dtype_of(column))
            for name, column in schema.columns.items()
            if name in cells and _is_already_typed(cells[name].dtype, dtype_of(column))
        }
        cells = {name: as_text(values) for name, values in cells.items() if name not in ready}

        def of_type(*dtypes: type[pl.DataType]) -> dict[str, tuple[pl.Series, Cells]]:
            return {
                name: (cells[name], cells_of(column))
                for name, column in schema.columns.items()
                if name in cells and dtype_of(column) in dtypes
            }

        typed = self._dates(of_type(pl.Date), ready) | self._numbers(of_type(pl.Float64))
        for name, (text, form) in of_type(pl.String, pl.Int64).items():
            typed[name] = self._words(name, text, form, schema.columns[name])
            if text.str.starts_with("#").any():
                is_error = text.str.contains(_SPREADSHEET_ERROR) & typed[name].is_not_null()
                self.rejections.add_for_column(is_error, name, Message("cell_is_spreadsheet_error"))
        return pl.DataFrame({"line": self.lines, **typed})

    def _evidence_of_other_columns(self, for_dates: bool) -> Iterable[Evidence]:
        return self.others.evidence(for_dates) if self.others else ()

    def _reject_unread(self, name: str, text: pl.Series, values: pl.Series, detail: str) -> None:
        """Reject the rows in which a cell has text but no parsed value."""
        if values.null_count() > text.null_count():
            self.rejections.add_for_column(text.is_not_null() & values.is_null(), name, detail)

    def _words(self, name: str, text: pl.Series, form: Cells, column: pa.Column) -> pl.Series:
        """Return a column of text or integers, without wrapping quotes or in canonical spelling."""
        if form.spell is None:
            return unwrapped(content(text, column))
        distinct, spell = text.drop_nulls().unique(), form.spell
        tidied = content(distinct, column).str.normalize("NFC")
        spelt = map_distinct(tidied, spell).cast(dtype_of(column), strict=False)
        values = replaced(text, distinct, spelt)
        if spelt.null_count() > tidied.null_count():
            detail = Message("cell_unreadable", expected=form.expected)
            self._reject_unread(name, replaced(text, distinct, tidied), values, detail)
        return values

    def _dates(
        self, columns: dict[str, tuple[pl.Series, Cells]], ready: dict[str, pl.Series]
    ) -> dict[str, pl.Series]:
        """Parse the date columns, and return them with their tenor columns and those in `ready`."""
        configured = None if self.published_order else self.reading.date_order
        detector = date_order_detector(configured, self.published_order)
        dates = {}
        for name, (text, form) in columns.items():
            text = months_as_dates(text) if form.may_be_month else form.with_never_as_date(text)
            dates[name] = Dates.of(text, self.lines, configured != "month_first")
        typed = dict(ready)
        orders = set()
        for name, column in dates.items():
            form = columns[name][1]
            order = detector.detect(
                column.evidence,
                (other.evidence for other in dates.values()),
                self._evidence_of_other_columns(True),
            )
            first_year = form.first_year
            if form.years_back is not None and "as_of" in typed and typed["as_of"].count():
                usual_year = typed["as_of"].drop_nulls().dt.year().mode().sort()[-1]
                first_year = usual_year - form.years_back
            typed[name] = read = column.read(order, first_year)
            detail = Message("date_unreadable")
            if column.needs_order:
                orders.add(order.replace("_", " "))
                detail = (
                    Message("column_has_day_first", detail=detail)
                    if order == "day_first"
                    else Message("column_has_month_first", detail=detail)
                )
            if form.otherwise:
                unread = only_where(read.is_null(), column.text)
                typed[form.otherwise] = tenors = map_distinct(unread, read_tenor)
                detail = Message("date_or_tenor_unreadable", detail=detail, years=MAX_YEARS)
                self._reject_unread(name, unread, tenors, detail)
            else:
                self._reject_unread(name, column.text, read, detail)
        if dates:
            self.grid.notes.how["date order"] = ", ".join(sorted(orders)) or "unambiguous"
        return typed

    def _numbers(self, columns: dict[str, tuple[pl.Series, Cells]]) -> dict[str, pl.Series]:
        """Parse the number columns, and return them with the flags for cells that say `par`."""
        typed: dict[str, pl.Series] = {}
        numbers = {}
        for name, (text, form) in columns.items():
            if form.otherwise:
                is_par = text.str.contains(r"(?i)^\s*par\s*$").fill_null(False)
                typed[form.otherwise], text = is_par, only_where(~is_par, text)
            numbers[name] = Numbers.of(text, self.lines, form.unit, form.is_small)
        marks = set()
        for name, column in numbers.items():
            detector = column.detector(self.reading.decimal_separator, self.grid.separator)
            mark = detector.detect(
                column.evidence,
                (other.evidence for other in numbers.values()),
                self._evidence_of_other_columns(False),
            )
            marks.add(mark)
            typed[name] = column.readings[mark]
            detail = Message("number_unreadable", expected=columns[name][1].expected, mark=mark)
            self._reject_unread(name, column.text, typed[name], detail)
        self.grid.notes.how["decimal"] = " and ".join(
            name for mark, name in {".": "point", ",": "comma"}.items() if mark in marks
        )
        return typed
