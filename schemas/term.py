"""A column of a position file: how it is read and checked, and what the engine makes of it."""

from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar, cast

import numpy as np
import pandera.polars as pa
import polars as pl

from .arrays import NO_DATE, Days, Floats, Ints, Texts
from .columns import cells_of, dtype_of

A = TypeVar("A", Floats, Ints, Texts)

_TO_DECIMALS = {"percent": 1e-2, "bp": 1e-4}


class OtherColumn(NamedTuple):
    """Where a frame holds the tenor that a file gives for a date, or the `par` for a rate."""

    name: str

    @property
    def value(self) -> pl.Expr:
        return pl.col(self.name)


@dataclass(frozen=True, eq=False)
class Term(Generic[A]):
    """`A` is its array in the engine: rates as decimals, dates as days, words by their place."""

    name: str
    column: pa.Column
    absent: float | None
    """What the engine takes for an empty cell; None for free text."""
    changes_value: bool = False
    """A type of position that does not take it rejects a row that fills it."""
    neutral: str | float | None = None
    """What exports write where they mean "none"; any type accepts that."""

    is_passed_over: bool = False
    """A type of position that does not take it has no use for it, and reads it as empty."""

    def where_taken(self) -> Self:
        """The same term, passed over by the types that do not name it."""
        return replace(self, is_passed_over=True)

    def where_valued(self, unless: str | float | None = None) -> Self:
        """The same term; the types that do not name it pass it over, and warn of that."""
        return self.where_taken().changing_value(unless)

    def changing_value(self, unless: str | float | None = None) -> Self:
        """The same term, for only the types that name it; `unless` is its neutral value."""
        return replace(self, changes_value=True, neutral=unless)

    @property
    def value(self) -> pl.Expr:
        """Its cells, in the file's unit."""
        return pl.col(self.name)

    @property
    def other_name(self) -> str | None:
        """The column that takes a tenor given for this date, or `par` given for this rate."""
        return cells_of(self.column).otherwise

    @property
    def other(self) -> OtherColumn:
        assert self.other_name
        return OtherColumn(self.other_name)

    @property
    def is_given(self) -> pl.Expr:
        """Whether a row fills it, be it with a tenor or with `par`."""
        given = self.value.is_not_null()
        if self.other_name is None:
            return given
        other = self.other.value
        return given | (other.is_not_null() if dtype_of(self.column) == pl.Date else other)

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(cells_of(self.column).words or ())

    @property
    def to_decimals(self) -> float:
        """The factor from the file's unit to the engine's."""
        return _TO_DECIMALS.get(cells_of(self.column).unit, 1.0)

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        """Its one or two columns in a frame."""
        own = dtype_of(self.column)
        other = pl.String() if own == pl.Date else pl.Boolean()
        return {self.name: own} | ({self.other_name: other} if self.other_name else {})

    def array(self, cells: pl.Series) -> A:
        """Validated cells in the engine's units."""
        if self.absent is None:
            return cast(A, cells.to_numpy())
        if cells.dtype == pl.Float64:
            unit = self.to_decimals
            return cast(A, cells.fill_null(self.absent / unit).to_numpy() * unit)
        if cells.dtype == pl.String:
            cells = cells.cast(pl.Enum(self.words), strict=False).to_physical()
        return cast(A, cells.cast(pl.Int64).fill_null(self.absent).to_numpy())


def number_term(name: str, column: pa.Column, absent: float = np.nan) -> Term[Floats]:
    return Term(name, column, float(absent))


def date_term(name: str, column: pa.Column) -> Term[Days]:
    return Term(name, column, NO_DATE)


def choice_term(name: str, column: pa.Column, default: str | None = None) -> Term[Ints]:
    """A count stays as it is, and is zero if absent. A word is its place in the list, else -1."""
    if dtype_of(column) == pl.Int64:
        return Term(name, column, 0)
    return Term(name, column, list(cells_of(column).words or ()).index(default) if default else -1)


def text_term(name: str, column: pa.Column) -> Term[Texts]:
    return Term(name, column, None)
