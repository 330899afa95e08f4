"""A term is a column of a position file, with its validation and its conversion for the engine."""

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
    """The companion column that holds a tenor written for a date, or `par` written for a rate."""

    name: str

    @property
    def value(self) -> pl.Expr:
        return pl.col(self.name)


@dataclass(frozen=True, eq=False)
class Term(Generic[A]):
    """A column of a position file.

    `A` is the type of its array in the engine, where rates are decimals, dates are day numbers, and
    words are their index in the list of allowed values.
    """

    name: str
    column: pa.Column
    absent: float | None
    """The value that the engine uses for an empty cell; None for free text."""
    changes_value: bool = False
    """Whether it affects the value. If so, a type that does not use it rejects a filled cell."""
    neutral: str | float | None = None
    """The value that exports write to mean "none", which every type of position accepts."""

    is_passed_over: bool = False
    """Whether types of position that do not use it treat it as empty instead of rejecting it."""

    def where_taken(self) -> Self:
        """Return a copy that is silently ignored by the types of position that do not use it."""
        return replace(self, is_passed_over=True)

    def where_valued(self, unless: str | float | None = None) -> Self:
        """Return a copy that is ignored, with a warning, by the types that do not use it."""
        return self.where_taken().changing_value(unless)

    def changing_value(self, unless: str | float | None = None) -> Self:
        """Return a copy that only the types that use it may fill; `unless` is its neutral value."""
        return replace(self, changes_value=True, neutral=unless)

    @property
    def value(self) -> pl.Expr:
        """Return the expression for its cells, in the file's unit."""
        return pl.col(self.name)

    @property
    def other_name(self) -> str | None:
        """Return the name of the companion column for tenors or `par`, if it has one."""
        return cells_of(self.column).otherwise

    @property
    def other(self) -> OtherColumn:
        assert self.other_name
        return OtherColumn(self.other_name)

    @property
    def is_given(self) -> pl.Expr:
        """Return whether each row fills it, with a value, a tenor or `par`."""
        is_filled = self.value.is_not_null()
        if self.other_name is None:
            return is_filled
        other = self.other.value
        return is_filled | (other.is_not_null() if dtype_of(self.column) == pl.Date else other)

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(cells_of(self.column).words or ())

    @property
    def to_decimals(self) -> float:
        """Return the factor that converts from the file's unit to the engine's."""
        return _TO_DECIMALS.get(cells_of(self.column).unit, 1.0)

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        """Return the data types of its column and of any companion column."""
        dtype = dtype_of(self.column)
        other = pl.String() if dtype == pl.Date else pl.Boolean()
        return {self.name: dtype} | ({self.other_name: other} if self.other_name else {})

    def array(self, cells: pl.Series) -> A:
        """Convert validated cells to an array in the engine's units."""
        if self.absent is None:
            return cast(A, cells.to_numpy())
        if cells.dtype == pl.Float64:
            unit = self.to_decimals
            return cast(A, cells.fill_null(self.absent / unit).to_numpy() * unit)
        if cells.dtype == pl.String:
            cells = cells.cast(pl.Enum(self.words), strict=False).to_physical()
        return cast(A, cells.cast(pl.Int64).fill_null(self.absent).to_numpy())


def number_term(name: str, column: pa.Column, absent: float = np.nan) -> Term[Floats]:
    """Return a term of numbers, in which an empty cell becomes `absent`."""
    return Term(name, column, float(absent))


def date_term(name: str, column: pa.Column) -> Term[Days]:
    """Return a term of dates, in which an empty cell becomes `NO_DATE`."""
    return Term(name, column, NO_DATE)


def choice_term(name: str, column: pa.Column, default: str | None = None) -> Term[Ints]:
    """Return a term of integers or of words from a list.

    An integer keeps its value, and is zero if absent. A word becomes its index in the list; if
    absent, it is the index of `default`, or else -1.
    """
    if dtype_of(column) == pl.Int64:
        return Term(name, column, 0)
    return Term(name, column, list(cells_of(column).words or ()).index(default) if default else -1)


def text_term(name: str, column: pa.Column) -> Term[Texts]:
    """Return a term of free text."""
    return Term(name, column, None)
