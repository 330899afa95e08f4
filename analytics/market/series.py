"""The history of a term structure, whose quoted tenors may change from date to date."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from ...schemas.arrays import Bools, Days, Floats, Ints
from ...schemas.tenors import tenor_years
from ..conventions.dates import tenor_offsets
from ..numerics.distinct import distinct, distinct_rows
from ..numerics.interpolation import interpolate_rows
from .quote_reads import FIRST_DAY, QuoteReads, SeriesKey

_USUAL_DATES, _MIN_QUOTED_DATES = 250, 20
QuoteGrid = tuple[Days, tuple[str, ...], Floats]
"""Dates, tenors, and the quotes [date, tenor], which are NaN where they are missing."""
Convert = Callable[[Days, tuple[str, ...], Floats], Floats]
"""A function that converts complete quotes [date, tenor] to the values that are interpolated."""


@dataclass(frozen=True)
class TermStructure:
    """Values by days ahead: linear between pillars, flat beyond both ends."""

    offsets_days: Ints
    values: Floats

    @staticmethod
    def flat(value: float) -> "TermStructure":
        """Return the term structure that has one value at every term."""
        return TermStructure(np.ones(1, dtype=int), np.array([value]))

    def at(self, offsets_days: Ints | Floats) -> Floats:
        """Return the interpolated values at these numbers of days ahead."""
        return np.interp(offsets_days, self.offsets_days, self.values)

    def shifted(self, shift: "TermStructure") -> "TermStructure":
        """Return the sum of this term structure and a shift, on the pillars of both."""
        offsets = distinct(self.offsets_days, shift.offsets_days)
        return TermStructure(offsets, self.at(offsets) + shift.at(offsets))

    def __sub__(self, other: "TermStructure") -> "TermStructure":
        """Return the shift that takes another term structure's pillars to this one's."""
        other = other.linear()
        return self.linear().shifted(TermStructure(other.offsets_days, -other.values))

    def linear(self) -> "TermStructure":
        """Return the values of the pillars, linear between them and flat beyond both ends."""
        return self

    def equals(self, other: "TermStructure") -> bool:
        """Return whether another term structure is of the same kind, with the same pillars."""
        is_alike = type(self) is type(other) and np.array_equal(self.values, other.values)
        return is_alike and np.array_equal(self.offsets_days, other.offsets_days)


def quote_grid(quotes: pl.DataFrame, columns: tuple[str, ...] | None = None) -> QuoteGrid:
    """Pivot rows of `date, tenor, value` into dates, tenors and values [date, tenor]."""
    if columns is None:
        tenors = quotes["tenor"].drop_nulls().unique()
        columns = tuple(sorted(tenors, key=lambda tenor: (tenor_years(tenor), tenor)))
    quotes = quotes.filter(pl.col("tenor").is_in(columns))
    days, rows = np.unique(quotes["date"].cast(pl.Int64).to_numpy(), return_inverse=True)
    grid = np.full((len(days), len(columns)), np.nan)
    column = quotes["tenor"].cast(pl.Enum(columns)).to_physical().to_numpy()
    grid[rows, column] = quotes["value"].to_numpy()
    return days, columns, grid


class Series:
    """Quotes by date and tenor, and their converted values.

    A date's quotes also apply on later days, for up to `max_age_days`. Dates whose quotes cannot be
    converted are left out and listed in `failed_days`.
    """

    def __init__(
        self,
        days: Days,
        tenors: tuple[str, ...],
        quotes: Floats,
        convert: Convert,
        max_age_days: int,
        keys: tuple[SeriesKey, ...],
        offsets_of: Callable[[Days, tuple[str, ...]], Ints] = tenor_offsets,
    ) -> None:
        """Convert the quotes [date, tenor], which are NaN where they are missing.

        `keys` identify the quotes that the series is built from. `offsets_of` returns the days from
        each date to its pillars.
        """
        self.keys, self._reads = keys, QuoteReads(max_age_days)
        self.tenors, self._convert, self._max_age_days = tenors, convert, max_age_days
        offsets = offsets_of(days, tenors)
        is_quoted = np.isfinite(quotes)
        # 4W and 1M can fall on one day; the shorter then stands for both.
        reached = np.maximum.accumulate(np.where(is_quoted, offsets, 0), axis=1)
        is_quoted[:, 1:] &= offsets[:, 1:] > reached[:, :-1]
        offsets = np.maximum.accumulate(offsets, axis=1)
        values = self._build(days, offsets, quotes, is_quoted)
        keep = np.isfinite(values).all(axis=1)
        self.failed_days = days[~keep]
        self.days, self.offsets, self.values = days[keep], offsets[keep], values[keep]
        self.quotes, self.is_quoted = quotes[keep], is_quoted[keep]

    def recorded(self, reads: QuoteReads) -> "Series":
        """Return a copy of the series that records in `reads` which days are read."""
        series = copy(self)
        series._reads = reads
        return series

    def days_between(self, first_day: int, last_day: int) -> Days:
        """Return the dates that have quotes in a range of days, including both ends."""
        self._reads.note_span(self.keys, first_day, last_day)
        return self.days[(self.days >= first_day) & (self.days <= last_day)]

    def latest_rows(self, day: int, count: int) -> range:
        """Return the last `count` rows on or before a day, however old they are."""
        end = int(np.searchsorted(self.days, day, side="right"))
        first_day = self.days[end - count] if end >= count else FIRST_DAY
        self._reads.note_span(self.keys, first_day, day)
        return range(max(end - count, 0), end)

    def rows(self, days: Days) -> tuple[Ints, Bools]:
        """Return the latest row on or before each day, and whether it is recent enough."""
        self._reads.note(self.keys, days)
        rows = np.searchsorted(self.days, days, side="right") - 1
        if not len(self.days):
            return rows, rows >= 0
        if len(self.keys) > 1:  # Its other inputs may themselves be carried forward to that row.
            self._reads.note(
                self.keys[1:], np.maximum(self.days[rows], days - self._max_age_days)[rows >= 0]
            )
        return rows, (rows >= 0) & (days - self.days[rows] <= self._max_age_days)

    def quoted_on(self, day: int) -> int | None:
        """Return the date of the quotes that apply on a day, or None if none are recent."""
        row, is_there = self.rows(np.asarray(day))
        return int(self.days[row]) if is_there else None

    def pillars(self, day: int) -> tuple[tuple[str, ...], TermStructure] | None:
        """Return the quoted tenors and the term structure that apply on a day, if any do."""
        row, is_there = self.rows(np.asarray(day))
        if not is_there:
            return None
        columns = np.flatnonzero(self.is_quoted[row])
        tenors = tuple(self.tenors[column] for column in columns)
        return tenors, TermStructure(self.offsets[row, columns], self.values[row, columns])

    def usual_tenors(self, day: int) -> tuple[str, ...]:
        """Return the tenors that are quoted on a day, or were quoted often in the past year."""
        rows = self.latest_rows(day, _USUAL_DATES)
        is_quoted = self.is_quoted[rows.start : rows.stop]
        is_usual = is_quoted[-1:].any(axis=0) | (is_quoted.sum(axis=0) >= _MIN_QUOTED_DATES)
        return tuple(compress(self.tenors, is_usual))

    def quotes_tenors(self, days: Days, tenors: tuple[str, ...]) -> Bools:
        """Return [day, tenor] whether the quotes that apply on the day include the tenor."""
        rows, is_there = self.rows(days)
        is_quoted = np.zeros((len(days), len(tenors)), dtype=bool)
        for place, tenor in enumerate(tenors):
            if tenor in self.tenors:
                is_quoted[is_there, place] = self.is_quoted[
                    rows[is_there], self.tenors.index(tenor)
                ]
        return is_quoted

    def at(self, days: Days, offsets: Ints) -> Floats:
        """Return the values [day, offset] as known on each day; NaN if it has no quotes."""
        rows, is_there = self.rows(days)
        values = np.full(offsets.shape, np.nan)
        rows = rows[is_there]
        values[is_there] = interpolate_rows(
            offsets[is_there], self.offsets[rows], self.values[rows]
        )
        return values

    def comparable(self, days: Days, offsets: Ints) -> Floats:
        """Return the values [2, pair, offset] on pairs of days [2, pair].

        Each pair is built only from the tenors that both of its days quote, so that a tenor which
        starts or stops being quoted does not look like a market move.
        """
        values = np.stack([self.at(*side) for side in zip(days, offsets, strict=True)])
        rows, is_there = self.rows(days)
        pairs = np.flatnonzero(is_there.all(axis=0))
        first, second = self.is_quoted[rows[:, pairs]]
        differs = (first != second).any(axis=1)
        if differs.any():
            pairs, common = pairs[differs], (first & second)[differs]
            for side, row in enumerate(rows[:, pairs]):
                rebuilt = self._build(self.days[row], self.offsets[row], self.quotes[row], common)
                values[side, pairs] = interpolate_rows(
                    offsets[side, pairs], self.offsets[row], rebuilt
                )
        return values

    def _build(self, days: Days, offsets: Ints, quotes: Floats, is_quoted: Bools) -> Floats:
        """Convert the quotes marked in `is_quoted`, and interpolate the other tenors."""
        values = np.full(quotes.shape, np.nan)
        if not is_quoted.size:
            return values
        firsts, pattern_of = distinct_rows(*is_quoted.T)
        for number, pattern in enumerate(is_quoted[firsts]):
            rows, columns = np.flatnonzero(pattern_of == number), np.flatnonzero(pattern)
            if columns.size:
                tenors = tuple(self.tenors[column] for column in columns)
                cells = np.ix_(rows, columns)
                with np.errstate(all="ignore"):  # Impossible quotes end as NaN, and are reported.
                    converted = self._convert(days[rows], tenors, quotes[cells])
                    values[rows] = interpolate_rows(offsets[rows], offsets[cells], converted)
        return values
