"""Print rows as a table, CSV or JSON. Text from users' files is never interpreted as markup."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TextIO

from ..report import amounts
from .options import FormatName

if TYPE_CHECKING:
    import polars as pl

Row = Sequence[Any]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def print_rows(columns: Sequence[str], rows: Iterable[Row], format_name: FormatName) -> None:
    """Print rows on standard output in the given format."""
    if format_name == "csv":
        write_csv(sys.stdout, columns, rows)
    elif format_name == "json":
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print_table(columns, list(rows))


def print_frame(rows: "pl.DataFrame", format_name: FormatName = "table") -> None:
    """Print a frame on standard output in the given format."""
    print_rows(rows.columns, rows.iter_rows(), format_name)


def print_json(content: Any) -> None:
    """Print JSON on standard output, with null for numbers that are not finite."""
    print(json.dumps(_plain(content), indent=1, default=str, ensure_ascii=False))


def write_csv(target: TextIO, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Write rows as CSV, in which a spreadsheet will not take any text for a formula."""
    writer = csv.writer(target, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def print_table(columns: Sequence[str], rows: Sequence[Row]) -> None:
    """Print rows in aligned columns. Nothing is truncated, whatever the terminal's width."""
    printed = []
    for number, name in enumerate(columns):
        values = [row[number] for row in rows]
        is_number = any(_is_number(value) or isinstance(value, Amount) for value in values)
        cells = [name, "", *_cells(values)]
        width = max(map(len, cells))
        cells[1] = "-" * width
        printed.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in cells])
    for line in zip(*printed, strict=True):
        print("  ".join(line).rstrip())


class Amount(str):
    """A number that is already formatted as text, and that a table aligns to the right."""


def short_amount(value: float | None) -> Amount:
    """Return an amount with three significant digits, or a dash for None."""
    return Amount("-" if value is None else amounts.short_amount(value))


def one_line(text: str) -> str:
    """Replace line breaks and other control characters with spaces."""
    return _CONTROL.sub(" ", text)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _cells(values: list[Any]) -> list[str]:
    """Format the values of one column.

    Floats get the decimals that show six significant digits of the largest. A small value gets more
    decimals if it needs them for four significant digits.
    """
    sizes = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    shared = _decimals(sizes, 6)

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return one_line(_text(value))
        needed = _decimals([abs(value)], 4) if math.isfinite(value) else 0
        return f"{value:z,.{max(shared, needed)}f}"

    return list(map(cell, values))


def _decimals(sizes: list[float], digits: int) -> int:
    """Return the number of decimals, at most 8, that shows `digits` digits of the largest size.

    Trailing decimals that would be zero for all sizes are not counted.
    """
    largest = max(sizes, default=0) or 1
    decimals = min(max(digits - 1 - math.floor(math.log10(largest)), 0), 8)
    while decimals and all(round(size, decimals - 1) == round(size, decimals) for size in sizes):
        decimals -= 1
    return decimals


def _text(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _csv_cell(value: Any) -> str:
    """Return a cell's text, after an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else _text(value)


def _plain(value: Any) -> Any:
    """Convert a value to types that JSON can hold, with None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
