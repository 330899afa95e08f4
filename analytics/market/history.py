"""All market data of a workspace through time."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Floats
from ..conventions.dates import month_of
from ..parameters.parameters import Parameters
from .daily_moves import MAX_STEP_DAYS, DailyMoves, business_days, daily_moves
from .factors.curves import CurveBlock
from .factors.layout import Factors
from .factors.registry import FACTOR_BLOCKS
from .quote_reads import FIRST_DAY, QuoteReads

_CACHED_AXES, _CACHED_MEMOS = 4, 32
_NO_FIXINGS = (np.empty(0, dtype=np.int64), np.empty(0))


class MarketHistory:
    """Every series and all fixings, on every date.

    Business days are the dates of the lead curve, which is the reporting currency's reference curve
    if that has quotes. Other series keep their last quotes on their own holidays.
    """

    def __init__(self, parameters: Parameters, quotes: pl.DataFrame) -> None:
        """Build all series from quotes with the columns of `schemas.frames.QUOTES`.

        The values are in the units of their files.
        """
        quotes = quotes.drop_nulls("value")
        by_series = quotes.partition_by("kind", "name", as_dict=True)

        def quotes_of(kind: str, name: str) -> pl.DataFrame:
            return by_series.get((kind, name), quotes.clear())

        self.blocks = [b for kind in FACTOR_BLOCKS for b in kind.all_of(parameters, quotes_of)]
        for block in self.blocks:
            block.among(self.blocks)
        self.factors = factors = Factors(
            self.blocks, parameters.currencies, tuple(block.tenors for block in self.blocks)
        )
        """The risk factors on the key rates, which are the same on every date."""
        self._factors_by_axes = {factors.axes: factors}
        self._daily_moves: list[dict[tuple[str, ...], DailyMoves]] = [{} for _ in self.blocks]
        self._memos: dict[int, dict[object, Any]] = {}
        self._fixings = {
            name: _fixings(quotes_of("fixings", name)) for name in parameters.fixing_series
        }
        references = factors.reference[np.argsort(factors.curve_currency)].tolist()
        candidates = (*references, *range(len(factors.curves)))
        self.lead: int = next(
            (n for n in candidates if len(self.blocks[n].series.days)), references[0]
        )
        self.days: Days = self.blocks[self.lead].series.days
        self.max_age_days = parameters.max_quote_age_days
        self.reads, self._unrecorded = QuoteReads(self.max_age_days), self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_memos": {}}

    def __copy__(self) -> "MarketHistory":
        history = object.__new__(MarketHistory)
        vars(history).update(vars(self))
        return history

    def memo_of(self, day: int) -> dict[object, Any]:
        """Return the pricers' cache for a day's market, which P&L and the next date reuse."""
        memo = self._memos[day] = self._memos.pop(day, {})
        for old in list(self._memos)[:-_CACHED_MEMOS]:
            self._memos.pop(old, None)
        return memo

    @property
    def curves(self) -> list[CurveBlock]:
        return [block for block in self.blocks if isinstance(block, CurveBlock)]

    def recorded(self) -> "MarketHistory":
        """Return a copy with a new `reads`, which records the quotes that are read from it."""
        history = copy(self)
        history.reads = QuoteReads(self.max_age_days)
        history.blocks = [block.recorded(history.reads) for block in self.blocks]
        return history

    def factors_on(self, day: int) -> Factors:
        """Return the risk factors of a date, with each series at its own pillars."""
        axes, usual = tuple(block.axis(day) for block in self.blocks), self.factors
        if axes not in self._factors_by_axes:
            self._factors_by_axes[axes] = Factors(usual.blocks, usual.currencies, axes)
        return self._factors_by_axes[axes]

    def fixings(
        self, series: int | str, tenors: tuple[str | None, ...], first_day: int, last_day: int
    ) -> tuple[Days, Floats]:
        """Return the dates and decimal rates of some fixings in a range of days.

        `series` is the number of a curve, or the name of an index that follows one. Each date takes
        the first of `tenors` that has a fixing. None stands for the fixings that name no tenor.
        """
        name = series if isinstance(series, str) else self.factors.curves[series]
        self.reads.note_span([("fixings", name)], first_day, last_day)
        parts = [self._fixings[name].get(tenor, _NO_FIXINGS) for tenor in tenors]
        days, rates = map(np.concatenate, zip(*parts, strict=True))
        is_wanted = (days >= first_day) & (days <= last_day)
        days, first = np.unique(days[is_wanted], return_index=True)
        return days, rates[is_wanted][first]

    @property
    def month_ends(self) -> Days:
        """Return the last business day of each completed month, and `unquoted_month_ends`."""
        return np.union1d(
            self.days[:-1][np.diff(month_of(self.days)) > 0], self.unquoted_month_ends
        )

    @cached_property
    def unquoted_month_ends(self) -> Days:
        """Return the months' last days that the lead curve lacks, but has recent quotes for."""
        last = self.days[np.diff(month_of(self.days), append=np.inf) > 0]
        firsts = (last.astype("datetime64[D]").astype("datetime64[M]") + 1).astype("datetime64[D]")
        ends = firsts.astype(last.dtype) - 1
        ends = ends[(ends > last) & (ends - last <= self.max_age_days)]
        return np.setdiff1d(ends, self.blocks[self.lead].series.failed_days)

    def has_date(self, day: int, calendar_month_ends: bool) -> bool:
        """Return whether a day is a business day or, if those count, an unquoted month end."""
        return day in self.days or (calendar_month_ends and day in self.unquoted_month_ends)

    def business_day(self, day: int, count: int) -> int | None:
        """Return the business day `count` days later, or earlier if `count` is negative.

        The result is None if the history ends before that day, or has a gap on the way. It is None
        too if `day` is no business day, as horizons from it would overlap those of its neighbours.
        """
        here = int(np.searchsorted(self.days, day))
        first, last = sorted((here, here + count))
        if first < 0 or last >= len(self.days) or self.days[here] != day:
            return None
        self.reads.note_span(self.blocks[self.lead].series.keys, self.days[first], self.days[last])
        has_hole = (np.diff(self.days[first : last + 1]) > MAX_STEP_DAYS).any()
        return None if has_hole else int(self.days[here + count])

    def recent_moves(self, day: int, count: int, factors: Factors) -> tuple[Days, DailyMoves]:
        """Return the last `count` daily moves up to a day, preceded by the days that bound them.

        A shorter history gives all the moves that it has.
        """
        whole, known = self._unrecorded, self.days[self.days <= day]
        end = int(np.searchsorted(whole._business_days, known[-1])) if len(known) else 0
        first = max(end - count, 0)
        first_day = whole._business_days[first] if end >= count else FIRST_DAY
        for block in self.blocks:
            self.reads.note_span(block.series.keys, first_day, day)
        parts = (whole._moves_of(*axis).between(first, end) for axis in enumerate(factors.axes))
        moves = DailyMoves(*map(np.hstack, zip(*parts, strict=True)))
        return whole._business_days[first : end + 1], moves

    def moves(self, from_day: int, to_day: int, factors: Factors) -> Floats:
        """Return the factor moves [1, factor] between two days; NaN where they are unknown.

        They are differences for rates, and logarithms of ratios for relative factors.
        """
        days, pairs = np.array([[from_day], [to_day]]), zip(self.blocks, factors.axes, strict=True)
        return np.hstack([block.moves(days[0], days[1], axis) for block, axis in pairs])

    @cached_property
    def _business_days(self) -> Days:
        first_days = (block.series.days[0] for block in self.blocks if len(block.series.days))
        return business_days(self.blocks[self.lead], int(min(first_days, default=0)))

    def _moves_of(self, number: int, tenors: tuple[str, ...]) -> DailyMoves:
        """Return all daily moves of one block at these tenors, from a cache if possible."""
        kept = self._daily_moves[number]
        if (found := kept.get(tenors)) is None:
            found = daily_moves(self.blocks[number], tenors, self._business_days)
            self._daily_moves[number] = dict([*kept.items(), (tenors, found)][-_CACHED_AXES:])
        return found


def _fixings(quotes: pl.DataFrame) -> dict[str | None, tuple[Days, Floats]]:
    """Return dates and decimal rates by index tenor, under None for fixings without one."""
    return {
        tenor: (rows["date"].cast(pl.Int64).to_numpy(), rows["value"].to_numpy() / 100)
        for (tenor,), rows in quotes.sort("date").partition_by("tenor", as_dict=True).items()
    }
