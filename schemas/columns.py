"""The sorts of column that schemas are made of: each a pandera column that says how it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

import pandera.polars as pa
import polars as pl

from .text import filled, trimmed
from .vocabulary import Words, desk_path, speller, word_key

FIRST_PAST_YEAR = 1950
FIRST_DATE, LAST_DATE = date(1900, 1, 1), date(2199, 12, 31)
MAX_AMOUNT = 1e16
_MIN_RATE_PCT, _MAX_RATE_PCT = -50, 200
_DESK_PATH = pa.Check.str_matches(
    r"^[^/]+(/[^/]+)*$", error="must have a name on both sides of each /, like Rates/Swaps"
)


@dataclass(frozen=True)
class Cells:
    """How the cells of a column are read, beyond what its type says."""

    holds: str
    aliases: tuple[str, ...] = ()
    spell: Callable[[str], str | None] | None = None
    words: Words | None = None
    unit: str = ""
    is_small: bool = False
    # The column that takes a tenor given for a date, or the word `par` given for a rate.
    otherwise: str | None = None
    # Two-digit years begin this many years before `as_of`; without one, in `first_year`.
    years_back: int | None = None
    first_year: int = FIRST_PAST_YEAR

    def __deepcopy__(self, _: object) -> "Cells":
        """pandera copies each column whenever it validates."""
        return self


def cells_of(column: pa.Column) -> Cells:
    """How a column's cells may be written."""
    return (column.metadata or {})["cells"]


def content(cells: pl.Series, column: pa.Column) -> pl.Series:
    """Return the cells trimmed, and null where they are missing.

    A desk or an id may well be called NA, and `none` may be one of a column's own words.
    """
    return trimmed(cells) if column.required else filled(cells, cells_of(column).words or ())


def dtype_of(column: pa.Column) -> pl.DataType:
    """A column's type in polars."""
    return cast(Any, column.dtype).type


def rule(column: str, holds: pl.Expr, reason: str) -> pa.Check:
    """A check that may look at the whole row; a row that fails is rejected at `column`."""
    return pa.Check(
        lambda data: data.lazyframe.select(holds.fill_null(True)),
        name=column,
        error=reason,
        # pandera would turn each failing row into a Python object.
        n_failure_cases=1,
    )


def column(
    dtype: type[pl.DataType], meaning: str, cells: Cells, *checks: pa.Check, required: bool = False
) -> pa.Column:
    return pa.Column(
        dtype,
        list(checks),
        nullable=not required,
        required=required,
        description=meaning,
        metadata={"cells": cells},
    )


def text(
    meaning: str,
    *checks: pa.Check,
    spell: Callable[[str], str] | None = None,
    aliases: tuple[str, ...] = (),
    required: bool = False,
) -> pa.Column:
    """A column of text; `spell` gives the form in which it is kept."""
    return column(pl.String, meaning, Cells("text", aliases, spell), *checks, required=required)


def currency(meaning: str, aliases: tuple[str, ...] = (), required: bool = False) -> pa.Column:
    check = pa.Check.str_matches("^[A-Z]{3}$", error="must be a code of three letters, like EUR")
    return text(meaning, check, spell=str.upper, aliases=aliases, required=required)


def choice(
    meaning: str,
    words: Words,
    aliases: tuple[str, ...] = (),
    required: bool = False,
    advice: str = "",
) -> pa.Column:
    is_count = all(map(str.isdigit, words))
    listed = f"one of {', '.join(words)}"
    check = pa.Check.isin(
        [*map(int if is_count else str, words)], error=f"must be {listed}{advice}"
    )
    cells = Cells(listed if is_count else "a word", aliases, speller(words), words)
    return column(pl.Int64 if is_count else pl.String, meaning, cells, check, required=required)


def whole_number(meaning: str, low: int, high: int, spell: Callable[[str], str]) -> pa.Column:
    """A column of counts; `spell` turns other ways to write one into digits."""
    check = pa.Check.in_range(low, high, error=f"must be from {low} to {high}")
    return column(pl.Int64, meaning, Cells("a whole number", (), spell), check)


def business_days(meaning: str, most: int) -> pa.Column:
    """A column of whole days from 0 to `most`; T+2 is 2."""
    return whole_number(meaning, 0, most, lambda text: word_key(text.upper().removeprefix("T+")))


def number(
    meaning: str,
    low: float,
    high: float,
    unit: str = "",
    *,
    above_low: bool = False,
    aliases: tuple[str, ...] = (),
    otherwise: str | None = None,
    required: bool = False,
) -> pa.Column:
    """A column of numbers from `low` to `high`, in `unit`."""
    bounds = f"above {low:g} and at most {high:g}" if above_low else f"from {low:g} to {high:g}"
    check = pa.Check.in_range(low, high, include_min=not above_low, error=f"must be {bounds}")
    holds = "a number or `par`" if otherwise else "a number"
    cells = Cells(holds, aliases, unit=unit, is_small=high <= 1000, otherwise=otherwise)
    return column(pl.Float64, meaning, cells, check, required=required)


def day(
    meaning: str,
    *,
    aliases: tuple[str, ...] = (),
    tenor: str | None = None,
    years_back: int | None = None,
    first_year: int = FIRST_PAST_YEAR,
    last: date = LAST_DATE,
    required: bool = False,
) -> pa.Column:
    """A column of dates; with `tenor`, a tenor may stand for one and goes into that column."""
    bounds = f"must be in the years {FIRST_DATE.year} to {last.year}"
    holds = "a date or a tenor" if tenor else "a date"
    cells = Cells(holds, aliases, otherwise=tenor, years_back=years_back, first_year=first_year)
    check = pa.Check.in_range(FIRST_DATE, last, error=bounds)
    return column(pl.Date, meaning, cells, check, required=required)


def rate(meaning: str, aliases: tuple[str, ...] = (), otherwise: str | None = None) -> pa.Column:
    bounds = _MIN_RATE_PCT, _MAX_RATE_PCT
    return number(meaning, *bounds, "percent", aliases=aliases, otherwise=otherwise)


def amount(meaning: str, aliases: tuple[str, ...] = (), required: bool = True) -> pa.Column:
    return number(meaning, -MAX_AMOUNT, MAX_AMOUNT, "money", aliases=aliases, required=required)


def desk(meaning: str) -> pa.Column:
    return text(meaning, _DESK_PATH, spell=desk_path, required=True)
