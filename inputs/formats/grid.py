"""The cells of a file or sheet as text, before anything is known about their meaning."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl

from ...schemas.text import BLANKS
from ..file_contents import Notes

HEAD_ROWS = 200


class Row(NamedTuple):
    """The trimmed cells of one line; an empty cell is ""."""

    line: int
    cells: list[str]


def rows_of(cells: pl.DataFrame) -> list[Row]:
    """Return the rows of a frame as trimmed text. Its first column is the line number."""
    return [
        Row(line, [(cell or "").strip(BLANKS) for cell in row]) for line, *row in cells.iter_rows()
    ]


@dataclass(frozen=True)
class Grid:
    """The cells of a file or a sheet as text.

    `cells` has the column `line`, followed by text columns named "0", "1" and so on.
    """

    cells: pl.DataFrame
    notes: Notes
    # Only for delimited text: the separator, and the whole text as UTF-8.
    separator: str | None = None
    text: bytes = b""
    file_name: str = ""
    # Only for a later sheet of a workbook: the text of the first, if that is a cover with no table.
    cover: str = ""
    # Whether the file has its dates across the top, so that its columns are the rows here.
    is_turned: bool = False
    # Only for one block of a large file: the number of lines between the file's header and the
    # block, and whether more blocks follow.
    lines_left_out: int = 0
    goes_on: bool = False

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not empty, in which the header is searched for."""
        return [row for row in rows_of(self.cells.head(HEAD_ROWS)) if any(row.cells)]

    def titles_above(self, header: Row) -> list[str]:
        """Return the cells of the rows above a header."""
        return [cell for row in self.head if row.line < header.line for cell in row.cells]


def numbered(columns: list[pl.Series], first_line: int) -> pl.DataFrame:
    """Return columns as a frame in the form of `Grid.cells`, numbered from `first_line`."""
    cells = pl.DataFrame({str(n): column for n, column in enumerate(columns)})
    line = pl.int_range(first_line, first_line + pl.len(), dtype=pl.Int64)
    return cells.select(line.alias("line"), pl.all())
