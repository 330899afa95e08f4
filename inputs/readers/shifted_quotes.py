"""Find the rows of a file whose quotes do not stand below their own titles."""

import polars as pl

from ...schemas.messages.message import Message
from ..file_contents import FileRefused
from ..formats.delimited import count_fields
from ..formats.grid import Grid, rows_of
from ..layouts.labels import is_bare, label_within
from ..layouts.layout import Layout


def refuse_second_header(
    grid: Grid, layout: Layout, good: pl.DataFrame, rejected: pl.DataFrame
) -> None:
    """Refuse a wide file in which a later row gives the columns other tenors."""
    if rejected.is_empty() or good.is_empty():
        return
    undated = rejected.filter(pl.col("as_of").is_null())["line"]
    line, first = pl.col("line"), good["line"][0]
    between = grid.cells.filter(
        line.is_in(undated.implode()), line > first, line < good["line"][-1]
    )
    header = layout.header.cells
    for row in rows_of(between):
        # A bare number is a tenor only in a row that begins like the header.
        is_header = row.cells[layout.date] == header[layout.date] != ""
        above, here = (
            [label_within(cell) or (is_header and is_bare(cell) and cell) for cell in cells]
            for cells in (header, row.cells)
        )
        if any(one and other and one != other for one, other in zip(above, here, strict=False)):
            raise FileRefused(Message("second_header_has_other_tenors", line=row.line), row.line)


def warn_of_short_rows(grid: Grid, lines: pl.Series, width: int) -> None:
    """Warn of rows with too few fields, as a missing one shifts quotes to other tenors."""
    if grid.separator is None:
        return
    fields = count_fields(grid.text.split(b"\n"), grid.separator).gather(lines - 1)
    short = lines.filter((fields > 1) & (fields < width))
    if len(short):
        message = Message("quote_rows_too_short", count=len(short), line=short[0])
        grid.notes.warn("assumption", message)


def warn_of_split_decimals(
    grid: Grid, data: pl.DataFrame, places: list[int], header: list[str]
) -> None:
    """Warn if decimal commas without quotes seem to spill into the column after the quotes.

    They do if each row that has a number there also has two whole numbers side by side.
    """
    after = max(places) + 1
    if grid.separator != "," or after >= len(header) or not header[after]:
        return
    spilled = data.filter(pl.col(str(after)).str.contains(r"^-?\d+(?:\.\d+)?%?$"))
    fields = pl.concat_str(map(str, [*sorted(places), after]), separator=",", ignore_nulls=True)
    pairs = spilled.select(fields.str.extract(r"(?:^|,) ?(-?\d{1,3},\d+%?)(?:,|$)")).to_series()
    # A column that always holds a number, beside rates with decimal points, is a real one.
    is_real = len(spilled) == len(data) and data.select(fields.str.contains(r"\.").any()).item()
    if len(pairs) and not (pairs.has_nulls() or is_real):
        line, name = spilled["line"][0], header[after]
        message = Message("decimal_comma_may_split_quotes", line=line, cells=pairs[0], column=name)
        grid.notes.warn("assumption", message)
