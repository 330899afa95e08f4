"""Builders of pandera columns that also carry the rules for parsing their cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, cast

import pandera.polars as pa
import polars as pl

from .messages.message import Message
from .text import filled, trimmed
from .vocabulary import Words, desk_path, speller, word_key

FIRST_PAST_YEAR = 1950
FIRST_DATE, LAST_DATE = date(1900, 1, 1), date(2199, 12, 31)
NEVER = date(9999, 12, 31)
"""What `perpetual` is stored as. Exports write this date, or another from `FIRST_NEVER` on."""
FIRST_NEVER = date(2999, 1, 1)
MAX_AMOUNT = 1e16
_MIN_RATE_PCT, _MAX_RATE_PCT = -50, 200
_PERPETUAL = r"(?i)^\s*(?:perp\.?|perpetual|perpetuity|undated|ewig)\s*$"
_NUMBER_OR_PAR = "a number or `par`"
_DESK_PATH = pa.Check.str_matches(r"^[^/]+(/[^/]+)*$", error=Message("desk_path_has_empty_level"))


@dataclass(frozen=True)
class Cells:
    """The rules for parsing a column's cells, beyond its data type.

    `holds` describes the content to users, and `aliases` are other names for the column. `spell`
    returns a cell's canonical spelling, and `words` lists the allowed values. `is_small` says that
    numbers never reach a thousand, so they have no thousands separator.
    """

    holds: str
    aliases: tuple[str, ...] = ()
    spell: Callable[[str], str | None] | None = None
    words: Words | None = None
    unit: str = ""
    is_small: bool = False
    # The companion column that holds a tenor written for a date, or `par` written for a rate.
    otherwise: str | None = None
    # The century for two-digit years starts this many years before `as_of`, or else in
    # `first_year`.
    years_back: int | None = None
    first_year: int = FIRST_PAST_YEAR
    may_be_never: bool = False
    # Whether a month without a day, like 2025-01, stands for a date.
    may_be_month: bool = False

    def with_never_as_date(self, text: pl.Series) -> pl.Series:
        """Return a date column's cells with `NEVER` for the word `perpetual`, if it takes that."""
        return text.str.replace(_PERPETUAL, str(NEVER)) if self.may_be_never else text

    @property
    def expected(self) -> str:
        """Return `holds` as a rejection's reason words it, which is without Markdown."""
        return Message("cell_number_or_par") if self.holds == _NUMBER_OR_PAR else self.holds

    def __deepcopy__(self, _: object) -> "Cells":
        """Return this immutable object itself, as pandera copies each column to validate."""
        return self


def cells_of(column: pa.Column) -> Cells:
    """Return the rules for parsing a column's cells."""
    return (column.metadata or {})["cells"]


def content(cells: pl.Series, column: pa.Column) -> pl.Series:
    """Return the cells trimmed, and null where they are missing.

    A desk or an id may well be called NA, and `none` may be one of a column's own words.
    """
    return trimmed(cells) if column.required else filled(cells, cells_of(column).words or ())


def dtype_of(column: pa.Column) -> pl.DataType:
    """Return a column's polars data type."""
    return cast(Any, column.dtype).type


def rule(column: str, holds: pl.Expr, reason: str) -> pa.Check:
    """Return a check on whole rows. A row for which `holds` is false is rejected at `column`."""
    return pa.Check(
        lambda data: data.lazyframe.select(holds.fill_null(True)),
        name=column,
        error=reason,
        # pandera would turn each failing row into a Python object.
        n_failure_cases=1,
    )


def _check(holds: Callable[[pl.Expr], pl.Expr], reason: str) -> pa.Check:
    """Return a check on one column's cells."""
    return pa.Check(
        lambda data: data.lazyframe.select(holds(pl.col(data.key)).fill_null(True)), error=reason
    )


def column(
    dtype: type[pl.DataType], meaning: str, cells: Cells, *checks: pa.Check, required: bool = False
) -> pa.Column:
    """Return a pandera column with a description and the rules for parsing its cells."""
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
    """Return a column of text. `spell` converts a cell to the form in which it is stored."""
    return column(
        pl.String, meaning, Cells(Message("cell_text"), aliases, spell), *checks, required=required
    )


def currency(meaning: str, aliases: tuple[str, ...] = (), required: bool = False) -> pa.Column:
    """Return a column of three-letter currency codes."""
    check = pa.Check.str_matches("^[A-Z]{3}$", error=Message("currency_code_malformed"))
    return text(meaning, check, spell=str.upper, aliases=aliases, required=required)


def choice(
    meaning: str,
    words: Words,
    aliases: tuple[str, ...] = (),
    required: bool = False,
    advice: str = "",
) -> pa.Column:
    """Return a column that accepts only `words`. `advice` is appended to a rejection's reason."""
    is_count = all(map(str.isdigit, words))
    error = Message("cell_not_among_choices", words=[*words], advice=advice)
    check = pa.Check.isin([*map(int if is_count else str, words)], error=error)
    holds = Message("cell_one_of", words=[*words]) if is_count else Message("cell_word")
    cells = Cells(holds, aliases, speller(words), words)
    return column(pl.Int64 if is_count else pl.String, meaning, cells, check, required=required)


def whole_number(meaning: str, low: int, high: int, spell: Callable[[str], str]) -> pa.Column:
    """Return a column of integers. `spell` converts other ways of writing one to digits."""
    check = pa.Check.in_range(
        low, high, error=Message("cell_count_out_of_range", low=low, high=high)
    )
    return column(pl.Int64, meaning, Cells(Message("cell_whole_number"), (), spell), check)


def business_days(meaning: str, most: int) -> pa.Column:
    """Return a column of whole days from 0 to `most`, in which T+2 is read as 2."""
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
    """Return a column of numbers from `low` to `high`, in `unit`."""
    error = (
        Message("cell_out_of_half_open_range", low=low, high=high)
        if above_low
        else Message("cell_out_of_range", low=low, high=high)
    )
    check = pa.Check.in_range(low, high, include_min=not above_low, error=error)
    holds = _NUMBER_OR_PAR if otherwise else Message("cell_number")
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
    may_be_never: bool = False,
    required: bool = False,
) -> pa.Column:
    """Return a column of dates. If `tenor` is set, tenors are accepted and go into that column."""
    bounds = Message("date_out_of_range", first_year=FIRST_DATE.year, last_year=last.year)
    holds = Message("cell_date_or_tenor") if tenor else Message("cell_date")
    cells = Cells(holds, aliases, otherwise=tenor, years_back=years_back, first_year=first_year)
    check = pa.Check.in_range(FIRST_DATE, last, error=bounds)
    if may_be_never:
        cells = replace(cells, may_be_never=True)
        check = _check(lambda of: of.is_between(FIRST_DATE, last) | (of >= FIRST_NEVER), bounds)
    return column(pl.Date, meaning, cells, check, required=required)


def month(meaning: str, aliases: tuple[str, ...]) -> pa.Column:
    """Return a required column of months, each given by itself or by any of its days."""
    bounds = Message("date_out_of_range", first_year=FIRST_DATE.year, last_year=LAST_DATE.year)
    cells = Cells(Message("cell_date_or_month"), aliases, may_be_month=True)
    check = pa.Check.in_range(FIRST_DATE, LAST_DATE, error=bounds)
    return column(pl.Date, meaning, cells, check, required=True)


def rate(meaning: str, aliases: tuple[str, ...] = (), otherwise: str | None = None) -> pa.Column:
    """Return a column of interest rates in percent."""
    bounds = _MIN_RATE_PCT, _MAX_RATE_PCT
    return number(meaning, *bounds, "percent", aliases=aliases, otherwise=otherwise)


def price_or_zero(meaning: str, low: float, high: float, aliases: tuple[str, ...]) -> pa.Column:
    """Return a column of prices per 100, in which exports write zero for none."""
    error = Message("cell_out_of_range", low=low, high=high)
    check = _check(lambda price: price.is_between(low, high) | (price == 0), error)
    cells = Cells(Message("cell_number"), aliases, unit="percent", is_small=True)
    return column(pl.Float64, meaning, cells, check)


def amount(meaning: str, aliases: tuple[str, ...] = (), required: bool = True) -> pa.Column:
    """Return a column of amounts of money."""
    return number(meaning, -MAX_AMOUNT, MAX_AMOUNT, "money", aliases=aliases, required=required)


def desk(meaning: str) -> pa.Column:
    """Return a required column of desk paths, such as Rates/Swaps."""
    return text(meaning, _DESK_PATH, spell=desk_path, required=True)
