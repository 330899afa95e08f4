"""Write the result of a query to a CSV, Parquet or xlsx file, whatever the types of its columns."""

import io
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyRelation
from duckdb.sqltypes import DuckDBPyType

from ..schemas.errors import ZinsriskError
from ..warehouse.store.durable_files import replacing
from .output import write_csv

_INTEGERS = ("tinyint", "smallint", "integer", "bigint")
_CELL_TYPES = {
    *_INTEGERS,
    *(f"u{name}" for name in _INTEGERS),
    *("hugeint", "float", "double", "decimal", "boolean", "varchar", "enum", "date", "time"),
    *("timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns", "timestamp with time zone"),
}
"""The DuckDB types that both a sheet and a Parquet file can hold."""
_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_MAX_EXACT_INTEGER = 10**15
"""Integers from this size on are written as text, because a spreadsheet keeps only 15 digits."""
_FIRST_YEAR = 1901
"""Earlier dates are written as text: Excel has none before 1900, and takes 1900 for a leap year."""
_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}


def export(result: DuckDBPyRelation, target: Path) -> None:
    """Write the rows in the format of the target's ending. A failure leaves the target as it is."""
    with replacing(target) as draft:
        if target.suffix.lower() == ".csv":
            with draft.open("w", encoding="utf-8", newline="") as file:
                write_csv(file, result.columns, result.fetchall())
        elif target.suffix.lower() == ".parquet":
            with draft.open("wb") as file:  # polars takes no path that is not UTF-8.
                _others_as_text(result, _fits_parquet).pl().write_parquet(file)
        else:
            draft.write_bytes(_workbook(result))


def _others_as_text(
    result: DuckDBPyRelation, fits: Callable[[DuckDBPyType], bool]
) -> DuckDBPyRelation:
    """Cast each column whose type does not fit to text, as DuckDB prints it."""
    if all(map(fits, result.types)):
        return result
    names = (name.replace('"', '""') for name in result.columns)
    columns = (  # By position, as two columns may have one name.
        f'#{number}{"" if fits(kind) else "::VARCHAR"} AS "{name}"'
        for number, (name, kind) in enumerate(zip(names, result.types, strict=True), start=1)
    )
    return result.project(", ".join(columns))


def _fits_parquet(kind: DuckDBPyType) -> bool:
    if kind.id in ("list", "array", "struct", "map", "tuple"):
        parts = [part for _, part in kind.children if isinstance(part, DuckDBPyType)]
        return bool(parts) and all(map(_fits_parquet, parts))
    return kind.id in _CELL_TYPES or kind.id == "blob"


def _workbook(result: DuckDBPyRelation) -> bytes:
    """Return an xlsx file with one sheet, or raise if a sheet cannot hold all of the result."""
    from xlsxwriter import Workbook

    result = _others_as_text(result, lambda kind: kind.id in _CELL_TYPES)
    rows = result.limit(_MAX_ROWS + 1).fetchall()
    if len(rows) > _MAX_ROWS:
        raise _too_large(f"more than {_MAX_ROWS:,} rows")
    if len(result.columns) > _MAX_COLUMNS:
        raise _too_large(f"more than {_MAX_COLUMNS:,} columns")
    content = io.BytesIO()
    workbook = Workbook(content, {"nan_inf_to_errors": True, "remove_timezone": True})
    sheet, bold = workbook.add_worksheet(), workbook.add_format({"bold": True})
    formats = {kind: workbook.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
    for column, name in enumerate(result.columns):
        sheet.write_string(0, column, name, bold)
        for row, cells in enumerate(rows, start=1):
            if isinstance(value := _cell(cells[column]), str):
                if len(value) > _MAX_CHARACTERS:
                    raise _too_large(f"the {len(value):,} characters in row {row:,} of {name}")
                sheet.write_string(row, column, value)  # Never as a formula or a link.
            else:
                sheet.write(row, column, value, formats.get(type(value)))
    sheet.autofilter(0, 0, len(rows), len(result.columns) - 1)
    sheet.autofit()
    workbook.close()
    return content.getvalue()


def _cell(value: Any) -> Any:
    """Return a value for a cell, as text if a spreadsheet could not hold it exactly."""
    if isinstance(value, date) and value.year < _FIRST_YEAR:
        return str(value)
    if isinstance(value, int) and abs(value) >= _MAX_EXACT_INTEGER:
        return str(value)
    return float(value) if isinstance(value, Decimal) else value


def _too_large(what: str) -> ZinsriskError:
    return ZinsriskError(f"{what} do not fit on a sheet; use .csv or .parquet")
