"""A table that the page, the workbook and the summary all show."""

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
    "prose",
    "status",
    "date",
    "count",
    "amount",
    "change",
    "figure",
    "number",
    "pct",
    "p",
]
"""A `change` shows its sign. A `figure` is an amount or a ratio, depending on its row.
A `word` is the engine's name for something, and `prose` a text that it has stored."""

NO_FIGURE = "–"


class Column(NamedTuple):
    """A heading, and how the cells below it are shown."""

    key: str
    """Of its heading in the language's file."""
    kind: Kind = "text"
    values: dict[str, object] | None = None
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
        return self.kind not in ("text", "word", "prose", "status", "date")

    def show(self, value: Any) -> str:
        if value is None:
            return NO_FIGURE if self.is_numeric else ""
        return _FORMATS.get(self.kind, str)(value)


@dataclass(frozen=True)
class Table:
    """`rows` may hold more than `columns` shows."""

    key: str
    """Of its title and note in the language's file."""
    columns: dict[str, Column]
    rows: pl.DataFrame
    is_history: bool = False
    """Its rows are in order of as_of, and may run over many years."""
    values: dict[str, object] = field(default_factory=dict)
    more: str = ""
    """Follows its note."""

    @property
    def title(self) -> str:
        return say(f"title.{self.key}", **self.values)

    @property
    def note(self) -> str:
        return say(f"note.{self.key}", **self.values) + self.more

    def __len__(self) -> int:
        return len(self.rows)

    def head(self, count: int | None = None) -> list[Row]:
        return (self.rows if count is None else self.rows.head(count)).to_dicts()

    def filled_columns(self, rows: pl.DataFrame) -> dict[str, Column]:
        """The columns in which these rows have anything to show."""
        return {key: c for key, c in self.columns.items() if rows[key].null_count() < len(rows)}

    def of(self, desk: str) -> pl.DataFrame:
        return self._by_desk.get((desk,), self.rows.clear())

    @cached_property
    def _by_desk(self) -> dict[tuple[Any, ...], pl.DataFrame]:
        return self.rows.partition_by("desk", as_dict=True)


Tables = dict[str, Table]
DESK = {"desk": Column("desk")}
TREE_ORDER = "desk <> 'TOTAL', string_split(desk, '/')"
"""For ORDER BY: TOTAL first, and each desk before those below it."""


_FORMATS: dict[Kind, Callable[[Any], str]] = {
    "status": lambda status: word("status", status, status.capitalize()),
    "word": lambda name: word("word", name),
    "prose": translated,
    "date": short_date,
    "count": lambda value: number(value, ",.0f"),
    "amount": amount,
    "figure": amount,
    "change": change,
    "number": lambda value: number(value, "z,.2f"),
    "pct": percent,
    "p": lambda value: "<" * (value < 0.001) + number(max(value, 0.001), ".3f"),
}
