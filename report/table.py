"""The report's tables and columns, which the page, the workbook and the summary all show."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import polars as pl

from .language import amount, change, number, percent, say, short_date, translated, word

Row = dict[str, Any]
Kind = Literal[
    "text",
    "word",
    "check",
    "model",
    "prose",
    "status",
    "date",
    "id",
    "count",
    "amount",
    "change",
    "figure",
    "number",
    "pct",
    "pct_change",
    "p",
]
"""How a column's cells are formatted.

A `change` or a `pct_change` has its sign. A `figure` is an amount or a ratio, depending on its row.
A `word`, a `check` and a `model` are internal names that have a label in the language's file.
`prose` is a long text, which is translated if it is a stored warning or reason. An `id` is a number
that names something. `p` is a p-value or a similar statistic.
"""

NO_FIGURE = "–"


class Column(NamedTuple):
    """A column's heading, and the format of its cells."""

    key: str
    """The key of the heading in the section `column` of the language's file."""
    kind: Kind = "text"
    values: dict[str, object] | None = None
    """The values that are filled into the heading."""
    is_breakdown: bool = False
    """Whether the column breaks down a figure to its left, whose `name` starts the heading."""

    @property
    def heading(self) -> str:
        return say(f"column.{self.key}", **self.values or {})

    @property
    def short_heading(self) -> str:
        """Return the heading without the name of the figure that the column breaks down."""
        return say(f"column.{self.key}", name="").strip() if self.is_breakdown else self.heading

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "word", "check", "model", "prose", "status", "date", "id")

    def show(self, value: Any, more_digits: int = 0) -> str:
        """Return a cell's value as text in the report's language. A figure may get more digits."""
        if value is None:
            return NO_FIGURE if self.is_numeric else ""
        if self.kind == "figure":
            return amount(value, more_digits)
        return _FORMATS.get(self.kind, str)(value)


@dataclass(frozen=True)
class Table:
    """A table with a title and a note. `rows` may have more columns than `columns` shows."""

    key: str
    """The key of the table in the sections `title` and `note` of the language's file."""
    columns: dict[str, Column]
    rows: pl.DataFrame
    is_history: bool = False
    """Whether the rows are a time series in order of as_of, which may span many years."""
    values: dict[str, object] = field(default_factory=dict)
    """The values that are filled into the title and the note."""
    extra_note: str = ""
    """Text that is appended to the note."""

    @property
    def title(self) -> str:
        return say(f"title.{self.key}", **self.values)

    @property
    def note(self) -> str:
        return say(f"note.{self.key}", **self.values) + self.extra_note

    def __len__(self) -> int:
        return len(self.rows)

    def filled_columns(self, rows: pl.DataFrame) -> dict[str, Column]:
        """Return the columns in which at least one of these rows has a value."""
        return {key: c for key, c in self.columns.items() if rows[key].null_count() < len(rows)}

    def for_desk(self, desk: str) -> pl.DataFrame:
        """Return the rows of one desk."""
        return self.rows_where("desk", desk)

    def rows_where(self, key: str, value: object) -> pl.DataFrame:
        """Return the rows that have this value in a column. Repeated calls are quick."""
        if key not in self._partitions:
            self._partitions[key] = self.rows.partition_by(key, as_dict=True)
        found = self._partitions[key].get((value,))
        return self.rows.clear() if found is None else found

    @cached_property
    def _partitions(self) -> dict[str, dict[tuple[Any, ...], pl.DataFrame]]:
        return {}


Tables = dict[str, Table]
DESK = {"desk": Column("desk")}
TREE_ORDER = "desk <> 'TOTAL', string_split(desk, '/')"
"""An ORDER BY clause that puts TOTAL first, and each desk before the desks below it."""


_FORMATS: dict[Kind, Callable[[Any], str]] = {
    "status": lambda status: word("status", status, status.capitalize()),
    "word": lambda name: word("word", name),
    "check": lambda name: word("check", name),
    "model": lambda name: word("model", name, name),
    "prose": translated,
    "date": short_date,
    "count": lambda value: number(value, ",.0f"),
    "amount": amount,
    "change": change,
    "number": lambda value: number(value, "z,.2f"),
    "pct": percent,
    "pct_change": lambda value: "+" * (value >= 0.05) + percent(value),
    "p": lambda value: "<" * (value < 0.001) + number(max(value, 0.001), ".3f"),
}
