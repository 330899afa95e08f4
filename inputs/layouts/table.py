"""Find the table in a grid: where its data begins, and each column's name and type."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from ...schemas.text import filled, name_key
from ..cells.dates import MONTH_ONLY, are_dates, dated_parts
from ..cells.numbers import are_numbers
from ..formats.grid import Grid, Row, numbered
from .labels import is_bare, label_within

_MIN_DATE_SHARE = 0.8
_SAMPLE_ROWS = 2000
_HEADER_ROWS = 30
_SHORT_TABLE_ROWS = 100
_LONGEST_FIRST_TENOR = 12
_MAY_BE_DATE = re.compile(r"\d{4}|\d[-./]\d+[-./]\d|\d[-/. ]?[^\W\d]{3,}[-/. ]*\d\d")
TITLE_SEPARATOR = " / "
LOWEST_PRICE = 75
"""From this size on, a quote looks like the price of a bond or a future, and not like a rate."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table.

    `place` is its index. `titles` are its cells above the data, the nearest first. `cells` is a
    sample of its data. `shared` are the titles to its left that seem to be merged over it.
    """

    place: int
    titles: tuple[str, ...]
    cells: pl.Series
    shared: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return next(filter(None, self.titles), f"column{self.place + 1}")

    @property
    def heading(self) -> str:
        """Its nearest title that holds no date, such as a country above a dated code."""
        return next((title for title in self.titles if title and not dated_parts(title)), self.name)

    def is_named(self, pattern: str) -> bool:
        """Return whether one of its two nearest titles matches a regular expression.

        Case and punctuation in the titles are ignored.
        """
        return any(re.fullmatch(pattern, name_key(title)) for title in self.titles[:2])

    def has_name(self, name: str) -> bool:
        """Return whether a name from the settings is one of its titles, or like `column3`.

        A name like "Euro / Base" gives several titles, which may be merged over other columns too.
        """
        if name_key(name) in (*map(name_key, self.titles), f"column{self.place + 1}"):
            return True
        parts = name.split(TITLE_SEPARATOR)
        return len(parts) > 1 and all(map(self.is_below_title, parts))

    def is_below_title(self, name: str) -> bool:
        """Return whether it has this name, or holds numbers below a merged title of that name."""
        is_shared = name_key(name) in map(name_key, self.shared) and self.holds_numbers
        return is_shared or self.has_name(name)

    @cached_property
    def distinct(self) -> pl.Series:
        return self.cells.drop_nulls().unique(maintain_order=True)

    @cached_property
    def holds_dates(self) -> bool:
        return _mostly(_are_days_or_months(self.distinct), _MIN_DATE_SHARE)

    @cached_property
    def holds_numbers(self) -> bool:
        return _mostly(are_numbers(self.distinct), 0.5) and not self.holds_dates

    @cached_property
    def holds_tenors(self) -> bool:
        return _mostly(pl.Series([bool(label_within(cell)) for cell in self.distinct[:200]]), 0.5)

    @cached_property
    def bare_numbers(self) -> list[float]:
        """Its numbers that have no sign and no unit, in their order."""
        return [float(cell.replace(",", ".")) for cell in self.cells.drop_nulls() if is_bare(cell)]

    @property
    def holds_prices(self) -> bool:
        """Whether it has numbers as large as the price of a bond."""
        return max(self.bare_numbers, default=0) >= LOWEST_PRICE

    @property
    def counts_up(self) -> bool:
        """Whether it holds bare numbers that rise from above zero, as tenors do.

        A data frame's index, which starts at zero, does not.
        """
        sizes = self.bare_numbers
        rises = all(a < b for a, b in pairwise([0.0, *sizes]))
        return rises and len(sizes) >= len(self.distinct) / 2

    @property
    def counts_rows(self) -> bool:
        """Whether it holds 1, 2, 3 and so on."""
        sizes = self.bare_numbers
        return len(sizes) > 1 and sizes == list(range(1, len(sizes) + 1))

    @property
    def holds_usual_tenors(self) -> bool:
        """Whether its numbers rise from a small one, and are mostly whole."""
        sizes = self.bare_numbers
        is_whole = 2 * sum(size.is_integer() for size in sizes) > len(sizes)
        return self.counts_up and is_whole and sizes[0] <= _LONGEST_FIRST_TENOR


@dataclass(frozen=True)
class Table:
    """The columns of a table, and the rows `above` its `first_line` of data, nearest first."""

    first_line: int
    above: list[Row]
    columns: list[Column]
    is_turned: bool = False


def _mostly(holds: pl.Series, share: float) -> bool:
    return len(holds) > 0 and holds.sum() >= share * len(holds)


def _are_days_or_months(cells: pl.Series) -> pl.Series:
    # 3.1234 is a rate, and no month of the year 1234.
    is_month = cells.str.contains(MONTH_ONLY) & ~cells.str.contains(r"^\d\d?\.\d{4}$")
    return are_dates(cells) | is_month.fill_null(False)


def table_in(grid: Grid) -> Table:
    """Return the table in a grid, with a sample of each column's cells."""
    head, width, first = grid.head, grid.cells.width - 1, _first_data_row(grid.head)
    above, first_line = head[:first][::-1][:_HEADER_ROWS], head[first].line
    rows = grid.cells.filter(pl.col("line") >= first_line)
    if len(rows) < _SHORT_TABLE_ROWS:  # A footer must not outvote the few cells above it.
        notes = [row.line for row in head[first + 1 :] if _is_note(row)]
        rows = rows.filter(~pl.col("line").is_in(notes)) if notes else rows
    if len(rows) > _SAMPLE_ROWS:
        rows = pl.concat([rows.head(100), rows.sample(_SAMPLE_ROWS, seed=0)])
    # A title or a note fills only the first cell of its row, and names no column.
    titled = [row for row in above if any(row.cells[1:])]
    columns = [
        Column(n, tuple(row.cells[n] for row in titled), filled(rows[str(n)])) for n in range(width)
    ]
    return Table(
        first_line,
        titled + [row for row in above if row not in titled],
        _with_shared_titles([one for one in columns if len(one.distinct) or any(one.titles)]),
        grid.is_turned,
    )


def _with_shared_titles(columns: list[Column]) -> list[Column]:
    """Extend each title over the empty cells to its right, up to the next gap in the table.

    A merged cell is saved as its text followed by empty cells, in a workbook as in a CSV file.
    """
    extended: list[Column] = []
    for column in columns:
        if extended and (left := extended[-1]).place == column.place - 1:
            rows = zip(column.titles, left.titles, left.shared or left.titles, strict=True)
            shared = tuple("" if own else title or further for own, title, further in rows)
            column = replace(column, shared=shared)
        extended.append(column)
    return extended


def _is_note(row: Row) -> bool:
    return not any(row.cells[1:]) and bool(re.match(r"\D+ \D", row.cells[0]))


def _first_data_row(head: list[Row]) -> int:
    """Return the index of the row at which the data begins.

    That is the row from which a column holds mostly dates. If there is no such column, it is the
    first row with a tenor and a number.
    """
    flat = pl.Series([cell for row in head for cell in row.cells], dtype=pl.String)
    is_date = _are_days_or_months(flat).to_numpy().reshape(len(head), -1)
    is_number = are_numbers(flat).to_numpy().reshape(len(head), -1)
    has_number = np.asarray((is_number & ~is_date).any(axis=1))
    for row, place in zip(*is_date.nonzero(), strict=True):
        is_alone = sum(map(bool, head[row].cells)) == 1
        is_holiday = (is_alone or place == 0) and is_date[row : row + 2, place].all()
        rest = is_date[row:, place][has_number[row:]]
        dates_follow = len(rest) and rest[:3].all() and rest.mean() >= _MIN_DATE_SHARE
        if (has_number[row] or is_holiday) and dates_follow:
            return int(row)
    # A sheet that is saved as text keeps the empty columns to the left of its table.
    numeric = [row.cells for row, is_numeric in zip(head, has_number, strict=True) if is_numeric]
    side = min((next(n for n, cell in enumerate(cells) if cell) for cells in numeric), default=0)
    if _begins_without_header(head, side):
        return 0
    for row in range(1, len(head)):
        labels = head[row].cells[side : side + 3]
        if has_number[row] and (is_number[row, side] or any(map(label_within, labels))):
            return row
    return min(1, len(head) - 1)


def _begins_without_header(head: list[Row], side: int) -> bool:
    """Return whether the first row holds a tenor and its quotes, as the next ones do."""
    shapes = {"".join(map(_kind_of_cell, row.cells[side:])).rstrip(" ") for row in head[:3]}
    shape = shapes.pop()
    if shapes or len(head) < 2 or not re.match(r"w*(?:t|n(?=n))[w ]*n", shape):
        return False
    numbers = [cell for cell in head[0].cells[side + 1 :] if _kind_of_cell(cell) == "n"]
    # Years, tenors, strikes and the numbers that a data frame gives its columns are round.
    are_round = all(re.fullmatch(r"-?\d+(?:[.,](?:0|25|5|75)0*)? ?%?", cell) for cell in numbers)
    is_one_rate = len(numbers) == 1 and re.search("[.,]", numbers[0]) is not None
    return is_one_rate or not are_round


def _kind_of_cell(cell: str) -> str:
    """Return n for a number, t for a tenor, w for other words, and a blank for an empty cell."""
    if re.fullmatch(r"-?\d+(?:[.,]\d+)? ?%?", cell):
        return "n"
    return "t" if label_within(cell) else "w" if cell else " "


def upright(grid: Grid, chosen_column: str | None = None) -> Grid:
    """Transpose a grid whose dates run across the top, and return any other unchanged.

    In a transposed grid, `line` is the number of the original column. Bare numbers down the side
    count as tenors, unless the settings choose a single column.
    """
    starts = [next(n for n, cell in enumerate(row.cells) if cell) for row in grid.head]
    for index, row in enumerate(grid.head[:_HEADER_ROWS]):
        first = min(starts[index + 1 :], default=0)  # Empty columns may stand to the left.
        cells = [cell for cell in row.cells[first + 1 :] if cell]
        if len(cells) < 2 or not all(map(_MAY_BE_DATE.search, cells)):
            continue
        side = [other.cells[first] for other in grid.head[index + 1 :]]
        below = [label_within(cell) or (is_bare(cell) and not chosen_column) for cell in side]
        if sum(map(bool, below)) > len(below) / 2 and are_dates(pl.Series(cells)).all():
            turned = grid.cells.filter(pl.col("line") >= row.line).drop("line").transpose()
            grid.notes.how["turned"] = "the dates run across; a line is the number of a column"
            cells = numbered(turned.get_columns(), 1)
            return replace(grid, cells=cells, separator=None, is_turned=True)
    return grid
