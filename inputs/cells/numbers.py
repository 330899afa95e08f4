"""Parsing of numbers in common formats: 1,234.5  1.234,5  1 234,5  (1,234)  1234-  4.25%."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from ...schemas.messages.message import Message
from ...schemas.text import STORED_NUMBER, filled
from .format_detection import Evidence, FormatDetector
from .small_columns import cached_cell_test

MINUS_SIGNS = r"[\u2212\u2013]"
_Text = TypeVar("_Text", pl.Series, pl.Expr)
_UNITS = {"percent": r"%", "bp": r"(?i:bps?)", "money": r"[€$£¥]", "": ""}
_UNITS["any"] = f"(?:{'|'.join(filter(None, _UNITS.values()))})"
_AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def _number_pattern(decimal: str, thousands: str) -> str:
    """Return the regular expression for a number with these two separators."""
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}|(?:'\d{{3}})+)"
    return rf"^-?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?$"


_NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


@dataclass(frozen=True)
class Numbers:
    """A column of numbers, parsed once with a decimal point and once with a decimal comma."""

    text: pl.Series
    readings: dict[str, pl.Series]
    evidence: Evidence

    @classmethod
    def of(
        cls, cells: pl.Series, lines: pl.Series, unit: str = "any", is_small: bool = False
    ) -> "Numbers":
        """Parse the cells with both decimal separators, and collect the evidence for each.

        `is_small` says that the values never reach a thousand, so 1,234 is not read as 1234.
        """
        text = filled(cells)
        as_written = text.cast(pl.Float64, strict=False)
        is_plain = as_written.null_count() == text.null_count()
        bare = text if is_plain else _bare(text, _UNITS[unit])
        by_point = (as_written if is_plain else bare.cast(pl.Float64, strict=False)).fill_nan(None)
        cell, stored = pl.col("bare"), pl.lit(cells.str.ends_with(STORED_NUMBER))
        is_ambiguous, point = pl.lit(bare.str.contains(_AMBIGUOUS)) & ~stored, pl.lit(by_point)
        readings = {".": point if is_plain else _read(cell, "."), ",": _read(cell, ",")}
        if is_plain:
            # With a decimal comma, a plain number is an integer, or its point separates thousands.
            whole = pl.when(~cell.str.contains(".", literal=True) & point.is_finite()).then(point)
            readings[","] = pl.when(is_ambiguous).then((point * 1000).round()).otherwise(whole)
        if is_small:
            readings = {
                mark: pl.when(~is_ambiguous | cell.str.contains(mark, literal=True)).then(value)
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

    def detector(self, configured: str | None, field_separator: str | None) -> FormatDetector:
        """Return the detector that chooses between a decimal point and a decimal comma.

        `configured` is the user's setting. In a comma-separated file, a point is a decimal point
        unless cells show otherwise.
        """
        is_plain = field_separator == "," and "," not in (self.evidence.doubtful or "")
        ambiguity, default = Message("decimal_separator_in_doubt"), "." if is_plain else None
        return FormatDetector(ambiguity, "decimal_separator", (".", ","), configured, default)


def with_sign_in_front(text: _Text) -> _Text:
    """Rewrite negative numbers like (5) and 5- as -5."""
    return text.str.replace(r"^\(\s*([^-+]*?)\s*\)$|^([^-+]*?)\s*-$", "-${1}${2}")


def _bare(text: pl.Series, unit: str) -> pl.Series:
    """Strip the unit and brackets, move the sign to the front, and write inner blanks as '."""
    text = text.str.replace_all(MINUS_SIGNS, "-").str.strip_prefix("'")
    if unit:
        text = text.str.replace(rf"^([-+(]?)\s*{unit}\s*|\s*{unit}\s*([-)]?)$", "${1}${2}")
    return (
        with_sign_in_front(text)
        .str.replace(r"^(?:\+|(-))\s*", "${1}")
        .str.replace_all(r"[\s’]", "'")
    )


def _read(bare: pl.Expr, decimal: str) -> pl.Expr:
    """Parse stripped numbers with this decimal separator; malformed ones become null."""
    thousands = "," if decimal == "." else "."
    digits = bare.str.replace_many([thousands, "'", decimal], ["", "", "."])
    return pl.when(bare.str.contains(_NUMBER_PATTERNS[decimal])).then(
        digits.cast(pl.Float64, strict=False)
    )


def are_numbers(cells: pl.Series) -> pl.Series:
    """Return whether each cell is a number, with either decimal separator and in any unit."""
    return cached_cell_test(cells, _are_numbers, result_for_decimals=True)


def _are_numbers(cells: pl.Series) -> pl.Series:
    readings = Numbers.of(cells, pl.int_range(len(cells), eager=True)).readings
    return readings["."].is_finite().fill_null(False) | readings[","].is_not_null()
