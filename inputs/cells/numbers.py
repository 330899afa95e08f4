"""Numbers as people write them: 1,234.5  1.234,5  1 234,5  (1,234)  1234-  4.25%."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import STORED_NUMBER, filled
from .format_detection import Evidence, Question
from .small_columns import tested

MINUS_SIGNS = r"[\u2212\u2013]"
_Text = TypeVar("_Text", pl.Series, pl.Expr)
_UNITS = {"percent": r"%", "bp": r"(?i:bps?)", "money": r"[€$£¥]", "": ""}
_UNITS["any"] = f"(?:{'|'.join(filter(None, _UNITS.values()))})"
_EITHER_WAY = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}|(?:'\d{{3}})+)"
    return rf"^-?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def decimal_question(answer: str | None, presumed: str | None) -> Question:
    """Point or comma? The settings may `answer`; failing all evidence, it is as `presumed`."""
    doubt = Message("decimal_separator_in_doubt")
    return Question(doubt, "decimal_separator", (".", ","), answer, presumed)


@dataclass(frozen=True)
class Numbers:
    """A column of numbers whose decimal separator is still to be settled."""

    text: pl.Series
    readings: dict[str, pl.Series]
    evidence: Evidence

    @classmethod
    def of(cls, cells: pl.Series, lines: pl.Series, unit: str, is_small: bool) -> "Numbers":
        """Read the cells both ways. Numbers that are `is_small` never reach a thousand."""
        text = filled(cells)
        as_written = text.cast(pl.Float64, strict=False)
        is_plain = as_written.null_count() == text.null_count()
        bare = text if is_plain else _bare(text, _UNITS[unit])
        by_point = (as_written if is_plain else bare.cast(pl.Float64, strict=False)).fill_nan(None)
        cell, stored = pl.col("bare"), pl.lit(cells.str.ends_with(STORED_NUMBER))
        either_way, point = pl.lit(bare.str.contains(_EITHER_WAY)) & ~stored, pl.lit(by_point)
        readings = {".": point if is_plain else _read(cell, "."), ",": _read(cell, ",")}
        if (
            is_plain
        ):  # With a decimal comma, a plain number is whole, or its point marks a thousand.
            whole = pl.when(~cell.str.contains(".", literal=True) & point.is_finite()).then(point)
            readings[","] = pl.when(either_way).then((point * 1000).round()).otherwise(whole)
        if is_small:
            readings = {
                mark: pl.when(~either_way | cell.str.contains(mark, literal=True)).then(value)
                for mark, value in readings.items()
            }
        both = bare.to_frame("bare").select(
            readings["."].alias("."),
            pl.when(stored).then(point).otherwise(readings[","]).alias(","),
        )
        by_point, by_comma = both["."], both[","]
        votes = {
            ".": int((by_point.is_finite() & by_comma.is_null()).sum()),
            ",": int((by_comma.is_not_null() & by_point.is_null()).sum()),
        }
        doubtful = (by_point != by_comma).arg_true().head(1)
        first = (text[doubtful[0]], lines[doubtful[0]]) if len(doubtful) else ()
        return cls(text, {".": by_point, ",": by_comma}, Evidence(Counter(votes), *first))


def with_sign_in_front(text: _Text) -> _Text:
    """(5) and 5- as -5."""
    return text.str.replace(r"^\(\s*([^-+]*?)\s*\)$|^([^-+]*?)\s*-$", "-${1}${2}")


def _bare(text: pl.Series, unit: str) -> pl.Series:
    """Without unit and brackets, the sign in front, and ' for any blank between thousands."""
    text = text.str.replace_all(MINUS_SIGNS, "-").str.strip_prefix("'")
    if unit:
        text = text.str.replace(rf"^([-+(]?)\s*{unit}\s*|\s*{unit}\s*([-)]?)$", "${1}${2}")
    return (
        with_sign_in_front(text)
        .str.replace(r"^(?:\+|(-))\s*", "${1}")
        .str.replace_all(r"[\s’]", "'")
    )


def _read(bare: pl.Expr, decimal: str) -> pl.Expr:
    thousands = "," if decimal == "." else "."
    digits = bare.str.replace_many([thousands, "'", decimal], ["", "", "."])
    return pl.when(bare.str.contains(_GRAMMAR[decimal])).then(digits.cast(pl.Float64, strict=False))


def are_numbers(cells: pl.Series) -> pl.Series:
    """Whether each cell is a number under either separator, in any unit."""
    return tested(cells, _are_numbers, of_decimal=True)


def _are_numbers(cells: pl.Series) -> pl.Series:
    readings = Numbers.of(cells, pl.int_range(len(cells), eager=True), "any", False).readings
    return readings["."].is_finite().fill_null(False) | readings[","].is_not_null()
