"""Parsing of dates like 2024-02-16, 16.02.24, 2/16/2024, 16 Feb 2024 and 16. Februar 2024."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...schemas.columns import FIRST_PAST_YEAR
from ...schemas.messages.message import Message
from ...schemas.text import by_distinct, filled, replaced
from .format_detection import Evidence, FormatDetector
from .small_columns import cached_cell_test

# In English, German, French, Spanish, Portuguese, Italian, Dutch and the Scandinavian languages.
_MONTH_NAMES = (
    "jan january januar jän jänner janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar fév févr février fev fevr fevrier febrero fevereiro febbraio februari",
    "mar march mär märz mrz maerz mars marzo março mrt maart marts",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei maj",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août aout ago agosto augustus augusti",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre decembre dic diciembre dezembro dicembre des desember",
)
_MONTHS = {name: str(n) for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = r"^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? "
_TIME = (
    r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|uhr)?"
    r" ?(?:z|utc|gmt|bst|ces?t|mes?z|e[sd]?t|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR, _DAY = r"(?<y>\d{4}|\d\d)", r"(?<d>\d\d?)(?:st|nd|rd|th)?"
_UNAMBIGUOUS_PATTERNS = (
    r"^(?<y>\d{4})[-/. ](?<m>\d\d?|\p{L}+)[-/. ](?<d>\d\d?)$",
    r"^(?<y>\d{4})(?:\. ?| ?[年년] ?)(?<m>\d\d?)(?:\. ?| ?[月월] ?)(?<d>\d\d?) ?[.日일]?$",
    r"^(?<y>\d{4})(?<m>\d\d)(?<d>\d\d)$",
    rf"^{_DAY}[-/. ]*(?<m>\p{{L}}+)[-/., ]*{_YEAR}$",
    rf"^(?<m>\p{{L}}+)[-/. ]*{_DAY}[-/, ]+{_YEAR}$",
)
# A date like 24-02-16 is not accepted, because its year could be at either end.
_AMBIGUOUS_PATTERN = (
    r"^(?<a>\d\d?)(?:[/.] ?(?<b>\d\d?)[/.] ?(?<y>\d{4}|\d\d)\.?|-(?<b2>\d\d?)-(?<y2>\d{4}))$"
)
_JAPANESE_ERA = (
    r"^(?<era>[rhs]|令和|平成|昭和) ?(?<y>\d\d?|元)[./年](?<m>\d\d?)[./月](?<d>\d\d?)日?$"
)
_YEAR_BEFORE_ERA = {"r": 2018, "令和": 2018, "h": 1988, "平成": 1988, "s": 1925, "昭和": 1925}
# In a name like book_2_out_2025-03-12, the word is no month and the year belongs to what follows.
_MONTH_WITHIN_TEXT = (
    r"(?!(?i:set|out|gen|ago|des|mag)(?![A-Za-z]))[A-Za-zÄä]{3,9}(?![_ ]\d{4}-\d\d-\d\d)"
)
_DATE_WITHIN_TEXT = (
    r"(?<!\d)(?:\d{4}[-_./]\d\d[-_./]\d\d|\d{8}|\d\d?[-_./]\d\d?[-_./]\d{4}"
    rf"|\d\d?\.?[-_ ]?{_MONTH_WITHIN_TEXT}[-_ ]?\d{{4}}|{_MONTH_WITHIN_TEXT} \d\d?, \d{{4}})(?!\d)"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-_./]?(\d\d)[-_./]?(\d\d)", re.ASCII)
_ORDERS = ("day_first", "month_first")
_SPREADSHEET_DAYS = (20_000, 90_000)  # 1954 to 2146
_SPREADSHEET_DAY_OF_1970 = 25_569

MONTH_ONLY = (
    r"(?i)^(?:\d{4}[-/ ]?[mq]\d\d?|\d{4}[-/]\d\d|\d\d?[./]\d{4}"
    r"|\d{4} ?[a-z]{3}|[a-z]{3,9}[- ]\d{4})$"
)


def months_as_dates(cells: pl.Series) -> pl.Series:
    """Return the cells with each month, like 2025-04, 04/2025 or Apr 25, as its first day."""
    return (
        cells.str.strip_chars()
        .str.replace(r"^(\d{4})(?:[-/.]|[- ]?[Mm])(\d\d?)$", "${1}-${2}-1")
        .str.replace(r"^(\d{4})(\d\d)$", "${1}-${2}-1")
        .str.replace(r"^(\d\d?)[-/.](\d{4})$", "${2}-${1}-1")
        .str.replace(r"^(\p{L}+)[-/. ]*(\d{4}|\d\d)$", "1 ${1} ${2}")
    )


def date_order_detector(configured: str | None, default: str | None) -> FormatDetector:
    """Return the detector that chooses between day-first and month-first dates.

    `configured` is the user's setting, and `default` applies if there is no evidence.
    """
    return FormatDetector(
        Message("date_order_in_doubt"), "date_order", _ORDERS, configured, default
    )


@dataclass(frozen=True)
class Dates:
    """A column of dates as text, with the evidence on whether the day or the month comes first."""

    text: pl.Series
    distinct: pl.Series
    evidence: Evidence
    needs_order: bool

    @classmethod
    def of(cls, cells: pl.Series, lines: pl.Series, dots_mean_day_first: bool) -> "Dates":
        """Trim the cells, and collect the evidence on their order of day and month.

        With `dots_mean_day_first`, a date like 01.02.2024 counts as evidence for day first.
        """
        written = cells.drop_nulls().unique()
        text = replaced(cells, written, tidied := filled(written))
        all_distinct = tidied.drop_nulls().unique()
        distinct = all_distinct.filter(~all_distinct.str.contains(r"^\d{4}"))
        if distinct.is_empty():
            return cls(text, all_distinct, Evidence(Counter(day_first=0, month_first=0)), False)
        by_day, by_month = (_parse(distinct, order, 2000) for order in _ORDERS)
        dotted = distinct.str.contains(r"\d\. ?\d\d?\.") & dots_mean_day_first
        only_day = by_day.is_not_null() & (by_month.is_null() | dotted)
        only_month = by_month.is_not_null() & by_day.is_null()
        votes = Counter(day_first=int(only_day.sum()), month_first=int(only_month.sum()))
        # A date with dots is ambiguous after all if the column also has month-first dates.
        doubtful = distinct.filter((by_day != by_month) & (~dotted | only_month.any()))
        row = text.is_in(doubtful.to_list()).arg_max() if len(doubtful) else None
        first = () if row is None else (text[row], lines[row])
        return cls(text, all_distinct, Evidence(votes, *first), bool(votes.total() or first))

    def read(self, order: str, first_year: int = FIRST_PAST_YEAR) -> pl.Series:
        """Parse the dates in the given order of day and month; malformed ones become null.

        A two-digit year is placed in the hundred years that start with `first_year`.
        """
        return replaced(self.text, self.distinct, _parse(self.distinct, order, first_year))


_NO_DATE = r"^\D*\d{0,2}\D*$|^[-+]?\d{1,3}[.,]\d{1,5}$"
"""Matches cells that cannot be dates: a word, a tenor or a rate."""


def _parse(text: pl.Series, order: str, first_year: int) -> pl.Series:
    """Parse dates in any accepted format, including a spreadsheet's serial day number."""
    if text.str.contains(r"^\d{4}-\d\d-\d\d$").all():
        return text.str.to_date("%Y-%m-%d", strict=False)
    if text.str.contains(_NO_DATE).all():  # Compiling the patterns below takes a while.
        return pl.Series(text.name, [None] * len(text), pl.Date)

    def joined(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
        number = year.cast(pl.Int32, strict=False)
        full_year = first_year + (number - first_year) % 100
        year = pl.when(year.str.len_chars() == 2).then(full_year.cast(pl.String)).otherwise(year)
        iso = pl.concat_str(year, month.replace(_MONTHS), day, separator="-")
        return iso.str.to_date("%Y-%m-%d", strict=False)

    text = text.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_prefix("'")
    text = text.str.replace(_WEEKDAY, "").str.replace(_TIME, "").str.replace_all(" de ", " ")
    first, second = pl.col("a"), pl.coalesce("b", "b2")
    day, month = (first, second) if order == "day_first" else (second, first)
    fields = dict.fromkeys(_UNAMBIGUOUS_PATTERNS, (pl.col("y"), pl.col("m"), pl.col("d")))
    fields[_AMBIGUOUS_PATTERN] = pl.coalesce("y", "y2"), month, day
    era_year = pl.col("y").replace("元", "1").cast(pl.Int32)
    era_year += pl.col("era").replace_strict(_YEAR_BEFORE_ERA, default=None)
    fields[_JAPANESE_ERA] = era_year.cast(pl.String), pl.col("m"), pl.col("d")
    dates = [
        text.str.extract_groups(pattern).struct.unnest().select(joined(*parts)).to_series()
        for pattern, parts in fields.items()
        if text.str.contains(pattern).any()
    ]
    serial = pl.lit(text.str.extract(r"^(\d{5})$").cast(pl.Int32, strict=False))
    counted = pl.when(serial.is_between(*_SPREADSHEET_DAYS)).then(serial - _SPREADSHEET_DAY_OF_1970)
    return pl.select(pl.coalesce(*map(pl.lit, dates), counted.cast(pl.Date))).to_series()


def with_year_first(cells: pl.Series) -> pl.Series:
    """Parse cells like 25/03/12 with the year first; all others become null."""
    short = cells.str.strip_chars().str.extract(r"^(\d\d[/.]\d\d?[/.]\d\d)(?:\D|$)")
    return ("20" + short.str.replace_all(".", "/", literal=True)).str.to_date(
        "%Y/%m/%d", strict=False
    )


def are_dates(cells: pl.Series) -> pl.Series:
    """Return whether each cell is a date, with either the day or the month first.

    A spreadsheet's serial day number counts as a number here, not as a date.
    """
    return cached_cell_test(cells, _are_dates, result_for_decimals=False)


def _are_dates(cells: pl.Series) -> pl.Series:
    def is_date(text: pl.Series) -> pl.Series:
        by_day, by_month = (_parse(text, order, FIRST_PAST_YEAR) for order in _ORDERS)
        is_recent = by_day.fill_null(by_month).dt.year().is_between(1900, 2199)
        return is_recent & ~text.str.contains(r"^\d{5}$")

    return by_distinct(filled(cells), is_date).cast(pl.Boolean).fill_null(False)


def dated_parts(text: str) -> list[str]:
    """Return the parts of a title or a file name that look like a date."""
    return re.findall(_DATE_WITHIN_TEXT, text)


def dates_in(text: str, order: str | None = None) -> set[date]:
    """Return the dates in a title or a file name; an ambiguous one gives both readings."""
    days: set[date] = set()
    for part in dated_parts(text):
        if found := _YEAR_FIRST.fullmatch(part):  # The usual form needs no query.
            with suppress(ValueError):
                days.add(date(*map(int, found.groups())))
            continue
        cell = pl.Series([part.replace("_", "-")])
        for possible_order in _ORDERS[:1] if "." in part else [order] if order else _ORDERS:
            days.update(_parse(cell, possible_order, FIRST_PAST_YEAR).drop_nulls())
    return {day for day in days if 1950 <= day.year <= 2100}
